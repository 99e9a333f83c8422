//! Link sensing: one of our interfaces and one of a neighbour's (RFC 3626 section 7).

use std::{net::IpAddr, time::Duration};

use polsr_api::{LinkState, Position};

use super::{
    liveness::Liveness,
    loss::HelloLoss,
    observer::{Observation, Observer},
};
use crate::{
    geo::Separation,
    metric::{LinkPrice, MIN_RATIO, Metric, Outlook, RelativeSpeed, Track},
    time::Time,
    wire::{Hello, HelloEntry, LinkType, Quality},
};

/// How long after its validity a link is still listed, as lost, so that neighbours hear of it.
const LOST_NOTICE: Duration = Duration::from_secs(2);
/// How long after its validity a link is remembered. Without this, every stray HELLO from the
/// edge of range would get a new link's fast start.
const MEMORY: Duration = Duration::from_secs(15);
const ONE_WAY_LQ: f64 = 0.7;
const ONE_WAY_HELLOS: u8 = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkId {
    /// Ours, as an index into the router's interfaces.
    pub interface: usize,
    /// The neighbour's address on that interface.
    pub remote: IpAddr,
}

/// A HELLO, and what we know of its arrival.
pub struct HeardHello<'a> {
    pub hello: &'a Hello,
    /// Its entry for the interface that we heard it on.
    pub about_us: Option<&'a HelloEntry>,
    pub valid_until: Time,
    /// `None` unless both ends have a fresh fix.
    pub separation: Option<Separation>,
}

#[derive(Debug)]
pub struct Link {
    pub id: LinkId,
    pub loss: HelloLoss,
    pub nlq: f64,
    pub speed: RelativeSpeed,
    track: Option<Track>,
    /// The range that the neighbour has learned.
    range_m: Option<f64>,
    pub weight: f64,
    pub position: Option<Position>,
    pub liveness: Liveness,
    pub cost_multiplier: f64,
    /// Only our own routers answer probes and read weights.
    pub sends_beacons: bool,
    heard_until: Time,
    symmetric_until: Time,
    /// HELLOs heard well since the link was last symmetric.
    one_way_hellos: u8,
}

impl Link {
    /// Follow this with [`Link::hear`], for the same HELLO.
    pub fn new(
        now: Time,
        id: LinkId,
        first: &Hello,
        metric: &Metric,
        cost_multiplier: f64,
    ) -> Self {
        Self {
            id,
            loss: HelloLoss::new(now, first, metric.alpha),
            nlq: 0.0,
            speed: RelativeSpeed::default(),
            track: None,
            range_m: None,
            weight: 1.0,
            position: None,
            liveness: Liveness::Alive,
            cost_multiplier,
            sends_beacons: false,
            heard_until: Time::ZERO,
            symmetric_until: Time::ZERO,
            one_way_hellos: 0,
        }
    }

    pub fn hear(&mut self, now: Time, heard: &HeardHello, observer: &mut Observer) {
        self.loss.alpha = observer.metric.alpha;
        self.count_misses(now, false, observer);
        let is_sample = self.loss.hear(now, heard.hello);
        if is_sample {
            self.observe(now, true, observer);
        }
        if is_sample || self.speed.distance_m().is_none() {
            self.speed.record(
                now,
                heard.separation.map(|seen| seen.offset_m.norm()),
                &observer.metric,
            );
        }
        let fix = heard.hello.beacon.and_then(|beacon| beacon.fix);
        self.track = heard.separation.map(|seen| Track::follow(self.track, now, &seen));
        self.position = fix.map(|aged| aged.fix.position);
        self.range_m = fix.and_then(|aged| aged.range_m).map(|range_m| range_m.get().into());
        self.sends_beacons = heard.hello.beacon.is_some();
        self.liveness = Liveness::Alive;
        self.heard_until = heard.valid_until;

        // A HELLO may be one part of several, so our absence from it means nothing.
        if let Some(entry) = heard.about_us {
            self.nlq = Quality::byte_to_ratio(entry.quality.lq);
            let lost = entry.code.link == LinkType::Lost;
            self.symmetric_until = if lost { Time::ZERO } else { heard.valid_until };
        }
        let is_one_way = !self.is_symmetric(now) && self.loss.lq() > ONE_WAY_LQ;
        self.one_way_hellos = if is_one_way { self.one_way_hellos.saturating_add(1) } else { 0 };
        self.weigh(now, observer);
    }

    /// True once, when a link that we hear well has stayed asymmetric too long to be forming.
    pub fn has_turned_one_way(&self) -> bool {
        self.one_way_hellos == ONE_WAY_HELLOS
    }

    /// Counts overdue HELLOs, and starts probing if the link is `in_use`. Says whether any were.
    pub fn count_misses(&mut self, now: Time, in_use: bool, observer: &mut Observer) -> bool {
        if now < self.loss.next_overdue() {
            return false;
        }
        while let Some(due) = self.loss.presume_miss(now) {
            self.observe(due, false, observer);
        }
        self.weigh(now, observer);
        if in_use && self.sends_beacons {
            // The two ways usually lose alike, and the long-run figure is the steadier.
            let lq = self.loss.long_run_lq();
            self.liveness.doubt(now, lq * lq.min(self.nlq));
        }
        true
    }

    fn observe(&self, at: Time, heard: bool, observer: &mut Observer) {
        let distance_m =
            self.track.filter(|track| track.is_current(at)).map(|track| track.distance_m(at));
        observer.observe(Observation {
            at,
            interface: self.id.interface,
            neighbour: self.id.remote,
            heard,
            distance_m,
        });
    }

    fn weigh(&mut self, now: Time, observer: &Observer) {
        let outlook = Outlook {
            lq: self.loss.lq(),
            nlq: self.nlq,
            long_run_lq: self.loss.long_run_lq(),
            track: self.track.as_ref(),
            our_reach: observer.ranges[self.id.interface].reach(),
            their_range_m: self.range_m,
        };
        self.weight = observer.metric.weight(now, self.speed.mps(), &outlook);
    }

    pub fn state(&self, now: Time) -> LinkState {
        if now >= self.heard_until
            || self.liveness == Liveness::Silent
            || self.loss.lq() < MIN_RATIO
        {
            LinkState::Lost
        } else if now < self.symmetric_until {
            LinkState::Symmetric
        } else {
            LinkState::Asymmetric
        }
    }

    pub fn is_symmetric(&self, now: Time) -> bool {
        self.state(now) == LinkState::Symmetric
    }

    /// Whether our HELLOs and our status still list the link.
    pub fn is_listed(&self, now: Time) -> bool {
        now < self.heard_until + LOST_NOTICE
    }

    pub fn is_forgotten(&self, now: Time) -> bool {
        now >= self.heard_until + MEMORY
    }

    /// What the link would be advertised at now, or `None` if it is unusable.
    pub fn price(&self, now: Time, mixed_mesh: bool) -> Option<LinkPrice> {
        let price = if mixed_mesh { LinkPrice::folded } else { LinkPrice::weighted };
        let weight = self.weight * self.cost_multiplier;
        self.is_symmetric(now).then(|| price(self.loss.lq(), self.nlq, weight))?
    }
}
