//! Forecasts how long this node will keep any path to one address, and says when to warn the pilot.
//!
//! It only reads the router. Each node that we hear, or last heard at rest, is flown a minute ahead,
//! and each link is judged against the reach that our radios have shown.

mod alarm;
mod edges;
mod memory;
mod paths;
mod seconds;

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use polsr_api::{WatchState, WatchStatus};

use self::{alarm::Alarm, paths::Paths};
pub use self::{alarm::Alert, memory::ReachMemory};
use super::Router;
use crate::{forecast::Course, time::Time};

#[derive(Debug)]
pub struct Watch {
    address: IpAddr,
    /// How long before a loss to warn.
    pub lead: Duration,
    /// By main address. Ours is among them.
    courses: BTreeMap<IpAddr, Course>,
    /// Once the address has been a node's, a gateway's default route is no path to it.
    is_node: bool,
    alarm: Alarm,
    status: WatchStatus,
}

impl Watch {
    pub const DEFAULT_LEAD: Duration = Duration::from_secs(10);
    /// How often to update.
    pub const INTERVAL: Duration = Duration::from_millis(450);

    pub fn new(address: IpAddr, lead: Duration) -> Self {
        let status =
            WatchStatus { address, state: WatchState::Waiting, seconds_left: None, reach_m: None };
        let (courses, alarm) = Default::default();
        Self { address, lead, courses, is_node: false, alarm, status }
    }

    pub fn status(&self) -> WatchStatus {
        self.status
    }

    /// Call this once the routes are up to date and `memory` has learned.
    pub fn update(&mut self, now: Time, router: &Router, memory: &ReachMemory) -> Option<Alert> {
        self.follow(now, router);
        let targets = self.targets(router);
        let has_path = targets.iter().any(|&node| router.database().path_to(node).is_some());

        let forecast = Paths::new(now, router, memory.models(router), &self.courses);
        self.status.reach_m = forecast.reach_m();
        let seconds_left =
            if has_path { forecast.path_to(&targets).first_gap_s() } else { Some(0) };
        // A link that is still forming, as at each start, has not been lost.
        if self.status.state == WatchState::Waiting && seconds_left == Some(0) {
            return None;
        }
        let alert = self.alarm.update(now, seconds_left, self.lead);
        self.status.seconds_left = seconds_left.map(f64::from);
        self.status.state = match (self.alarm.is_raised(), has_path) {
            (false, _) => WatchState::Clear,
            (true, true) => WatchState::Near,
            (true, false) => WatchState::Lost,
        };
        alert
    }

    /// The nodes that own the address, or else announce the narrowest network that holds it.
    fn targets(&mut self, router: &Router) -> Vec<IpAddr> {
        let database = router.database();
        let is_ours = router.interfaces().iter().any(|interface| interface.address == self.address);
        let node = if is_ours { router.address() } else { database.main_address(self.address) };
        self.is_node |= database.path_to(node).is_some();
        if self.is_node { vec![node] } else { database.gateways_to(self.address) }
    }

    fn follow(&mut self, now: Time, router: &Router) {
        let neighbourhood = router.neighbourhood();
        let mut follow = |node, (at, fix)| {
            self.courses.insert(node, Course::follow(self.courses.get(&node).copied(), at, fix));
        };
        let ours = neighbourhood.fix().to_send(now);
        ours.inspect(|aged| follow(router.address(), (now.before(aged.age), aged.fix)));

        for neighbour in neighbourhood.neighbours() {
            let fixes = neighbour.links.iter().filter_map(|link| link.fix);
            fixes.max_by_key(|&(at, _)| at).inspect(|&fix| follow(neighbour.address, fix));
        }
        self.courses.retain(|&node, course| match neighbourhood.get(node) {
            _ if node == router.address() => ours.is_some(),
            // It has lost its fix, and may be anywhere.
            Some(neighbour) if neighbour.links.iter().all(|link| link.fix.is_none()) => false,
            Some(_) => course.holds(now),
            None => course.holds(now) && router.database().path_to(node).is_some(),
        });
    }
}
