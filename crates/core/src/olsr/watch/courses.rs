//! Where each node that we know the position of will be.

use std::{collections::BTreeMap, net::IpAddr};

use nalgebra::Vector3;

use super::seconds::{HORIZON_S, Seconds};
use crate::{
    forecast::{Course, Mission},
    geo::LocalFrame,
    olsr::Router,
    time::Time,
};

#[derive(Debug, Default)]
pub struct Courses {
    /// By main address. Ours is among them.
    by_node: BTreeMap<IpAddr, Course>,
    mission: Mission,
}

/// A node's course, and its place at each coming second.
pub struct Flown {
    pub course: Course,
    places_m: [Vector3<f64>; HORIZON_S],
}

impl Flown {
    pub fn distance_m(&self, other: &Self, second: usize) -> f64 {
        (self.places_m[second] - other.places_m[second]).norm()
    }

    pub fn within(&self, other: &Self, reach_m: f64) -> Seconds {
        Seconds::when(|second| self.distance_m(other, second) <= reach_m)
    }
}

impl Courses {
    pub fn follow(&mut self, now: Time, router: &Router) {
        let (neighbourhood, courses) = (router.neighbourhood(), &mut self.by_node);
        let mut follow = |node, (at, fix)| {
            courses.insert(node, Course::follow(courses.get(&node).copied(), at, fix));
        };
        let ours = neighbourhood.fix().to_send(now);
        ours.inspect(|aged| follow(router.address(), (now.before(aged.age), aged.fix)));

        for neighbour in neighbourhood.neighbours() {
            let fixes = neighbour.links.iter().filter_map(|link| link.fix);
            fixes.max_by_key(|&(at, _)| at).inspect(|&fix| follow(neighbour.address, fix));
        }
        courses.retain(|&node, course| match neighbourhood.get(node) {
            _ if node == router.address() => ours.is_some(),
            // It has lost its fix, and may be anywhere.
            Some(neighbour) if neighbour.links.iter().all(|link| link.fix.is_none()) => false,
            Some(_) => course.holds(now),
            None => course.holds(now) && router.database().path_to(node).is_some(),
        });
        if let Some(course) = courses.get(&router.address()) {
            self.mission.follow(now, course, &neighbourhood.fix().waypoints);
        }
    }

    /// Empty unless our own course is known.
    pub fn fly(&self, now: Time, router: &Router) -> BTreeMap<IpAddr, Flown> {
        let us = router.address();
        let Some(ours) = self.by_node.get(&us) else { return BTreeMap::new() };
        let frame = LocalFrame::at(ours.position());
        let planned = self.mission.places_m(now, &frame, &router.neighbourhood().fix().waypoints);
        let flown = self.by_node.iter().map(|(&node, &course)| {
            let planned = planned.filter(|_| node == us);
            let places_m = planned.unwrap_or_else(|| course.places_m(&frame, now));
            (node, Flown { course, places_m })
        });
        flown.collect()
    }
}
