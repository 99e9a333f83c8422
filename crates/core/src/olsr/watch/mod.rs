//! Forecasts how long this node will keep any path to an address, and says when to warn the pilot.
//!
//! It only reads the router. Each node whose course we know is flown a minute ahead,
//! and each link is judged against the reach that its radios have shown.

mod alarm;
mod courses;
mod edges;
mod lifetimes;
mod memory;
mod paths;
mod seconds;

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use polsr_api::{WatchState, WatchStatus};

use self::{
    alarm::Alarm,
    courses::Courses,
    paths::{Basis, Paths},
};
pub use self::{alarm::Alert, lifetimes::Lifetimes, memory::ReachMemory};
use super::{Router, addresses::leads_to, limits};
use crate::time::Time;

#[derive(Debug)]
pub struct Watch {
    address: IpAddr,
    /// How long before a loss to warn.
    pub lead: Duration,
    /// The stream that a path must carry.
    pub stream_kbps: u32,
    courses: Courses,
    /// The most that the forecast of the link to each neighbour has had to go by.
    bases: BTreeMap<IpAddr, Basis>,
    /// Once the address has been a node's, or in a narrow network, a wider one is no path to it.
    least_prefix_len: u8,
    alarm: Alarm,
    status: WatchStatus,
}

impl Watch {
    pub const DEFAULT_LEAD: Duration = Duration::from_secs(10);
    pub const DEFAULT_STREAM_KBPS: u32 = 1000;
    /// How often to update.
    pub const INTERVAL: Duration = Duration::from_millis(450);

    pub fn new(address: IpAddr, lead: Duration) -> Self {
        let (state, stream_kbps) = (WatchState::Waiting, Self::DEFAULT_STREAM_KBPS);
        let status =
            WatchStatus { address, state, seconds_left: None, reach_m: None, warning: false };
        let (courses, bases, alarm) = Default::default();
        Self { address, lead, stream_kbps, courses, bases, least_prefix_len: 0, alarm, status }
    }

    pub fn status(&self) -> WatchStatus {
        self.status
    }

    /// Call this once the routes are up to date and `memory` has learned.
    pub fn update(&mut self, now: Time, router: &Router, memory: &ReachMemory) -> Option<Alert> {
        self.courses.follow(now, router);
        let targets = self.targets(router);
        let has_path = targets.iter().any(|&node| router.database().path_to(node).is_some());

        let forecast = Paths::new(now, router, memory, &self.courses, self.stream_kbps);
        self.status.reach_m = forecast.reach_m();
        let blinded = Self::blinded(&mut self.bases, router, &forecast);
        // The danger has not passed while even a short gap lies ahead, or fades are still likely.
        let (gap_s, forecast) = if self.alarm.is_raised() {
            (1, forecast.surely())
        } else {
            (forecast.loss_s(), forecast)
        };
        let left_without = |hops| forecast.seconds_left(&targets, hops, gap_s);
        let seconds_left = if has_path { left_without(&[]) } else { Some(0) };
        // A link that is still forming, as at each start, has not been lost.
        if self.status.state == WatchState::Waiting && seconds_left == Some(0) {
            return None;
        }
        let proven_left = if blinded.is_empty() { seconds_left } else { left_without(&blinded) };
        let is_near = |left| self.alarm.is_near(left, self.lead);
        let is_unknown = !is_near(seconds_left) && is_near(proven_left);

        // Not knowing raises no warning, and ends none.
        let believed_left =
            if self.alarm.is_raised() && is_unknown { Some(0) } else { seconds_left };
        let alert = self.alarm.update(now, believed_left, self.lead);
        self.status.seconds_left = seconds_left.filter(|_| !is_unknown).map(f64::from);
        self.status.warning = self.alarm.is_raised();
        self.status.state = match (self.alarm.is_raised(), has_path) {
            _ if is_unknown => WatchState::Unknown,
            (false, _) => WatchState::Clear,
            (true, true) => WatchState::Near,
            (true, false) => WatchState::Lost,
        };
        alert
    }

    /// The neighbours whose links have less to go by than they had, and so prove nothing.
    fn blinded(
        bases: &mut BTreeMap<IpAddr, Basis>,
        router: &Router,
        forecast: &Paths,
    ) -> Vec<IpAddr> {
        if bases.len() > limits::NODES {
            bases.clear();
        }
        let neighbours = router.neighbourhood().neighbours().iter();
        let has_less = neighbours.filter(|neighbour| {
            let basis = forecast.basis(neighbour);
            let best = bases.entry(neighbour.address).or_insert(basis);
            *best = basis.max(*best);
            basis < *best
        });
        has_less.map(|neighbour| neighbour.address).collect()
    }

    /// The nodes that own the address, or else announce the narrowest network that holds it.
    fn targets(&mut self, router: &Router) -> Vec<IpAddr> {
        let database = router.database();
        let is_ours = router.interfaces().iter().any(|interface| interface.address == self.address);
        let node = if is_ours { router.address() } else { database.main_address(self.address) };
        let networks = || database.networks().filter(|&(net, _)| leads_to(net, self.address));
        let narrowest = match database.path_to(node) {
            Some(_) => Some(u8::MAX),
            None => networks().map(|(network, _)| network.prefix_len()).max(),
        };
        self.least_prefix_len = self.least_prefix_len.max(narrowest.unwrap_or(0));
        let gateways = networks().filter(|(net, _)| net.prefix_len() == self.least_prefix_len);
        gateways.map(|(_, gateway)| gateway).chain([node]).collect()
    }
}
