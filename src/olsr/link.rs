//! Link sensing: one of our interfaces and one of a neighbour's (RFC 3626 section 7).

use std::{net::IpAddr, time::Duration};

use polsr_api::{LinkState, Position};

use super::{liveness::Liveness, loss::HelloLoss};
use crate::{
    metric::{LinkPrice, MIN_RATIO, Metric, RelativeSpeed},
    time::Time,
    wire::{Hello, HelloEntry, LinkType, Quality},
};

/// How long after its validity a link is still listed, as lost, so that neighbours hear of it.
const LOST_NOTICE: Duration = Duration::from_secs(2);
/// How long after its validity a link is remembered. Without this, every stray HELLO from the
/// edge of range would get a new link's fast start.
const MEMORY: Duration = Duration::from_secs(15);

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
    pub distance_m: Option<f64>,
}

#[derive(Debug)]
pub struct Link {
    pub id: LinkId,
    pub loss: HelloLoss,
    pub nlq: f64,
    pub speed: RelativeSpeed,
    pub weight: f64,
    pub position: Option<Position>,
    pub liveness: Liveness,
    pub cost_multiplier: f64,
    /// Only our own routers answer probes and read weights.
    pub sends_beacons: bool,
    heard_until: Time,
    symmetric_until: Time,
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
            weight: 1.0,
            position: None,
            liveness: Liveness::Alive,
            cost_multiplier,
            sends_beacons: false,
            heard_until: Time::ZERO,
            symmetric_until: Time::ZERO,
        }
    }

    pub fn hear(&mut self, now: Time, heard: &HeardHello, metric: &Metric) {
        if self.loss.hear(now, heard.hello) || self.speed.distance_m().is_none() {
            self.speed.record(now, heard.distance_m, metric);
            self.weight = metric.weight(self.speed.mps());
        }
        self.sends_beacons = heard.hello.beacon.is_some();
        self.position = heard.hello.beacon.and_then(|beacon| Some(beacon.fix?.fix.position));
        self.liveness = Liveness::Alive;
        self.heard_until = heard.valid_until;

        // A HELLO may be one part of several, so our absence from it means nothing.
        if let Some(entry) = heard.about_us {
            self.nlq = Quality::byte_to_ratio(entry.quality.lq);
            let lost = entry.code.link == LinkType::Lost;
            self.symmetric_until = if lost { Time::ZERO } else { heard.valid_until };
        }
    }

    /// Counts overdue HELLOs, and starts probing if the link is `in_use`. Says whether any were.
    pub fn count_misses(&mut self, now: Time, in_use: bool) -> bool {
        let missed = self.loss.presume_misses(now);
        if missed && in_use && self.sends_beacons {
            // The two ways usually lose alike, and the long-run figure is the steadier.
            let lq = self.loss.long_run_lq();
            self.liveness.doubt(now, lq * lq.min(self.nlq));
        }
        missed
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
