//! Where each node that we know the position of will be.

use std::{cell::OnceCell, collections::BTreeMap, net::IpAddr};

use nalgebra::Vector3;
use polsr_terrain::Point;

use super::seconds::{HORIZON_S, Seconds};
use crate::{
    forecast::{Course, Land, Mission, loss_at_db},
    geo::LocalFrame,
    olsr::Router,
    time::Time,
};

/// The seconds at which the map is looked at: closely where a warning is decided, and then seldom.
const LOOKS_S: [usize; 16] = [0, 1, 2, 4, 6, 8, 10, 11, 12, 14, 17, 21, 26, 33, 45, HORIZON_S - 1];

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
    /// Where its position is, in the same frame.
    start_m: Vector3<f64>,
    is_planned: bool,
    /// At each of `LOOKS_S`, once a link has asked. `None` without an altitude.
    points: OnceCell<Option<[Point; LOOKS_S.len()]>>,
}

/// What the map says that hills will take from a link.
pub struct Shadows([f64; LOOKS_S.len()]);

impl Shadows {
    pub fn loss_db(&self, second: usize) -> f64 {
        loss_at_db(&LOOKS_S, &self.0, second as f64)
    }
}

impl Flown {
    pub fn distance_m(&self, other: &Self, second: usize) -> f64 {
        (self.places_m[second] - other.places_m[second]).norm()
    }

    pub fn within(&self, other: &Self, reach_m: f64) -> Seconds {
        Seconds::when(|second| self.distance_m(other, second) <= reach_m)
    }

    /// `None` unless both have an altitude.
    pub fn shadows(&self, other: &Self, land: &Land) -> Option<Shadows> {
        Some(Shadows(land.losses_db(self.points(land)?, other.points(land)?)))
    }

    /// Without a mission, as low as it may be.
    fn points(&self, land: &Land) -> Option<&[Point; LOOKS_S.len()]> {
        let move_m = |second: usize| {
            let sink_m = if self.is_planned { 0.0 } else { self.course.sink_m(second) };
            self.places_m[second] - self.start_m - Vector3::z() * sink_m
        };
        let look = || land.points(self.course.position(), LOOKS_S.map(move_m), self.is_planned);
        self.points.get_or_init(look).as_ref()
    }
}

impl Courses {
    pub fn follow(&mut self, now: Time, router: &Router) {
        let (neighbourhood, courses) = (router.neighbourhood(), &mut self.by_node);
        let mut follow = |node, (at, fix)| {
            courses.insert(node, Course::follow(courses.get(&node).copied(), at, fix));
        };
        let ours = neighbourhood.fix().timed(now);
        ours.inspect(|&fix| follow(router.address(), fix));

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
        for (node, member) in router.roster().members() {
            let is_far = neighbourhood.get(node).is_none_or(|it| !it.is_symmetric(now));
            let told = member.course(now).filter(|_| is_far && router.reaches(node));
            courses.extend(told.map(|course| (node, course)));
        }
        if let Some(course) = courses.get(&router.address()) {
            self.mission.follow(now, course, &neighbourhood.fix().waypoints);
        }
    }

    pub fn fly(&self, now: Time, router: &Router) -> BTreeMap<IpAddr, Flown> {
        let us = router.address();
        let Some(anchor) = self.by_node.get(&us).or(self.by_node.values().next()) else {
            return BTreeMap::new();
        };
        let frame = LocalFrame::at(anchor.position());
        let planned = self.mission.places_m(now, &frame, &router.neighbourhood().fix().waypoints);
        let flown = self.by_node.iter().map(|(&node, &course)| {
            let planned = planned.filter(|_| node == us);
            let start_m = course.place_m(&frame);
            let places_m = planned.unwrap_or_else(|| course.places_m(start_m, now));
            let (is_planned, points) = (planned.is_some(), OnceCell::new());
            (node, Flown { course, places_m, start_m, is_planned, points })
        });
        flown.collect()
    }
}
