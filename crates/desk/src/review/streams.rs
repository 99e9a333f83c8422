//! What each stream lost: the bytes that left the sources, less those that reached the ground station.

use std::ops::Range;

use super::{
    timeline::{SLICE_S, SLICES_PER_S, middle_s, runs},
    ways::{silence, way},
};
use crate::{
    recorded::{Flight, Member},
    sim::OUTAGE_LOSS,
};

/// Bytes that arrive within this many slices were only on their way.
const PATIENCE: usize = SLICES_PER_S;
/// For as many as the kernel takes to give a neighbour up.
const STALL: usize = 3 * SLICES_PER_S;
const BYTES_PER_KBPS: f64 = 125.0 * SLICE_S;
/// Less than this is no stream.
const LEAST_BYTES: f64 = 50.0 * BYTES_PER_KBPS;
/// A rate that a node has told may be this much out of date.
const TOLD_LAG_S: f64 = 3.0;

pub struct Stream<'a> {
    pub source: &'a Member,
    /// Each of these is by slice.
    cuts: &'a [bool],
    sent: Vec<f64>,
    /// With what it would have sent, had it had a route.
    offered: Vec<f64>,
    lost: Vec<f64>,
}

impl<'a> Stream<'a> {
    pub fn new(flight: &Flight, source: &'a Member, cuts: &'a [bool]) -> Self {
        let each = cuts.iter().enumerate().map(|(slice, &is_cut)| {
            let told = || if is_cut { 0.0 } else { told_bytes(source, slice) };
            net_bytes(flight, source, slice).unwrap_or_else(told).max(0.0)
        });
        let (sent, mut offered, mut held) = (Vec::from_iter(each), Vec::<f64>::new(), 0.0);
        let first_hop = |slice| way(flight, source.address, middle_s(slice))?.nodes.get(1).copied();
        for (slice, &bytes) in sent.iter().enumerate() {
            // Nothing leaves either while the kernel looks in vain for a new next hop.
            let mut about = slice.saturating_sub(STALL)..(slice + SLICES_PER_S).min(cuts.len());
            let resumes = || sent[slice..].iter().take(STALL).any(|&later| later >= held / 2.0);
            let has_moved = || first_hop(slice.saturating_sub(STALL)) != first_hop(slice);
            let is_held_back =
                bytes < held / 2.0 && (about.any(|it| cuts[it]) || resumes() && has_moved());
            if !is_held_back && !cuts[slice] {
                let lately = &offered[slice.saturating_sub(STALL)..];
                held = lately.iter().sum::<f64>() / lately.len().max(1) as f64;
            }
            offered.push(if is_held_back { held } else { bytes });
        }
        let lost = offered.iter().zip(&sent).map(|(offered, sent)| offered - sent).collect();
        Self { source, cuts, sent, offered, lost }
    }

    fn is_on(&self, slice: usize) -> bool {
        second_about(&self.offered, slice) >= LEAST_BYTES * SLICES_PER_S as f64
    }

    /// For how long it ran.
    pub fn on_s(&self) -> f64 {
        (0..self.cuts.len()).filter(|&slice| self.is_on(slice)).count() as f64 * SLICE_S
    }

    /// The slices in which it lost too much, or had no way while it was off. Each run has the share lost.
    pub fn losses(&self) -> Vec<(Range<usize>, Option<f64>)> {
        let is_outage = |slice| match self.is_on(slice) {
            true => {
                second_about(&self.lost, slice) > OUTAGE_LOSS * second_about(&self.offered, slice)
            }
            false => self.cuts[slice],
        };
        let is_bad = |&slice: &usize| {
            self.cuts[slice] || self.lost[slice] > OUTAGE_LOSS * self.offered[slice]
        };
        let each = runs((0..self.cuts.len()).map(is_outage)).into_iter().filter_map(|run| {
            let run = run.clone().find(is_bad)?..run.clone().rfind(is_bad)? + 1;
            let [lost, offered] =
                [&self.lost, &self.offered].map(|it| it[run.clone()].iter().sum::<f64>());
            Some((run.clone(), run.clone().any(|slice| self.is_on(slice)).then(|| lost / offered)))
        });
        each.collect()
    }

    /// Whether its way was cut, then the silent links on it, then their number.
    fn suspicion(&self, flight: &Flight, slice: usize) -> (bool, usize, usize) {
        let (t_s, mut silent) = (middle_s(slice), 0);
        let nodes = way(flight, self.source.address, t_s).map(|way| way.nodes).unwrap_or_default();
        for &hop in nodes.array_windows() {
            silent += (-4..=4)
                .filter(|&by_s| silence(flight, hop, t_s + f64::from(by_s)).is_some())
                .count();
        }
        (self.cuts[slice], silent, nodes.len())
    }
}

/// Lays what did not arrive on the streams that are likeliest to have lost it. Where the ground station
/// kept no count, or `is_only_sink` is false, a stream loses all while its way is cut, and else nothing.
pub fn share_out_losses(flight: &Flight, streams: &mut [Stream], is_only_sink: bool) {
    let slices = streams.first().map_or(0, |stream| stream.cuts.len());
    let ground = flight.member(flight.ground).filter(|_| is_only_sink);
    let shortfalls = Vec::from_iter((0..slices).map(|slice| {
        Some(
            streams.iter().map(|it| it.sent[slice]).sum::<f64>()
                + net_bytes(flight, ground?, slice)?,
        )
    }));
    for (slice, mut left) in never_made_up(&shortfalls).into_iter().enumerate() {
        if shortfalls[slice].is_none() {
            streams
                .iter_mut()
                .filter(|it| it.cuts[slice])
                .for_each(|it| it.lost[slice] = it.offered[slice]);
            continue;
        }
        if left <= 0.0 {
            continue;
        }
        let mut suspects =
            Vec::from_iter(streams.iter_mut().map(|it| (it.suspicion(flight, slice), it)));
        suspects.sort_by_key(|&(suspicion, _)| std::cmp::Reverse(suspicion));
        for alike in suspects.chunk_by_mut(|a, b| a.0 == b.0) {
            let sent: f64 = alike.iter().map(|(_, it)| it.sent[slice]).sum();
            let share = if sent > 0.0 { (left / sent).min(1.0) } else { 0.0 };
            alike.iter_mut().for_each(|(_, it)| it.lost[slice] += share * it.sent[slice]);
            left -= share * sent;
        }
    }
}

/// Of each slice's shortfall. A key frame leaves in one slice and arrives in the next, and the clocks
/// agree only to a slice, so short peaks and dips of the backlog are smoothed away.
fn never_made_up(shortfalls: &[Option<f64>]) -> Vec<f64> {
    let sums = shortfalls.iter().scan(0.0, |sum, it| {
        *sum += it.unwrap_or(0.0);
        Some(*sum)
    });
    let backlog = Vec::from_iter([0.0].into_iter().chain(sums));
    let over = |values: &[f64], window: fn(usize) -> Range<usize>, pick: fn(f64, f64) -> f64| {
        let each =
            (0..values.len()).map(window).map(|it| &values[it.start..it.end.min(values.len())]);
        Vec::from_iter(each.filter_map(|some| some.iter().copied().reduce(pick)))
    };
    let lasting = over(&backlog, |at| at..at + PATIENCE + 1, f64::min);
    let lost = over(&lasting, |at| at.saturating_sub(PATIENCE)..at + 1, f64::max);
    lost.array_windows().map(|[before, after]| after - before).collect()
}

fn net_bytes(flight: &Flight, node: &Member, slice: usize) -> Option<f64> {
    let (log, own_s) = flight.log_of(node.address, middle_s(slice))?;
    let last_s = log.traffic.all().last()?.0;
    let (from_s, to_s) = (own_s - SLICE_S / 2.0, own_s + SLICE_S / 2.0);
    Some(log.net_bytes(to_s).filter(|_| to_s <= last_s)? - log.net_bytes(from_s)?)
}

/// The least that it told of about then, so that a camera that slows down is not taken to lose.
fn told_bytes(source: &Member, slice: usize) -> f64 {
    let t_s = middle_s(slice);
    let later = source.told.during(t_s..t_s + TOLD_LAG_S).iter().map(|(_, node)| node);
    let least_kbps = source
        .told
        .at(t_s)
        .into_iter()
        .flat_map(|now| later.clone().chain([now]))
        .map(|it| it.stream_kbps)
        .min();
    f64::from(least_kbps.unwrap_or(0)) * BYTES_PER_KBPS
}

fn second_about(bytes: &[f64], slice: usize) -> f64 {
    bytes.iter().skip(slice.saturating_sub(SLICES_PER_S / 2)).take(SLICES_PER_S).sum()
}

/// Whether much of what was sent was for other nodes than the ground station. A relay that loses its
/// next hop takes in more than it sends too, but not for most of a flight.
pub fn has_other_sinks(flight: &Flight) -> bool {
    flight.members.iter().filter(|it| it.address != flight.ground).any(|member| {
        let told = member.told.all();
        2 * told.iter().filter(|(_, it)| it.stream_kbps < 0).count() > told.len()
            && !relays(flight, member)
    })
}

fn relays(flight: &Flight, member: &Member) -> bool {
    let mut paths = flight.logs.iter().flat_map(|log| log.paths.values()).flat_map(|it| it.all());
    paths.any(|(_, (_, nodes))| {
        nodes.split_last().is_some_and(|(_, before)| before.contains(&member.address))
    })
}
