//! Finds the column that tells interleaved tracks apart, whatever it is called.

use std::collections::HashMap;

use super::{header::Header, heading::Heading, place::Place, row::Row, words::OF_THE_FIX};
use crate::vehicle_id::composed;

/// Interleaved tracks zigzag, so apart they are shorter than as one. One track only gets longer.
const DETOUR: f64 = 1.25;
/// Lest one glitch decide: at this share of turns, a track's own last point is nearer by that much.
const ZIGZAG_SHARE: f64 = 0.4;
/// Some track gets this many steps from its start, as a resting receiver's noise does not.
const FEWEST_STEPS: f64 = 5.0;
/// Each track has this many turns, and they come at least once in so many rows.
const FEWEST_TURNS: usize = 4;
const LONGEST_TURN: usize = 20;
const MOST_TRACKS: usize = 100;
/// Each is tried on all the first rows.
const MOST_COLUMNS: usize = 200;

type Point = [f64; 2];

/// Of several that would do, the first with the fewest values.
pub fn untangling<'a>(header: &'a Header, place: &Place, sample: &[Row]) -> Option<&'a Heading> {
    let points: Vec<_> =
        sample.iter().filter_map(|row| Some((row, place.lat_lon(row).ok()??))).collect();
    // Rows with a poor fix may lie anywhere, and are no second track.
    let others = header.headings.iter().filter(|heading| {
        !place.uses(heading.index) && !OF_THE_FIX.iter().any(|word| heading.letters.contains(word))
    });
    let fitting = others
        .take(MOST_COLUMNS)
        .filter_map(|heading| Some((count_tracks(&points, heading.index)?, heading)));
    fitting.min_by_key(|&(tracks, _)| tracks).map(|(_, heading)| heading)
}

/// `None` unless the column's values mark interleaved tracks.
fn count_tracks(points: &[(&Row, Point)], column: usize) -> Option<usize> {
    let tangled: f64 = points.array_windows().map(|[from, to]| apart(from.1, to.1)).sum();
    let (mut ends, mut length, mut reach) = (HashMap::new(), 0.0, 0.0_f64);
    let (mut last, mut turns, mut zigzags) = (None, 0, 0);
    for &(row, point) in points {
        let name = composed(&row.cell(column)).into_owned();
        let (start, end) = ends.entry(name.clone()).or_insert((point, point));
        let step = apart(std::mem::replace(end, point), point);
        length += step;
        reach = reach.max(apart(*start, point));
        if let Some((_, other)) = last.replace((name.clone(), point)).filter(|it| it.0 != name) {
            turns += 1;
            zigzags += usize::from(DETOUR * step < apart(other, point));
        }
        if ends.len() > MOST_TRACKS {
            return None;
        }
    }
    let take_turns = turns >= FEWEST_TURNS * ends.len() && turns * LONGEST_TURN >= points.len();
    let is_flown = reach > FEWEST_STEPS * length / points.len() as f64;
    let is_zigzag = DETOUR * length < tangled && zigzags as f64 >= ZIGZAG_SHARE * turns as f64;
    (take_turns && is_flown && is_zigzag).then_some(ends.len())
}

/// In the file's own unit, since only ratios matter.
fn apart(from: Point, to: Point) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}
