//! The neighbourhood: the nodes that we hear, how well, and whom they hear (RFC 3626 sections 7
//! and 8).

mod hearing;
mod link;
mod listing;
mod liveness;
mod loss;
pub mod mpr;
mod neighbour;
mod observer;
mod outlets;
mod own_fix;
mod standby;
mod station;
mod stretch;
mod turns;

use std::{net::IpAddr, time::Duration};

use polsr_api::{LinkState, RadioFigures, RadioStatus};

pub use self::{
    link::{Link, LinkId},
    neighbour::{Neighbour, TwoHop},
    observer::{Observation, Reading},
    outlets::Outlet,
    own_fix::OwnFix,
};
use self::{observer::Observer, stretch::Stretch};
use super::{Interface, Settings, addresses::rank, identity::Renumbering, limits};
use crate::{
    forecast::{Land, Need, RadioLearner, airtime},
    metric::{Metric, MetricKind},
    time::Time,
};

/// More neighbours than this are a crowd.
const CROWD: usize = 12;
/// Two tries of each packet at 6 Mbit/s.
const WEAK_COST: f64 = 2.0 * airtime::of_try(6.0);

#[derive(Debug)]
pub struct Neighbourhood {
    /// In order of address.
    neighbours: Vec<Neighbour>,
    observer: Observer,
    fix: OwnFix,
}

/// The symmetric neighbour that a packet came from.
#[derive(Clone, Copy)]
pub struct LastHop {
    pub address: IpAddr,
    pub is_selector: bool,
}

impl Neighbourhood {
    pub fn new(settings: &Settings, interfaces: usize) -> Self {
        Self {
            neighbours: Vec::new(),
            observer: Observer::new(settings.link_metric(), interfaces),
            fix: OwnFix::new(settings.fix_timeout),
        }
    }

    pub fn set_settings(&mut self, settings: &Settings) {
        self.observer.metric = settings.link_metric();
        self.fix.timeout = settings.fix_timeout;
    }

    pub fn set_interfaces(&mut self, interfaces: &[Interface], moves: &Renumbering) {
        for neighbour in &mut self.neighbours {
            neighbour.links.retain_mut(|link| {
                let Some(interface) = moves.new_index[link.id.interface] else { return false };
                (link.id.interface, link.cost_multiplier) =
                    (interface, interfaces[interface].cost_multiplier);
                true
            });
            neighbour.needs_review = true;
        }
        moves.apply(&mut self.observer.radios);
    }

    pub fn metric(&self) -> &Metric {
        &self.observer.metric
    }

    pub fn land(&self) -> Option<&Land> {
        self.observer.land.as_ref()
    }

    /// Each link meets it with its next HELLO.
    pub fn set_land(&mut self, land: Option<Land>) {
        self.observer.land = land;
    }

    /// What each interface has learned.
    pub fn radios(&self) -> &[RadioLearner] {
        &self.observer.radios
    }

    fn links_on(&self, interface: usize) -> impl Iterator<Item = &Link> {
        let links = self.neighbours.iter().flat_map(|neighbour| &neighbour.links);
        links.filter(move |link| link.id.interface == interface)
    }

    /// That of the interface's best link.
    pub fn link_state(&self, now: Time, interface: usize) -> LinkState {
        let has = |state: &LinkState| self.links_on(interface).any(|it| it.state(now) == *state);
        [LinkState::Symmetric, LinkState::Asymmetric]
            .into_iter()
            .find(has)
            .unwrap_or(LinkState::Lost)
    }

    pub fn sound_stretches(&self, interface: usize) -> impl Iterator<Item = Stretch> {
        self.links_on(interface).filter_map(|link| link.stretch)
    }

    /// The middle one of the ranges that an interface's neighbours have learned.
    fn told_range_m(&self, interface: usize) -> Option<f64> {
        let mut ranges_m: Vec<f64> =
            self.links_on(interface).filter_map(|link| link.range_m).collect();
        ranges_m.sort_by(f64::total_cmp);
        ranges_m.get(ranges_m.len() / 2).copied()
    }

    pub fn fix(&self) -> &OwnFix {
        &self.fix
    }

    pub fn fix_mut(&mut self) -> &mut OwnFix {
        &mut self.fix
    }

    pub fn take_observations(&mut self) -> impl Iterator<Item = Observation> {
        self.observer.take()
    }

    pub fn take_readings(&mut self) -> impl Iterator<Item = Reading> {
        self.observer.readings.get_or_insert_default().drain(..)
    }

    /// Says whether there is such a link.
    pub fn set_figures(&mut self, now: Time, id: LinkId, figures: RadioFigures) -> bool {
        self.neighbours.iter_mut().any(|neighbour| {
            let in_use = neighbour.link_in_use() == Some(id);
            let Some(link) = neighbour.link_mut(id) else { return false };
            link.set_figures(now, figures, in_use, &mut self.observer);
            neighbour.needs_review = true;
            true
        })
    }

    pub fn radio(&self, now: Time, link: &Link) -> RadioStatus {
        link.radio(now, &self.observer)
    }

    /// In order of address.
    pub fn neighbours(&self) -> &[Neighbour] {
        &self.neighbours
    }

    /// The nodes that we have heard lately, and so share the channel with.
    pub fn heard_count(&self) -> usize {
        self.neighbours.len()
    }

    pub fn get(&self, address: IpAddr) -> Option<&Neighbour> {
        self.find(address).ok().map(|index| &self.neighbours[index])
    }

    /// Where a neighbour is, or else where it would go.
    fn find(&self, address: IpAddr) -> Result<usize, usize> {
        self.neighbours.binary_search_by_key(&rank(address), |neighbour| rank(neighbour.address))
    }

    /// Whether a symmetric neighbour runs another daemon, which cannot read link weights.
    pub fn has_foreigner(&self, now: Time) -> bool {
        let mut links = self.neighbours.iter().flat_map(|each| each.symmetric_links(now));
        links.any(|link| !link.sends_beacons)
    }

    /// Lets each interface learn from all its links at once. Call it at every beat.
    pub fn survey(&mut self, now: Time) {
        for interface in 0..self.observer.radios.len() {
            let symmetric = self.links_on(interface).filter(|link| link.is_symmetric(now));
            let model = self.observer.radios[interface].model();
            let links = Vec::from_iter(symmetric.map(|link| link.surveyed(now, model)));
            let told_m = self.told_range_m(interface);
            self.observer.radios[interface].survey(&links, told_m);
        }
    }

    /// The share of HELLOs that collisions take, on the interface where that is worst.
    pub fn collisions(&self) -> f64 {
        self.observer.radios.iter().map(|radio| radio.model().collisions).fold(0.0, f64::max)
    }

    /// Says whether that is a change.
    pub fn set_traffic(&mut self, carries_traffic: impl Fn(LinkId) -> bool) -> bool {
        let links = self.neighbours.iter_mut().flat_map(|neighbour| &mut neighbour.links);
        links.fold(false, |changed, link| link.set_traffic(carries_traffic(link.id)) | changed)
    }

    pub fn carries_traffic(&self) -> bool {
        self.neighbours.iter().any(Neighbour::carries_traffic)
    }

    /// Whether traffic is on a link whose signal is giving out, so that the others' are worth knowing.
    /// A crowd's answers would cost more than they tell.
    pub fn needs_way_out(&self, now: Time) -> bool {
        let is_weak = |link: &Link| {
            link.forecast.was_measured(self.observer.radios[link.id.interface].model())
                && link.cost(now).is_none_or(|cost| cost > WEAK_COST * link.cost_multiplier)
        };
        let busy = self.neighbours.iter().filter(|neighbour| neighbour.carries_traffic());
        self.metric().kind == MetricKind::Lookahead
            && self.heard_count() <= CROWD
            && busy.flat_map(|each| &each.links).any(is_weak)
    }

    pub fn expect_answers(&mut self, now: Time) {
        let links = self.neighbours.iter_mut().flat_map(|neighbour| &mut neighbour.links);
        links.for_each(|link| link.expect_answer(now));
    }

    /// What a packet will take on a link in the next two seconds, if anything says how fast it is.
    pub fn airtime_ahead(&self, now: Time, id: LinkId) -> Option<f64> {
        let link = self.links_on(id.interface).find(|link| link.id == id)?;
        link.airtime_ahead(now, Duration::from_secs(1), &self.observer)
    }

    /// How far a usual link carries the usual stream, on the interface where that is furthest.
    pub fn usual_reach_m(&self) -> Option<f64> {
        self.radios().iter().filter_map(|it| it.model().reach_m(Need::usual())).reduce(f64::max)
    }

    /// How far this one does, by the signal that it has shown.
    pub fn reach_m(&self, now: Time, id: LinkId) -> Option<f64> {
        let model = self.radios().get(id.interface)?.model();
        let link = self.links_on(id.interface).find(|link| link.id == id)?.surveyed(now, model);
        let more_db = link.usual_snr_db - model.snr_db(Some(link.distance_m?));
        Some(model.reach_m(Need::usual())? * model.stretch(more_db))
    }

    /// What a packet takes now, on the link that most of an interface's traffic leaves by.
    pub fn busy_airtime(&self, now: Time, interface: usize) -> Option<f64> {
        let in_use = self.neighbours.iter().filter_map(|neighbour| {
            neighbour.links.iter().find(|link| neighbour.link_in_use() == Some(link.id))
        });
        let busy = in_use.filter(|link| link.id.interface == interface && link.carries_traffic);
        let busiest = busy.max_by_key(|link| link.frames_lately(now))?;
        busiest.airtime_ahead(now, Duration::ZERO, &self.observer)
    }

    /// Of the symmetric links that have settled.
    pub fn nlqs(&self, now: Time) -> Vec<f64> {
        let links = self.neighbours.iter().flat_map(|neighbour| neighbour.symmetric_links(now));
        links.filter(|link| !link.is_forming()).map(|link| link.nlq).collect()
    }

    pub fn set_mixed_mesh(&mut self, is_mixed_mesh: bool) {
        self.observer.is_mixed_mesh = is_mixed_mesh;
    }

    /// The neighbours that price their links otherwise than we do.
    pub fn on_other_metrics(&self, now: Time) -> impl Iterator<Item = (IpAddr, MetricKind)> {
        self.neighbours.iter().filter_map(move |neighbour| {
            let theirs = neighbour.symmetric_links(now).find_map(|link| link.their_metric)?;
            (theirs != self.metric().kind).then_some((neighbour.address, theirs))
        })
    }

    /// The neighbours that we send traffic to.
    pub fn busy_hops(&self) -> Vec<IpAddr> {
        let busy = self.neighbours.iter().filter(|neighbour| neighbour.carries_traffic());
        busy.map(|neighbour| neighbour.address).collect()
    }

    /// Any packet is a sign of life from its link.
    pub fn hear_from(&mut self, now: Time, id: LinkId) -> Option<LastHop> {
        self.neighbours.iter_mut().find_map(|neighbour| {
            let link = neighbour.link_mut(id)?;
            let was_silent = link.liveness.hear();
            let is_symmetric = link.is_symmetric(now);
            neighbour.needs_review |= was_silent;
            is_symmetric
                .then(|| LastHop { address: id.remote, is_selector: neighbour.is_selector(now) })
        })
    }

    /// Takes a sign of life that was sent in answer to a probe. On a link without traffic we sent
    /// none, so it was another node's.
    pub fn hear_answer(&mut self, now: Time, id: LinkId) {
        let link = self.neighbours.iter_mut().find_map(|neighbour| neighbour.link_mut(id));
        if let Some(link) = link.filter(|link| link.carries_traffic) {
            link.liveness.hear_probe_answer(now);
        }
    }

    /// Counts the HELLOs that are overdue, and gives the links to probe now.
    pub fn check_links(&mut self, now: Time, can_probe: bool) -> Vec<LinkId> {
        let mut to_probe = Vec::new();
        for neighbour in &mut self.neighbours {
            neighbour.count_misses(now, &mut self.observer);
            for link in neighbour.links.iter_mut().filter(|link| link.liveness.next_probe() <= now)
            {
                if link.liveness.take_probe(now, can_probe) {
                    to_probe.push(link.id);
                } else {
                    neighbour.needs_review = true;
                }
            }
        }
        to_probe
    }

    /// The neighbours whose links have changed since this was last asked.
    pub fn take_changed(&mut self) -> Vec<IpAddr> {
        let take =
            |each: &mut Neighbour| std::mem::take(&mut each.needs_review).then_some(each.address);
        self.neighbours.iter_mut().filter_map(take).collect()
    }

    pub fn set_advertised_link(&mut self, neighbour: IpAddr, link: Option<LinkId>) {
        if let Ok(index) = self.find(neighbour) {
            self.neighbours[index].advertised_link = link;
        }
    }

    pub fn set_next_hops(&mut self, is_next_hop: impl Fn(IpAddr) -> bool) {
        self.neighbours.iter_mut().for_each(|each| each.is_next_hop = is_next_hop(each.address));
    }

    pub fn expire(&mut self, now: Time) {
        // When room is short, those that do not hear us make way at once.
        let is_full = self.neighbours.len() >= limits::NEIGHBOURS;
        self.neighbours.retain_mut(|neighbour| {
            neighbour.expire(now)
                && (!is_full || neighbour.advertised_link.is_some() || neighbour.is_symmetric(now))
        });
    }

    pub fn deadline(&self) -> Time {
        self.neighbours.iter().map(Neighbour::deadline).min().unwrap_or(Time::NEVER)
    }
}
