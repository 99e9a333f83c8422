//! Keeps HELLOs short in a crowd, where they would fill the channel: the links that matter are
//! always listed, and the rest take turns.

use crate::{time::Time, wire::HelloEntry};

/// The cheapest links, which are always listed. As many again take their turn in each HELLO.
const ALWAYS: usize = 6;
/// Each link gets a turn in this many HELLOs at least, which is five times while an entry holds.
const ROUND: usize = 4;
/// A HELLO may be lost, so a link that has changed is listed this often in a row.
const REPEATS: u8 = 2;
/// A change in lq, of 255, that does not wait for its turn.
const LQ_CHANGE: u8 = 80;

/// What a HELLO last said of a link.
#[derive(Debug, Clone, Copy, Default)]
pub struct Listed {
    entry: Option<HelloEntry>,
    at: Time,
    repeats_left: u8,
}

/// A link that a HELLO could list.
pub struct Candidate<'a> {
    pub entry: HelloEntry,
    /// Infinite if it is unusable, and zero if it carries traffic.
    pub cost: f64,
    pub listed: &'a mut Listed,
}

pub fn choose(now: Time, mut links: Vec<Candidate>, is_congested: bool) -> Vec<HelloEntry> {
    for Candidate { entry, listed, .. } in &mut links {
        let is_same = |old: HelloEntry| {
            old.code == entry.code && old.quality.lq.abs_diff(entry.quality.lq) < LQ_CHANGE
        };
        if !listed.entry.is_some_and(is_same) {
            listed.repeats_left = REPEATS;
        }
    }
    links.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let always = links.len().min(ALWAYS);
    let turns = (links.len() - always).div_ceil(ROUND).max(ALWAYS);
    // The longest unlisted get their turns, and changes get as many again if there is room.
    links[always..].sort_by_key(|link| link.listed.at);
    let mut extra_turns = if is_congested { 0 } else { turns };
    let mut is_chosen = |place: usize, link: &Candidate| {
        let jumps_queue =
            place >= always + turns && link.listed.repeats_left > 0 && extra_turns > 0;
        extra_turns -= usize::from(jumps_queue);
        place < always + turns || jumps_queue
    };
    let chosen = links.into_iter().enumerate().filter(|(place, link)| is_chosen(*place, link));
    let list = |(_, Candidate { entry, listed, .. })| {
        *listed = Listed {
            entry: Some(entry),
            at: now,
            repeats_left: listed.repeats_left.saturating_sub(1),
        };
        entry
    };
    chosen.map(list).collect()
}
