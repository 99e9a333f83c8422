//! What really happened in a flight, from its recordings and with no simulation: each loss of a path to
//! the ground station, and why.

mod cause;
mod fixes;
mod moments;
mod streams;
mod text;
mod timeline;
mod ways;

use std::{net::IpAddr, ops::Range, path::Path};

use anyhow::{Context, Result};
use polsr_api::Position;
use polsr_core::geo::LocalFrame;
use serde::Serialize;

pub use self::{cause::Cause, moments::page};
use self::{
    cause::Inquiry,
    streams::Stream,
    timeline::{SLICE_S, SLICES_PER_S},
};
use crate::{
    map,
    recorded::{Flight, Log, Member, utc},
    sim::{Land, Vector},
};

/// A warning that came later than this before a loss was no warning.
const LEAST_LEAD_S: f64 = 1.0;

/// The field names are the keys of `polsr review --json`.
#[derive(Debug, Serialize)]
pub struct Review {
    pub start_utc: Option<String>,
    pub duration_s: f64,
    pub ground: IpAddr,
    /// Whether the ground station's log counts what arrived. If not, only cut paths show.
    pub counts_traffic: bool,
    pub nodes: Vec<Node>,
    pub losses: Vec<Loss>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Node {
    pub address: IpAddr,
    pub name: String,
    pub recorded: bool,
    /// How far its wall clock was ahead of the flight's.
    pub clock_error_s: Option<f64>,
    pub stream_kbps: Option<f64>,
    pub lost_s: f64,
    /// Of the time that its stream ran.
    pub outage_percent: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct Loss {
    pub address: IpAddr,
    pub name: String,
    pub start_s: f64,
    pub start_utc: Option<String>,
    pub duration_s: f64,
    /// False if it lasted until the recordings end.
    pub ended: bool,
    /// Where the node was as it began.
    pub position: Option<Position>,
    /// Of the node's stream. `None` if it was sending none.
    pub lost_percent: Option<f64>,
    pub cause: Cause,
    pub evidence: String,
    /// `None` if no recorded node watched this path.
    pub warned: Option<bool>,
    pub warning_lead_s: Option<f64>,
}

/// That of the ground station's first position, or else of anyone's.
fn frame(flight: &Flight) -> Option<LocalFrame> {
    let mut members = flight.member(flight.ground).into_iter().chain(&flight.members);
    members.find_map(|member| Some(LocalFrame::at(member.track.all().first()?.1.position)))
}

fn corners(flight: &Flight, frame: &LocalFrame) -> [Vector; 2] {
    let fixes = flight.members.iter().flat_map(|member| member.track.all());
    map::corners(frame, fixes.map(|(_, fix)| fix.position))
}

/// The ground under a flight. What the user should know of it joins the flight's warnings.
pub fn read_land(flight: &mut Flight, folder: &Path) -> Result<Land> {
    let frame = frame(flight).context("no node has a position; leave --terrain out")?;
    let (land, warnings) = map::read_land(folder, frame, corners(flight, &frame))?;
    flight.warnings.extend(warnings);
    Ok(land)
}

impl Review {
    pub fn of(flight: &Flight, land: Option<&Land>) -> Self {
        let others = Vec::from_iter(flight.members.iter().filter(|it| it.address != flight.ground));
        let cuts = Vec::from_iter(others.iter().map(|it| timeline::cuts(flight, it.address)));
        let (sources, idle): (Vec<_>, Vec<_>) =
            others.into_iter().zip(&cuts).partition(|(it, _)| it.stream_kbps > Some(0.0));
        let mut streams =
            Vec::from_iter(sources.into_iter().map(|(it, cuts)| Stream::new(flight, it, cuts)));
        let is_only_sink = !streams::has_other_sinks(flight);
        streams::share_out_losses(flight, &mut streams, is_only_sink);

        let of_streams = streams.iter().flat_map(|stream| {
            stream.losses().into_iter().map(|(run, share)| (stream.source, run, share))
        });
        let of_idle = idle.iter().flat_map(|&(member, cuts)| {
            timeline::runs(cuts.iter().copied()).into_iter().map(move |run| (member, run, None))
        });
        let all = of_streams
            .chain(of_idle)
            .filter(|(_, run, share)| share.is_some() || run.len() >= SLICES_PER_S);
        let inquiry = Inquiry::new(flight, land);
        let mut losses = Vec::from_iter(
            all.map(|(member, run, share)| Loss::new(flight, &inquiry, member, run, share)),
        );
        losses.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));

        let counts = |log: &Log| log.address() == flight.ground && !log.traffic.all().is_empty();
        Self {
            start_utc: flight.start_utc_s.and_then(utc),
            duration_s: tenths(flight.duration_s),
            ground: flight.ground,
            counts_traffic: is_only_sink && flight.logs.iter().any(counts),
            nodes: flight
                .members
                .iter()
                .map(|it| Node::new(flight, it, &streams, &losses))
                .collect(),
            losses,
            warnings: flight.warnings.clone(),
        }
    }
}

impl Node {
    fn new(flight: &Flight, member: &Member, streams: &[Stream], losses: &[Loss]) -> Self {
        let its = || losses.iter().filter(|loss| loss.address == member.address);
        let add = |sum_s, loss: &Loss| sum_s + loss.duration_s;
        let outage_s = its().filter(|loss| loss.lost_percent.is_some()).fold(0.0, add);
        let stream = streams.iter().find(|stream| stream.source.address == member.address);
        let log = flight.logs.iter().find(|log| log.address() == member.address);
        let error_s = |log: &Log| Some(log.start_utc_s? - log.shift_s - flight.start_utc_s?);
        Self {
            address: member.address,
            name: member.label(),
            recorded: log.is_some(),
            clock_error_s: log.and_then(error_s).map(tenths),
            stream_kbps: stream.and(member.stream_kbps).map(f64::round),
            lost_s: its().fold(0.0, add),
            outage_percent: stream
                .map(|it| tenths(100.0 * outage_s / it.on_s().max(outage_s).max(SLICE_S))),
        }
    }
}

impl Loss {
    fn new(
        flight: &Flight,
        inquiry: &Inquiry,
        member: &Member,
        slices: Range<usize>,
        lost_share: Option<f64>,
    ) -> Self {
        let [start_s, end_s] = [slices.start, slices.end].map(|slice| slice as f64 * SLICE_S);
        let (cause, evidence) = inquiry.cause(member.address, &(start_s..end_s));
        let lead_s = warning_lead_s(flight, member.address, start_s);
        Self {
            address: member.address,
            name: member.label(),
            start_s,
            start_utc: flight.start_utc_s.and_then(|flight_s| utc(flight_s + start_s)),
            duration_s: end_s - start_s,
            ended: end_s + 1.0 < flight.duration_s,
            position: member.position(start_s),
            lost_percent: lost_share.map(|share| (100.0 * share).round()),
            cause,
            evidence,
            warned: lead_s.map(|lead_s| lead_s >= LEAST_LEAD_S),
            warning_lead_s: lead_s.filter(|&lead_s| lead_s >= LEAST_LEAD_S).map(tenths),
        }
    }

    fn span_s(&self) -> Range<f64> {
        self.start_s..self.start_s + self.duration_s
    }
}

/// With no minus sign on a zero.
fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0 + 0.0
}

/// How long a warning had stood, at either end of the node's path. `None` if neither watched the other.
fn warning_lead_s(flight: &Flight, node: IpAddr, t_s: f64) -> Option<f64> {
    let leads_s = [(node, flight.ground), (flight.ground, node)].into_iter().filter_map(
        |(watcher, watched)| {
            // The watcher's own end may be the loss.
            let (log, own_s) = flight.log_of(watcher, t_s - LEAST_LEAD_S)?;
            let (_, series) = log.warnings.iter().find(|&(&it, _)| {
                flight.owner(it) == watched || watcher == node && flight.member(it).is_none()
            })?;
            let standing = series.split(own_s).0.iter().rev().take_while(|&&(_, warns)| warns);
            Some(standing.last().map_or(0.0, |(since_s, _)| own_s + LEAST_LEAD_S - since_s))
        },
    );
    leads_s.reduce(f64::max)
}
