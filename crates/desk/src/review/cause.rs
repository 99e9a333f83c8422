//! The likeliest cause of a loss, from the state of the last path that worked.

use std::{net::IpAddr, ops::Range};

use polsr_core::geo::LocalFrame;
use serde::Serialize;

use super::{
    fixes,
    timeline::SLICE_S,
    ways::{Way, silence, way},
};
use crate::{
    recorded::{Flight, Member},
    sim::Land,
};

/// Evidence this near to a loss's start belongs to it. A power cut costs a log its last second.
const NEAR_S: f64 = 3.0;
/// Routers find another path within this long, even with no positions.
const REROUTING_S: f64 = 10.0;
/// Routers believe in a dead link for up to about this long.
const NOTICING_S: f64 = 3.0;
const BLOCKING_DB: f64 = 6.0;
const BUSY_SHARE: f64 = 0.7;
/// From these shares of its reach, a link may fall silent, or fade, with nothing in the way.
const EDGE: f64 = 0.85;
const FADING_EDGE: f64 = 0.7;
/// More messages than a node sends in a second.
const MOST_MESSAGES_PER_S: f64 = 20.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    OutOfReach,
    Terrain,
    BusyChannel,
    RelayDied,
    NoFix,
    /// One of the path's own ends.
    SwitchedOff,
    Unknown,
}

impl Cause {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::OutOfReach => "out of reach",
            Self::Terrain => "terrain",
            Self::BusyChannel => "a busy channel",
            Self::RelayDied => "a relay died",
            Self::NoFix => "no fix",
            Self::SwitchedOff => "switched off",
            Self::Unknown => "unknown",
        }
    }
}

pub struct Inquiry<'a> {
    flight: &'a Flight,
    land: Option<&'a Land>,
    /// How far HELLOs were heard in this flight, less the stray few.
    heard_m: Option<f64>,
}

/// A link of the path, as the loss began.
struct Hop<'a> {
    ends: [&'a Member; 2],
    length_m: Option<f64>,
    /// In the loss's first moments, since a video fails sooner than HELLOs do.
    longest_m: Option<f64>,
    /// The radios' own figure.
    reach_m: Option<f64>,
    is_lengthening: bool,
    /// Whether its HELLOs stopped, for much of the loss.
    fell_silent: bool,
}

impl<'a> Inquiry<'a> {
    pub fn new(flight: &'a Flight, land: Option<&'a Land>) -> Self {
        let hellos = flight.logs.iter().flat_map(|log| log.heard.values()).flat_map(|it| it.all());
        let mut distances_m = Vec::from_iter(hellos.filter_map(|&(_, distance_m)| distance_m));
        distances_m.sort_by(f64::total_cmp);
        Self { flight, land, heard_m: distances_m.get(distances_m.len() * 99 / 100).copied() }
    }

    /// With a sentence that gives the evidence.
    pub fn cause(&self, node: IpAddr, loss_s: &Range<f64>) -> (Cause, String) {
        let last_way = self.last_way(node, loss_s.start);
        let path = Vec::from_iter(
            last_way.iter().flat_map(|way| &way.nodes).filter_map(|&it| self.flight.member(it)),
        );
        let hops = Vec::from_iter(path.array_windows().map(|&ends| self.hop(ends, loss_s)));
        // Beyond the silent link that is nearest to the ground, every node seems to be gone.
        let silent = hops.iter().rev().find(|hop| hop.fell_silent);
        let longest = hops.iter().max_by(|a, b| self.strain(a).total_cmp(&self.strain(b)));
        let Some(hop) = silent.or(longest) else {
            return (Cause::Unknown, "No path had worked for a minute.".into());
        };

        let [from, to] = hop.ends.map(Member::label);
        let link = match hop.length_m {
            Some(length_m) => format!("The {length_m:.0} m link from {from} to {to}"),
            None => format!("The link from {from} to {to}"),
        };
        let is_at_edge = self.is_at_edge(hop, loss_s);
        let unheard = hop
            .ends
            .into_iter()
            .filter(|it| hop.fell_silent && self.seems_dead(it, loss_s, is_at_edge));
        if let Some(dead) =
            path.iter().copied().filter(|it| self.stopped(it, loss_s)).chain(unheard).next()
        {
            let is_end = [node, self.flight.ground].contains(&dead.address);
            let cause = if is_end { Cause::SwitchedOff } else { Cause::RelayDied };
            return (cause, format!("Nothing more came from {}.", dead.label()));
        }
        if let Some(loss_db) = self.diffraction_db(hop, loss_s).filter(|&db| db >= BLOCKING_DB) {
            return (Cause::Terrain, format!("{link} lost {loss_db:.0} dB to the ground."));
        }
        let is_beyond_reach =
            hop.length_m.zip(hop.reach_m).is_some_and(|(length_m, reach_m)| length_m > reach_m);
        if let Some(busy) = path
            .iter()
            .find(|it| self.is_busy(it, loss_s))
            .filter(|_| !hop.fell_silent && !is_beyond_reach)
        {
            return (Cause::BusyChannel, format!("The channel was full at {}.", busy.label()));
        }
        let was_avoidable = loss_s.end - loss_s.start < REROUTING_S || !is_at_edge;
        let mut suspects =
            hop.ends.into_iter().chain(path.first().copied()).filter(|_| was_avoidable);
        if let Some((blind, fault)) =
            suspects.find_map(|it| Some((it, fixes::fault(it, loss_s.start)?)))
        {
            return (
                Cause::NoFix,
                format!(
                    "The link from {from} to {to} failed unforeseen: {} {fault}.",
                    blind.label()
                ),
            );
        }
        let has_lasted = hop.reach_m.is_some() && loss_s.end - loss_s.start > NEAR_S;
        match (is_at_edge, hop.fell_silent || has_lasted) {
            (true, _) => (Cause::OutOfReach, format!("{link} gave out.")),
            (false, true) => (
                Cause::Terrain,
                format!("{link} failed within reach, so something was in the way."),
            ),
            (false, false) => (Cause::Unknown, "Every link of the path was still heard.".into()),
        }
    }

    /// As a relay dies, routers try links that carry nothing. So a way over a link that neither end
    /// recorded is trusted once it has stood for a while.
    fn last_way(&self, node: IpAddr, start_s: f64) -> Option<Way> {
        let at = |t_s| way(self.flight, node, t_s).filter(|way| way.arrives);
        let earlier_s = (1..=240).map(|slices| start_s - f64::from(slices) * SLICE_S);
        // A stream may lose from its very start.
        let later_s = (0..40).map(|slices| start_s + f64::from(slices) * SLICE_S);
        let trusted = earlier_s.clone().find_map(|t_s| {
            at(t_s).filter(|way| {
                way.nodes.array_windows().all(|&ends| self.is_recorded(ends, t_s))
                    || at(t_s - NOTICING_S).as_ref() == Some(way)
            })
        });
        trusted.or_else(|| earlier_s.chain(later_s).find_map(at))
    }

    fn is_recorded(&self, ends: [IpAddr; 2], t_s: f64) -> bool {
        ends.iter().any(|&end| self.flight.log_of(end, t_s).is_some())
    }

    fn hop(&self, ends: [&'a Member; 2], loss_s: &Range<f64>) -> Hop<'a> {
        let by_tracks_m = |t_s| {
            Some(LocalFrame::at(ends[0].position(t_s)?).offset_m(ends[1].position(t_s)?).norm())
        };
        let by_hellos_m = |t_s, [listener, speaker]: [&Member; 2]| {
            let (log, own_s) = self.flight.log_of(listener.address, t_s)?;
            *log.heard.get(&speaker.address)?.at(own_s)?
        };
        let length_m = |t_s| {
            by_tracks_m(t_s).or(by_hellos_m(t_s, ends)).or(by_hellos_m(t_s, [ends[1], ends[0]]))
        };
        let (now_m, before_m) = (length_m(loss_s.start), length_m(loss_s.start - 5.0));
        let reaches_m = ends.iter().filter_map(|end| end.told.at(loss_s.start)?.reach_m);

        let addresses = ends.map(|end| end.address);
        let end_s = (loss_s.end + 1.0).min(loss_s.start + REROUTING_S);
        let during_s = Vec::from_iter(half_seconds(loss_s.start..end_s));
        let is_silent = |t_s: f64| match self.is_recorded(addresses, loss_s.start) {
            true => silence(self.flight, addresses, t_s).is_some(),
            false => half_seconds(t_s..end_s.min(t_s + NOTICING_S))
                .any(|later_s| self.are_parted(addresses, later_s)),
        };
        Hop {
            ends,
            length_m: now_m,
            longest_m: now_m
                .into_iter()
                .chain(length_m(loss_s.end.min(loss_s.start + 2.0)))
                .reduce(f64::max),
            reach_m: reaches_m.min().map(f64::from),
            is_lengthening: now_m
                .zip(before_m)
                .is_some_and(|(now_m, before_m)| now_m > before_m + 10.0),
            fell_silent: 3 * during_s.iter().filter(|&&t_s| is_silent(t_s)).count()
                >= during_s.len(),
        }
    }

    /// Whether some node had a path to one of them, and none to the other.
    fn are_parted(&self, ends: [IpAddr; 2], t_s: f64) -> bool {
        self.flight.logs_at(t_s).any(|(log, own_s)| {
            let [one, other] = ends.map(|end| Some(log.paths.get(&end)?.at(own_s)?.1.is_empty()));
            one.zip(other).is_some_and(|(one, other)| one != other)
        })
    }

    /// Its length as a share of its reach.
    fn strain(&self, hop: &Hop) -> f64 {
        hop.longest_m
            .zip(hop.reach_m.or(self.heard_m))
            .map_or(0.0, |(length_m, reach_m)| length_m / reach_m)
    }

    /// A reach that was learned from few losses may be far too short. So a link whose HELLOs stopped
    /// must also have been growing, or missing some before.
    fn is_at_edge(&self, hop: &Hop, loss_s: &Range<f64>) -> bool {
        let [from, to] = hop.ends.map(|end| end.address);
        let was_lossy = [(from, to), (to, from)].into_iter().any(|(listener, speaker)| {
            self.flight.log_of(listener, loss_s.start).is_some_and(|(log, own_s)| {
                let lately_s = own_s - 12.0 * log.hello_interval_s..own_s;
                log.heard.get(&speaker).is_some_and(|heard| heard.during(lately_s).len() < 10)
            })
        });
        match self.strain(hop) >= EDGE {
            _ if hop.reach_m.is_some() && !hop.fell_silent => self.strain(hop) >= FADING_EDGE,
            true => hop.is_lengthening || was_lossy,
            false => hop.is_lengthening && was_lossy && hop.reach_m.is_none(),
        }
    }

    /// Whether its own log ended as the loss began, and the others heard no more of it.
    fn stopped(&self, node: &Member, loss_s: &Range<f64>) -> bool {
        let mut ends_s = node.recorded_s.iter().map(|span_s| span_s.end);
        ends_s.any(|end_s| {
            (end_s - loss_s.start).abs() < NEAR_S && end_s < self.flight.duration_s - 1.0
        })
    }

    /// Of a node with no log. A daemon that has restarted numbers its reports afresh.
    fn seems_dead(&self, node: &Member, loss_s: &Range<f64>, is_at_edge: bool) -> bool {
        if self.flight.log_of(node.address, loss_s.start).is_some() {
            return false;
        }
        let mut returns = self.flight.logs_at(loss_s.start).filter_map(|(log, own_s)| {
            let (before, after) = log.reports.get(&node.address)?.split(own_s + 1.0);
            let ((last_s, last), (next_s, next)) = (before.last()?, after.first()?);
            Some(
                (1.0..MOST_MESSAGES_PER_S * (next_s - last_s))
                    .contains(&f64::from(next.seq.ahead_of(last.seq))),
            )
        });
        let has_vanished =
            loss_s.end + NEAR_S > self.flight.duration_s || !node.told.all().is_empty();
        returns
            .next()
            .map_or(has_vanished && !is_at_edge && !node.has_flown(), |has_run_on| !has_run_on)
    }

    fn is_busy(&self, node: &Member, loss_s: &Range<f64>) -> bool {
        let span_s = loss_s.start..loss_s.end.min(loss_s.start + REROUTING_S) + 1.0;
        let is_measured = self.flight.log_of(node.address, loss_s.start).is_some_and(|(log, _)| {
            let readings = log.traffic.during(span_s.start - log.shift_s..span_s.end - log.shift_s);
            2 * readings.iter().filter(|(_, it)| it.busy >= BUSY_SHARE).count() > readings.len()
        });
        let told = node.told.during(span_s.start..span_s.end + NEAR_S).iter().map(|(_, it)| it);
        is_measured || told.chain(node.told.at(span_s.start)).any(|it| it.overloaded)
    }

    /// A moment into the loss, when a shadow has deepened.
    fn diffraction_db(&self, hop: &Hop, loss_s: &Range<f64>) -> Option<f64> {
        let (land, t_s) = (self.land?, loss_s.end.min(loss_s.start + 1.0));
        let [from, to] = hop.ends.map(|end| end.position(t_s).map(|it| land.frame.offset_m(it)));
        land.loss_db([from?, to?])
    }
}

fn half_seconds(span_s: Range<f64>) -> impl Iterator<Item = f64> {
    let all_s = (0..).map(move |step| span_s.start + f64::from(step) / 2.0);
    all_s.take_while(move |&t_s| t_s < span_s.end)
}
