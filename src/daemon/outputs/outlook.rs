//! What each path will carry and for how long, for status and for whoever follows the bulletins.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use polsr_api::{NodeStatus, PathStatus, Snapshot, WatchStatus};
use polsr_core::{
    olsr::{Adviser, Lifetimes, Overload, ReachMemory, Route, Router, Watch},
    time::Time,
};

use super::bulletins::{Bulletin, Bulletins};
use crate::daemon::process::Faults;

/// Half of the time between a driver's reports.
const BULLETIN_GAP: Duration = Duration::from_millis(100);
/// An overload stays a fault for this long, so that one that comes and goes is logged once.
const OVERLOAD_HOLDS: Duration = Duration::from_secs(3);

pub struct Outlook {
    pub stream_kbps: u32,
    bulletins: Bulletins,
    adviser: Adviser,
    lifetimes: Lifetimes,
    seconds_left: BTreeMap<IpAddr, u32>,
    overloads: BTreeMap<IpAddr, (Time, Overload)>,
    next_review: Time,
    next_lifetimes: Time,
    next_bulletin: Time,
    faults: Faults,
}

impl Outlook {
    pub fn new(bulletins: Bulletins, faults: Faults) -> Self {
        Self {
            stream_kbps: Watch::DEFAULT_STREAM_KBPS,
            bulletins,
            adviser: Adviser::default(),
            lifetimes: Lifetimes::default(),
            seconds_left: BTreeMap::new(),
            overloads: BTreeMap::new(),
            next_review: Time::ZERO,
            next_lifetimes: Time::ZERO,
            next_bulletin: Time::ZERO,
            faults,
        }
    }

    pub fn deadline(&self) -> Time {
        if self.bulletins.are_read() { self.next_bulletin } else { Time::NEVER }
    }

    pub fn review_overloads(&mut self, now: Time, router: &Router) {
        if now < self.next_review {
            return;
        }
        self.next_review = now + Watch::INTERVAL;
        self.adviser.tidy(router);
        let found = Adviser::overloads(now, router).into_iter();
        self.overloads.extend(found.map(|overload| (overload.node, (now, overload))));
        self.overloads.retain(|_, (seen, _)| now - *seen < OVERLOAD_HOLDS);
        let faults = self.overloads.values().map(|(_, Overload { node, limit_kbps })| {
            let cause = limit_kbps.map_or("the channel is full there".into(), |kbps| {
                format!("about {kbps} kbit/s get through")
            });
            format!("the path through {node} is overloaded ({cause}; send less)")
        });
        self.faults.report("overloads", faults);
    }

    /// Call this once the [`Outlook::deadline`] has come.
    pub fn publish(
        &mut self,
        now: Time,
        router: &Router,
        memory: &ReachMemory,
        watches: Vec<WatchStatus>,
    ) {
        self.next_bulletin = now + BULLETIN_GAP;
        if self.next_lifetimes <= now {
            self.next_lifetimes = now + Watch::INTERVAL;
            self.seconds_left = self.lifetimes.seconds_left(now, router, memory, self.stream_kbps);
        }
        let (to_nodes, others): (Vec<&Route>, Vec<_>) =
            router.routes().iter().partition(|route| route.destination == route.node.into());
        let paths = to_nodes.into_iter().map(|route| PathStatus {
            to: route.node,
            next_hop: Some(route.next_hop),
            hops: Some(route.hops),
            send_kbps: self.adviser.send_kbps(now, router, route.node),
            seconds_left: self.seconds_left.get(&route.node).copied(),
        });
        let networks = others.into_iter().map(|route| (route.destination, route.node)).collect();
        let paths = paths.collect();
        let is_news = |node: &NodeStatus| node.name.is_some() || !router.reaches(node.address);
        let nodes = router.nodes(now).skip(1).filter(is_news).collect();
        self.bulletins.publish(Bulletin { paths, networks, watches, nodes });
    }

    pub fn describe(
        &mut self,
        now: Time,
        router: &Router,
        memory: &ReachMemory,
        snapshot: &mut Snapshot,
    ) {
        self.lifetimes.describe(now, router, (memory, self.stream_kbps), snapshot);
        self.adviser.describe(now, router, snapshot);
        snapshot.overloaded = self.overloads.keys().copied().collect();
    }
}
