//! Fills the holes in a track from another source, where that one goes on and joins up.

use super::{Kind, Source};
use crate::{
    Fix,
    track::{ground_distance_m, median},
};

/// A source is unbroken while its steps are within one of these.
const STEP_S: f64 = 1.5;
const STEP_INTERVALS: f64 = 2.5;
/// A lossy radio leaves holes in one message and not another. Those up to this long are left.
const DROPOUT_S: f64 = 5.0;
/// The share of a hole that a stand-in must run through unbroken.
const COVER: f64 = 0.8;
/// A stand-in must come within this reach of the track. A second receiver can be 11 km out.
const JOIN_M: f64 = 200.0;
const JOIN_MPS: f64 = 120.0;
/// Further from the track than this, a time is on another clock, or damaged.
const JOIN_S: f64 = 24.0 * 3600.0;

/// Returns how many fixes it took, and how many more it would have taken, had they joined up.
pub fn fill<T: Copy>(track: &mut Vec<(Fix, T)>, source: &Source<T>) -> (usize, usize) {
    let mut offered = source.fixes.clone();
    offered.sort_by(|a, b| a.0.t_s.total_cmp(&b.0.t_s));
    // The track stays in the log's order, so that a clock that ran backwards still shows.
    let mut order: Vec<usize> = (0..track.len()).collect();
    order.sort_by(|&a, &b| track[a].0.t_s.total_cmp(&track[b].0.t_s));
    let interval_s = median(steps_s(track)).unwrap_or(0.0).max(0.0);
    let [step_s, its_step_s] = [interval_s, median(steps_s(&offered)).unwrap_or(0.0)]
        .map(|interval_s| STEP_S.max(STEP_INTERVALS * interval_s));

    let edges = || order.iter().copied().map(Some);
    let holes = [None].into_iter().chain(edges()).zip(edges().chain([None]));
    let (mut patches, mut astray) = (Vec::new(), 0);
    // An estimate from before the first fix is no position.
    for (from, to) in holes.skip(usize::from(source.kind == Kind::Estimate)) {
        let [before, after] = [from, to].map(|edge| edge.map(|at| track[at].0));
        let place_of = |t_s: f64| offered.partition_point(|(fix, _)| fix.t_s <= t_s);
        // Any nearer to an edge, and it is the same instant from another source.
        let start = before.map_or(0, |edge| place_of(edge.t_s + interval_s / 2.0));
        let end = after.map_or(offered.len(), |edge| place_of(edge.t_s - interval_s / 2.0));
        let Some(patch @ [(first, _), .., (last, _)]) = offered.get(start..end) else { continue };

        let hole_s = after.unwrap_or(*last).t_s - before.unwrap_or(*first).t_s;
        let unbroken_s: f64 = steps_s(patch).filter(|&step_s| step_s <= its_step_s).sum();
        let is_stand_in = match (after, source.kind) {
            (None, Kind::Estimate) => unbroken_s > DROPOUT_S.max(step_s),
            (None, _) => hole_s > step_s,
            (Some(_), _) if hole_s <= DROPOUT_S.max(step_s) => false,
            (Some(_), Kind::Estimate) => unbroken_s + its_step_s >= COVER * hole_s,
            (Some(_), _) => unbroken_s > DROPOUT_S / 2.0,
        };
        let is_joined = before.is_some_and(|edge| joins(&edge, first))
            || after.is_some_and(|edge| joins(last, &edge));
        match (is_stand_in, is_joined) {
            (true, true) => patches.push((from.map_or(0, |at| at + 1), patch)),
            (true, false) => astray += patch.len(),
            (false, _) => {}
        }
    }

    let before = track.len();
    if !patches.is_empty() {
        *track = patched(track, patches);
    }
    (track.len() - before, astray)
}

/// Each patch comes with the place in `track` that it goes before.
fn patched<T: Copy>(track: &[(Fix, T)], mut patches: Vec<(usize, &[(Fix, T)])>) -> Vec<(Fix, T)> {
    patches.sort_by_key(|&(place, _)| place);
    let (mut whole, mut copied) = (Vec::new(), 0);
    for (place, patch) in patches {
        whole.extend_from_slice(&track[copied..place]);
        copied = place;
        // An estimate has only the time since boot.
        let offset_s = whole.last().and_then(|(edge, _): &(Fix, T)| Some(edge.utc_s? - edge.t_s));
        whole.extend(patch.iter().map(|&(fix, extra)| {
            (Fix { utc_s: fix.utc_s.or(offset_s.map(|by_s| fix.t_s + by_s)), ..fix }, extra)
        }));
    }
    whole.extend_from_slice(&track[copied..]);
    whole
}

fn steps_s<T>(fixes: &[(Fix, T)]) -> impl Iterator<Item = f64> {
    fixes.array_windows().map(|[(from, _), (to, _)]| to.t_s - from.t_s)
}

fn joins(from: &Fix, to: &Fix) -> bool {
    let apart_s = to.t_s - from.t_s;
    apart_s < JOIN_S && ground_distance_m(from.position, to.position) <= JOIN_M + JOIN_MPS * apart_s
}
