//! Makes one track of several sources: the most trusted, and where that stops, the next that goes on.

use std::cmp::Reverse;

use super::{Kind, Source, fill::fill};
use crate::{Fix, flight::count, track::ground_distance_m};

/// The autopilot was using another receiver if its estimate is this much nearer to that one.
const OUTVOTED_M: f64 = 100.0;
const SAME_INSTANT_S: f64 = 1.0;

/// `sources` are in order of trust, and none is empty.
pub fn splice<T: Copy>(mut sources: Vec<Source<T>>, warnings: &mut Vec<String>) -> Vec<(Fix, T)> {
    prefer_the_last_chosen(&mut sources);
    warnings.extend(drop_outvoted(&mut sources));
    let mut sources = sources.into_iter().filter(|source| !source.fixes.is_empty());
    let Some(Source { name, kind, fixes: mut track, .. }) = sources.next() else {
        return Vec::new();
    };
    if kind == Kind::Estimate {
        warnings.push(format!(
            "no receiver's fixes were logged; using the autopilot's estimate, {name}"
        ));
    }
    for source in sources {
        let (taken, astray) = fill(&mut track, &source);
        if taken > 0 {
            let taken = count(taken, "point");
            warnings.push(format!("took {taken} from {} where {name} has none", source.name));
        }
        if astray > 0 {
            let astray = count(astray, "point");
            warnings.push(format!(
                "left out {astray} of {}, too far from the track to carry it on",
                source.name
            ));
        }
    }
    track
}

/// PX4's chosen fixes are copies of one receiver's own, which is the one to go on with.
fn prefer_the_last_chosen<T>(sources: &mut [Source<T>]) {
    let [chosen @ Source { kind: Kind::Chosen, .. }, others @ ..] = sources else { return };
    others.sort_by_cached_key(|source| {
        let is_copy = |(fix, _): &(Fix, T)| {
            source.near(fix.t_s).is_some_and(|it| it.position == fix.position)
        };
        (source.kind, Reverse(chosen.fixes.iter().rposition(is_copy)))
    });
}

/// Where the log does not say which receiver was in use, the estimate shows it.
fn drop_outvoted<T>(sources: &mut [Source<T>]) -> Option<String> {
    let [first, second, .., estimates] = sources else { return None };
    if [first.kind, second.kind, estimates.kind] != [Kind::Receiver, Kind::Receiver, Kind::Estimate]
    {
        return None;
    }
    let is_outvoted = |fix: &Fix| {
        let (estimate, other) = (estimates.near(fix.t_s)?, second.near(fix.t_s)?);
        let apart_m = |fix: &Fix| ground_distance_m(fix.position, estimate.position);
        Some(apart_m(fix) > apart_m(other) + OUTVOTED_M)
    };
    let before = first.fixes.len();
    first.fixes.retain(|(fix, _)| is_outvoted(fix) != Some(true));
    let dropped = before - first.fixes.len();
    (dropped > 0).then(|| {
        let dropped = count(dropped, "point");
        format!(
            "left out {dropped} of {}, as the autopilot's estimate kept to {}",
            first.name, second.name
        )
    })
}

impl<T> Source<T> {
    fn near(&self, t_s: f64) -> Option<&Fix> {
        let next = self.fixes.partition_point(|(fix, _)| fix.t_s < t_s);
        let around = self.fixes.iter().skip(next.saturating_sub(1)).take(2).map(|(fix, _)| fix);
        let off_s = |fix: &Fix| (fix.t_s - t_s).abs();
        around
            .filter(|fix| off_s(fix) <= SAME_INSTANT_S)
            .min_by(|a, b| off_s(a).total_cmp(&off_s(b)))
    }
}
