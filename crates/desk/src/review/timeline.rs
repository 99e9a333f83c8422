//! A flight in slices of time, and whether each node's path worked in each.

use std::{net::IpAddr, ops::Range};

use super::ways::way;
use crate::recorded::Flight;

pub const SLICE_S: f64 = 0.25;
pub const SLICES_PER_S: usize = 4;

pub fn middle_s(slice: usize) -> f64 {
    (slice as f64 + 0.5) * SLICE_S
}

/// For each slice, whether the node had lost a way that it once had. Where no log tells, it is as before.
pub fn cuts(flight: &Flight, node: IpAddr) -> Vec<bool> {
    let (mut has_arrived, mut is_cut) = (false, false);
    // The logs end at slightly different times, which is no loss.
    let slices = ((flight.duration_s - SLICE_S) / SLICE_S) as usize;
    let each = (0..slices).map(|slice| {
        if let Some(way) = way(flight, node, middle_s(slice)) {
            has_arrived |= way.arrives;
            is_cut = has_arrived && !way.arrives;
        }
        is_cut
    });
    each.collect()
}

/// The runs of slices that are marked, with those under a second apart as one.
pub fn runs(marks: impl Iterator<Item = bool>) -> Vec<Range<usize>> {
    let mut runs = Vec::<Range<usize>>::new();
    for slice in marks.enumerate().filter_map(|(slice, is_marked)| is_marked.then_some(slice)) {
        match runs.last_mut().filter(|run| slice - run.end < SLICES_PER_S) {
            Some(run) => run.end = slice + 1,
            None => runs.push(slice..slice + 1),
        }
    }
    runs
}
