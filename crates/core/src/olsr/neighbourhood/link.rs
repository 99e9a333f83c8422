//! Link sensing: one of our interfaces and one of a neighbour's (RFC 3626 section 7).

use std::{net::IpAddr, time::Duration};

use polsr_api::{Fix, LinkState, RadioFigures, RadioStatus};

use super::{
    liveness::Liveness,
    loss::HelloLoss,
    observer::{Channel, Observation, Observer, Reading},
    station::{Failures, Station},
    turns::Listed,
};
use crate::{
    geo::Separation,
    metric::{
        LinkPrice, LoneMisses, MIN_RATIO, Metric, Outlook, RelativeSpeed, SignalTrack, Track, etx,
    },
    time::Time,
    wire::{Hello, HelloEntry, LinkType, Quality},
};

/// How long after its validity a link is still listed, as lost, so that neighbours hear of it.
const LOST_NOTICE: Duration = Duration::from_secs(2);
/// How long after its validity a link is remembered. Without this, every stray HELLO from the
/// edge of range would get a new link's fast start.
const MEMORY: Duration = Duration::from_secs(15);
/// A link is short within this share of the range.
const SHORT_SHARE: f64 = 0.55;
/// Within this share of the range, only a deep fade costs a link its HELLOs.
const INNER_SHARE: f64 = 0.65;
const SETTLING_HELLOS: u64 = 12;
const ONE_WAY_LQ: f64 = 0.7;
const ONE_WAY_HELLOS: u8 = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkId {
    /// Ours, as an index into the router's interfaces.
    pub interface: usize,
    /// The neighbour's address on that interface.
    pub remote: IpAddr,
}

/// The bitrate of a link that has traffic, and how strong and long the link is.
#[derive(Debug, Clone, Copy)]
pub struct BusyRate {
    pub mbps: f64,
    pub dbm: f64,
    pub distance_m: Option<f64>,
}

/// A HELLO, and what we know of its arrival.
pub struct HeardHello<'a> {
    pub hello: &'a Hello,
    /// Its entry for the interface that we heard it on.
    pub about_us: Option<&'a HelloEntry>,
    pub valid_until: Time,
    /// How long its entries hold, which is longer if they take turns.
    pub entries_valid_until: Time,
    /// `None` unless both ends have a fresh fix.
    pub separation: Option<Separation>,
}

#[derive(Debug)]
pub struct Link {
    pub id: LinkId,
    pub loss: HelloLoss,
    lone_misses: LoneMisses,
    pub nlq: f64,
    pub speed: RelativeSpeed,
    track: Option<Track>,
    station: Station,
    /// The range that the neighbour has learned.
    pub range_m: Option<f64>,
    weight: f64,
    /// The fix in the last HELLO, and when it was true.
    pub fix: Option<(Time, Fix)>,
    pub liveness: Liveness,
    pub cost_multiplier: f64,
    /// Only our own routers answer probes and read weights.
    pub sends_beacons: bool,
    pub takes_turns: bool,
    pub listed: Listed,
    /// Whether the host has lately sent data over it.
    pub carries_traffic: bool,
    /// Its address is not looked up again before then.
    pub next_lookup: Time,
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
            lone_misses: LoneMisses::default(),
            nlq: 0.0,
            speed: RelativeSpeed::default(),
            track: None,
            station: Station::default(),
            range_m: None,
            weight: 1.0,
            fix: None,
            liveness: Liveness::default(),
            cost_multiplier,
            sends_beacons: false,
            takes_turns: false,
            listed: Listed::default(),
            carries_traffic: false,
            next_lookup: Time::ZERO,
            heard_until: Time::ZERO,
            symmetric_until: Time::ZERO,
            one_way_hellos: 0,
        }
    }

    pub fn hear(&mut self, now: Time, heard: &HeardHello, observer: &mut Observer) {
        self.loss.alpha = observer.metric.alpha;
        self.count_misses(now, false, observer);
        let missed = self.loss.hear(now, heard.hello);
        if let Some(missed) = missed {
            self.observe(now, true, observer);
            self.lone_misses.record(missed);
        }
        if missed.is_some() || self.speed.distance_m().is_none() {
            self.speed.record(
                now,
                heard.separation.map(|seen| seen.offset_m.norm()),
                &observer.metric,
            );
        }
        let fix = heard.hello.beacon.and_then(|beacon| beacon.fix);
        self.track = heard.separation.map(|seen| Track::follow(self.track, now, &seen));
        self.fix = fix.map(|aged| (now.before(aged.age), aged.fix));
        self.range_m = fix.and_then(|aged| aged.range_m).map(|range_m| range_m.get().into());
        self.sends_beacons = heard.hello.beacon.is_some();
        self.takes_turns = heard.hello.beacon.is_some_and(|beacon| beacon.takes_turns);
        self.liveness.hear();
        self.heard_until = heard.valid_until;

        // A HELLO may be one part of several, so our absence from it means nothing.
        if let Some(entry) = heard.about_us {
            self.nlq = Quality::byte_to_ratio(entry.quality.lq);
            let lost = entry.code.link == LinkType::Lost;
            if lost {
                self.liveness = Liveness::default();
            }
            self.symmetric_until = if lost { Time::ZERO } else { heard.entries_valid_until };
        }
        let is_one_way = !self.is_symmetric(now) && self.loss.lq() > ONE_WAY_LQ;
        self.one_way_hellos = if is_one_way { self.one_way_hellos.saturating_add(1) } else { 0 };
        self.weigh(now, observer);
    }

    /// Its lone misses, if it is so short that distance should cost it none.
    pub fn misses_if_short(&self, now: Time, range_m: f64) -> Option<LoneMisses> {
        self.is_within(now, SHORT_SHARE * range_m).then_some(self.lone_misses)
    }

    /// The worse of lq and nlq, if it is well within range.
    pub fn delivery_if_inner(&self, now: Time, range_m: f64) -> Option<f64> {
        let has_settled = self.loss.heard() > SETTLING_HELLOS;
        (has_settled && self.is_within(now, INNER_SHARE * range_m))
            .then(|| self.loss.lq().min(self.nlq))
    }

    fn is_within(&self, now: Time, distance_m: f64) -> bool {
        self.is_symmetric(now) && self.track.is_some_and(|track| track.distance_m(now) < distance_m)
    }

    /// Whether it is too new for its ratios to have risen to the truth.
    pub fn is_forming(&self) -> bool {
        self.loss.heard() + self.loss.missed() <= SETTLING_HELLOS
    }

    /// Says whether that is a change. Traffic may have begun on a link that has gone quiet already.
    pub fn set_traffic(&mut self, carries_traffic: bool) -> bool {
        let is_change =
            std::mem::replace(&mut self.carries_traffic, carries_traffic) != carries_traffic;
        if is_change && carries_traffic && self.sends_beacons {
            self.liveness.doubt();
        }
        is_change
    }

    /// True once, when a link that we hear well has stayed asymmetric too long to be forming.
    pub fn has_turned_one_way(&self) -> bool {
        self.one_way_hellos == ONE_WAY_HELLOS
    }

    /// Counts overdue HELLOs, and starts probing if the link is `in_use` by routes and by
    /// traffic. Says whether any were.
    pub fn count_misses(&mut self, now: Time, in_use: bool, observer: &mut Observer) -> bool {
        if now < self.loss.next_overdue() {
            return false;
        }
        while let Some(due) = self.loss.presume_miss(now) {
            self.observe(due, false, observer);
            self.liveness.miss_hello(self.loss.long_run_lq());
        }
        self.weigh(now, observer);
        if in_use && self.carries_traffic && self.sends_beacons {
            self.liveness.doubt();
        }
        true
    }

    /// Takes what the driver says. Failed unicasts matter only on a link that is `in_use` by routes.
    pub fn set_figures(
        &mut self,
        now: Time,
        figures: RadioFigures,
        in_use: bool,
        observer: &mut Observer,
    ) {
        let (LinkId { interface, remote }, distance_m) = (self.id, self.distance_m(now, now));
        let failures =
            self.station.record(now, figures, distance_m, &mut observer.channels[interface]);
        if in_use && self.sends_beacons && failures != Failures::NoNews {
            self.liveness.doubt_for_failures();
        }
        // Each frame that is queued for a dead neighbour holds the radio for all its tries, so this
        // cannot wait for the probes. An answer undoes it.
        if in_use && failures == Failures::Fatal {
            self.liveness.fall_silent();
        }
        self.weigh(now, observer);
        let radio = observer.readings.is_some().then(|| self.radio(now, observer));
        if let Some((readings, mut radio)) = observer.readings.as_mut().zip(radio) {
            radio.signal_dbm = radio.signal_dbm.filter(|&dbm| figures.signal_dbm == Some(dbm));
            readings.push(Reading { at: now, interface, neighbour: remote, distance_m, radio });
        }
    }

    pub(super) fn radio(&self, now: Time, observer: &Observer) -> RadioStatus {
        let path_loss = &observer.channels[self.id.interface].levels.path_loss;
        let then = now + observer.metric.lookahead.horizon;
        let signal = self.station.signal(now).filter(|_| path_loss.trust() > 0.0);
        let forecast_dbm =
            signal.map(|signal| signal.forecast_dbm(then, self.distance_m(now, then), path_loss));
        self.station.status(now, forecast_dbm)
    }

    /// What is known `now` of its length `at` some time.
    fn distance_m(&self, now: Time, at: Time) -> Option<f64> {
        self.track.filter(|track| track.is_current(now)).map(|track| track.distance_m(at))
    }

    fn observe(&self, at: Time, heard: bool, observer: &mut Observer) {
        let distance_m = self.distance_m(at, at);
        observer.observe(
            Observation {
                at,
                interface: self.id.interface,
                neighbour: self.id.remote,
                heard,
                distance_m,
            },
            self.station.signal(at),
        );
    }

    fn weigh(&mut self, now: Time, observer: &Observer) {
        let channel = &observer.channels[self.id.interface];
        let outlook = Outlook {
            lq: self.loss.lq(),
            nlq: self.nlq,
            long_run_lq: self.loss.long_run_lq(),
            track: self.track.as_ref(),
            collisions: channel.collisions,
            our_reach: channel.range.reach(),
            their_range_m: self.range_m,
            signal: self.station.signal(now).map(|signal| (signal, &channel.levels)),
        };
        self.weight = observer.metric.weight(now, self.speed.mps(), &outlook);
    }

    pub fn state(&self, now: Time) -> LinkState {
        if self.liveness.has_answered(now) {
            LinkState::Symmetric
        } else if now >= self.heard_until || self.loss.lq() < MIN_RATIO {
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

    /// Whether it could be routed over, other than as a last resort.
    pub fn works(&self, now: Time) -> bool {
        self.cost(now).is_some() && !self.liveness.is_silent()
    }

    pub fn signal(&self, now: Time) -> Option<&SignalTrack> {
        self.station.signal(now)
    }

    pub fn bitrate_mbps(&self, now: Time) -> Option<f64> {
        self.station.status(now, None).tx_bitrate_mbps
    }

    /// `None` until rate control has had time to find the rate.
    pub fn busy_rate(&self, now: Time, channel: &Channel) -> Option<BusyRate> {
        let mbps = self.bitrate_mbps(now).filter(|_| self.station.has_settled(now))?;
        let distance_m = self.distance_m(now, now);
        let dbm = self.signal(now)?.forecast_dbm(now, distance_m, &channel.levels.path_loss);
        Some(BusyRate { mbps, dbm, distance_m })
    }

    /// Whether our HELLOs and our status still list the link.
    pub fn is_listed(&self, now: Time) -> bool {
        now < self.heard_until + LOST_NOTICE || self.liveness.has_answered(now)
    }

    pub fn is_forgotten(&self, now: Time) -> bool {
        now >= self.heard_until + MEMORY && !self.liveness.has_answered(now)
    }

    /// lq and nlq, which stay just usable while the link answers probes.
    pub fn ratios(&self, now: Time) -> (f64, f64) {
        let least = if self.liveness.has_answered(now) { MIN_RATIO } else { 0.0 };
        (self.loss.lq().max(least), self.nlq.max(least))
    }

    /// What multiplies its ETX.
    pub fn weight(&self) -> f64 {
        if self.liveness.is_silent() { LinkPrice::LAST_RESORT } else { self.weight }
    }

    /// `None` if it is unusable.
    pub fn cost(&self, now: Time) -> Option<f64> {
        let (lq, nlq) = self.ratios(now);
        let etx = etx(lq, nlq).filter(|_| self.is_symmetric(now))?;
        Some(etx * self.weight() * self.cost_multiplier)
    }

    /// What the link would be advertised at now, or `None` if it is unusable.
    pub fn price(&self, now: Time, mixed_mesh: bool) -> Option<LinkPrice> {
        let price = if mixed_mesh { LinkPrice::folded } else { LinkPrice::weighted };
        let weight = self.weight() * self.cost_multiplier;
        let (lq, nlq) = self.ratios(now);
        self.is_symmetric(now).then(|| price(lq, nlq, weight))?
    }
}
