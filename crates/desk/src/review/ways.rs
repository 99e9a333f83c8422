//! The way that a node's packets took to the ground station, with hindsight: a link is dead from its last
//! HELLO, though the routers knew it only later.

use std::{net::IpAddr, ops::Range};

use crate::recorded::{Flight, Log};

#[derive(Debug, Clone, PartialEq)]
pub struct Way {
    /// From the node, as far as the routes lead.
    pub nodes: Vec<IpAddr>,
    pub arrives: bool,
}

/// `None` if no log tells.
pub fn way(flight: &Flight, node: IpAddr, t_s: f64) -> Option<Way> {
    let (mut nodes, mut at) = (vec![node], node);
    while at != flight.ground {
        let onward = match flight.log_of(at, t_s) {
            Some((log, own_s)) => {
                next_hop(flight, log, flight.ground, own_s).map(|next| vec![next])
            }
            None => as_others_saw(flight, at, t_s)?,
        };
        // Hearsay may lead back, where a node's own routes would not have.
        let fresh = Vec::from_iter(onward.into_iter().flatten().filter(|it| !nodes.contains(it)));
        let Some(&last) = fresh.last() else { return Some(Way { nodes, arrives: false }) };
        nodes.extend(fresh);
        at = last;
    }
    let arrives = nodes.array_windows().all(|&hop| silence(flight, hop, t_s).is_none());
    Some(Way { nodes, arrives })
}

fn next_hop(flight: &Flight, log: &Log, to: IpAddr, own_s: f64) -> Option<IpAddr> {
    (*log.routes.get(&to)?.at(own_s)?).map(|next| flight.owner(next))
}

/// From the log's node, with both ends. An earlier release recorded only the next hop.
fn path_to(flight: &Flight, (log, own_s): (&Log, f64), to: IpAddr) -> Option<Vec<IpAddr>> {
    let mut path = vec![log.address()];
    match log.paths.get(&to) {
        _ if to == log.address() => {}
        Some(paths) => path.extend(&paths.at(own_s).filter(|(_, nodes)| !nodes.is_empty())?.1),
        None => path.extend([next_hop(flight, log, to, own_s)?, to]),
    }
    path.dedup();
    Some(path)
}

/// The rest of the way from a node with no log, or `Some(None)` if it had none.
fn as_others_saw(flight: &Flight, node: IpAddr, t_s: f64) -> Option<Option<Vec<IpAddr>>> {
    let mut witnesses = flight.log_of(flight.ground, t_s).into_iter().chain(flight.logs_at(t_s));
    witnesses.find_map(|witness| {
        match [node, flight.ground].map(|to| path_to(flight, witness, to)) {
            [Some(back), Some(on)] => {
                let shared = back.iter().zip(&on).take_while(|(a, b)| a == b).count();
                let whole = back[shared - 1..].iter().rev().chain(&on[shared..]);
                Some(Some(whole.skip(1).copied().collect()))
            }
            // A witness that is cut off from both knows nothing.
            [None, None] => None,
            // Nor does a camera, at the far end of a path, know which of the links has failed.
            [Some(_), None]
                if flight
                    .member(witness.0.address())
                    .is_some_and(|it| it.stream_kbps > Some(0.0)) =>
            {
                None
            }
            _ => Some(None),
        }
    })
}

/// The time for which a link's HELLOs were not arriving, if this is in it. A weak link misses many in a
/// row, so every end that recorded must agree.
pub fn silence(flight: &Flight, [one, other]: [IpAddr; 2], t_s: f64) -> Option<Range<f64>> {
    let mut gaps = Vec::new();
    for (listener, speaker) in [(one, other), (other, one)] {
        let Some((log, own_s)) = flight.log_of(listener, t_s) else { continue };
        for &address in log.heard.keys().filter(|&&it| flight.owner(it) == speaker) {
            let gap_s = log.silence(address, own_s)?;
            gaps.push(gap_s.start + log.shift_s..gap_s.end + log.shift_s);
        }
    }
    gaps.into_iter().reduce(|a, b| a.start.max(b.start)..a.end.min(b.end))
}
