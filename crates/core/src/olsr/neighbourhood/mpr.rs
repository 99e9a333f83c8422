//! Multipoint relay selection (RFC 3626 section 8.3), with link quality.
//!
//! The RFC lets any neighbour cover a two-hop node, however lossy the way. olsrd takes the best
//! neighbour for each, which makes nearly all of them MPRs. Here a neighbour covers a node if it
//! delivers nearly as well as the best, and a greedy choice keeps the set small.

use std::{cmp::Reverse, net::IpAddr};

use super::neighbour::TwoHop;
use crate::olsr::addresses::rank;

pub const WILL_NEVER: u8 = 0;
pub const WILL_ALWAYS: u8 = 7;
/// The share of the best delivery that is good enough.
pub const GOOD_ENOUGH: f64 = 0.8;
/// Collisions make the deliveries noisy and each relay costly, so that share falls, by this many times
/// the share of HELLOs that they take, as far as a half.
const SLACK_PER_COLLISIONS: f64 = 5.0;
const LEAST_GOOD_ENOUGH: f64 = 0.5;

/// A symmetric neighbour.
#[derive(Debug, Clone, Copy)]
pub struct Candidate<'a> {
    pub address: IpAddr,
    pub willingness: u8,
    /// The share of our broadcasts that reach it.
    pub delivery: f64,
    /// Breaks ties, so that the set changes only for a reason.
    pub is_mpr: bool,
    pub two_hop: &'a [TwoHop],
}

/// A candidate that would do as the relay for a node.
#[derive(Clone, Copy)]
struct Coverer {
    candidate: usize,
    target: usize,
}

/// Says of each candidate whether it is an MPR.
pub fn select(candidates: &[Candidate], collisions: f64) -> Vec<bool> {
    let good_enough = (GOOD_ENOUGH - SLACK_PER_COLLISIONS * collisions).max(LEAST_GOOD_ENOUGH);
    let coverers = coverers_by_target(candidates, good_enough);
    let targets: Vec<&[Coverer]> = coverers.chunk_by(|a, b| a.target == b.target).collect();
    let mut chosen: Vec<bool> = candidates.iter().map(|c| c.willingness >= WILL_ALWAYS).collect();
    for coverers in &targets {
        if let [only] = coverers[..] {
            chosen[only.candidate] = true;
        }
    }
    while let Some(next) = best_addition(candidates, &targets, &chosen) {
        chosen[next] = true;
    }

    // A later choice can make an earlier one needless. The least willing are let off first.
    let mut order: Vec<usize> = (0..candidates.len()).filter(|&index| chosen[index]).collect();
    order.sort_by_key(|&index| candidates[index].willingness);
    for index in order.into_iter().filter(|&index| candidates[index].willingness < WILL_ALWAYS) {
        chosen[index] = false;
        chosen[index] = targets.iter().any(|coverers| !is_covered(coverers, &chosen));
    }
    chosen
}

/// For each node that needs a relay, the candidates that would do. That includes a neighbour whose
/// own link is much worse than the way round.
fn coverers_by_target(candidates: &[Candidate], good_enough: f64) -> Vec<Coverer> {
    struct Way {
        target: u128,
        relay: Option<u32>,
        delivery: f64,
    }
    let mut ways = Vec::with_capacity(candidates.iter().map(|c| c.two_hop.len() + 1).sum());
    for (index, candidate) in (0..).zip(candidates) {
        ways.push(Way {
            target: rank(candidate.address),
            relay: None,
            delivery: candidate.delivery,
        });
        if candidate.willingness != WILL_NEVER {
            ways.extend(candidate.two_hop.iter().map(|two_hop| Way {
                target: rank(two_hop.address),
                relay: Some(index),
                delivery: candidate.delivery * two_hop.delivery,
            }));
        }
    }
    ways.sort_unstable_by_key(|way| way.target);

    let mut coverers = Vec::with_capacity(ways.len());
    for (target, ways) in ways.chunk_by(|a, b| a.target == b.target).enumerate() {
        let best = ways.iter().map(|way| way.delivery).fold(0.0, f64::max);
        let good = ways.iter().filter(|way| way.delivery >= good_enough * best);
        let relays = good.map(|way| way.relay);
        // A node needs no relay if the direct way is good enough.
        if relays.clone().all(|relay| relay.is_some()) {
            coverers.extend(
                relays.flatten().map(|relay| Coverer { candidate: relay as usize, target }),
            );
        }
    }
    coverers
}

fn is_covered(coverers: &[Coverer], chosen: &[bool]) -> bool {
    coverers.iter().any(|coverer| chosen[coverer.candidate])
}

/// The most willing candidate that covers something new, and of those the one that covers most.
fn best_addition(
    candidates: &[Candidate],
    targets: &[&[Coverer]],
    chosen: &[bool],
) -> Option<usize> {
    let mut gain = vec![0_usize; candidates.len()];
    for coverer in
        targets.iter().copied().filter(|coverers| !is_covered(coverers, chosen)).flatten()
    {
        gain[coverer.candidate] += 1;
    }
    (0..candidates.len()).filter(|&index| gain[index] > 0).max_by_key(|&index| {
        let candidate = &candidates[index];
        (candidate.willingness, gain[index], candidate.is_mpr, Reverse(candidate.address))
    })
}
