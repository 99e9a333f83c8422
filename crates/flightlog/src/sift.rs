//! Removes, in place, the fixes that are out of order or out of reach.

use super::{
    Fix,
    calendar::DAY_S,
    jump::{Point, jump_m},
};

/// A first or last fix this far in time from the rest has a damaged time.
const STRAY_S: f64 = DAY_S;

#[derive(Debug, Clone, Copy, Default)]
pub struct Disorder {
    pub reversals: usize,
    pub dropped: usize,
    /// Of the fixes that repeat a time, those at another place, and those a jump away.
    pub moved: usize,
    pub far: usize,
}

fn is_jump(from: &Fix, to: &Fix) -> bool {
    let point = |&Fix { t_s, position, .. }| Point { t_s, position };
    jump_m(point(from), point(to)).is_some()
}

pub fn put_in_order(fixes: &mut Vec<Fix>) -> Disorder {
    let reversals = fixes.array_windows().filter(|[from, to]| to.t_s < from.t_s).count();
    let (all, mut disorder) = (fixes.len(), Disorder { reversals, ..Disorder::default() });
    for [from, to] in fixes.array_windows().filter(|[from, to]| from.t_s == to.t_s) {
        disorder.moved += usize::from(from.position != to.position);
        disorder.far += usize::from(is_jump(from, to));
    }
    fixes.dedup_by_key(|fix| fix.t_s);
    if reversals > 0 {
        let in_order = longest_increasing(fixes);
        for (place, &index) in in_order.iter().enumerate() {
            fixes[place] = fixes[index as usize];
        }
        fixes.truncate(in_order.len());
    }
    Disorder { dropped: all - fixes.len(), ..disorder }
}

/// The indices of the longest strictly increasing subsequence. Merely dropping what steps back
/// would let one time far in the future discard the rest of the flight.
fn longest_increasing(fixes: &[Fix]) -> Vec<u32> {
    let time_s = |index: u32| fixes[index as usize].t_s;
    // `ends[n]` is the earliest time that ends a subsequence of n + 1.
    let mut ends: Vec<u32> = Vec::new();
    let mut previous = Vec::with_capacity(fixes.len());
    for (index, &Fix { t_s, .. }) in (0..=u32::MAX).zip(fixes) {
        let length = match ends.last() {
            Some(&last) if time_s(last) < t_s => ends.len(),
            _ => ends.partition_point(|&end| time_s(end) < t_s),
        };
        previous.push(length.checked_sub(1).map_or(0, |before| ends[before]));
        match ends.get_mut(length) {
            Some(end) if t_s < time_s(*end) => *end = index,
            Some(_) => {}
            None => ends.push(index),
        }
    }
    for place in (1..ends.len()).rev() {
        ends[place - 1] = previous[ends[place] as usize];
    }
    ends
}

/// A glitch cannot be reached from its neighbours, while they agree with each other. Returns how
/// many there were.
pub fn remove_glitches(fixes: &mut Vec<Fix>) -> usize {
    let apart = |from: &Fix, to: &Fix| to.t_s - from.t_s > STRAY_S || is_jump(from, to);
    let (all, mut kept) = (fixes.len(), 0);
    for place in 0..all {
        let this = &fixes[place];
        let is_glitch = match (&fixes[..kept], &fixes[place + 1..]) {
            ([.., before], [after, ..]) => {
                apart(before, this) && apart(this, after) && !apart(before, after)
            }
            ([], [next, second, ..]) => apart(this, next) && !apart(next, second),
            ([.., second, before], []) => apart(before, this) && !apart(second, before),
            _ => false,
        };
        if !is_glitch {
            fixes[kept] = fixes[place];
            kept += 1;
        }
    }
    fixes.truncate(kept);
    all - kept
}
