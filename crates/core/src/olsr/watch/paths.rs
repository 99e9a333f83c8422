//! In which of the coming seconds there will be a path to each node, by any way at all.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use nalgebra::Vector3;

use super::seconds::{HORIZON_S, Seconds};
use crate::{
    forecast::{Course, Need, RadioModel},
    geo::LocalFrame,
    olsr::{Router, neighbourhood::Link},
    time::Time,
};

/// What a stream of 1 Mbit/s needs of a link that is the whole path, and of one that must leave
/// airtime for other hops.
const DIRECT: Need = Need { mbps: 2.0, over_hellos_db: 1.3 };
const RELAYED: Need = Need { mbps: 4.6, over_hellos_db: 2.0 };
/// With nothing else to go by, a link is taken to last while its ETX is under this.
const DECENT_ETX: f64 = 2.0;
/// A link this many times as long as a stream reaches shows that a position is wrong.
const IMPOSSIBLE_REACHES: f64 = 3.0;

/// A node's course, and its place at each coming second.
struct Flown {
    course: Course,
    places_m: [Vector3<f64>; HORIZON_S],
}

impl Flown {
    fn distance_m(&self, other: &Self, second: usize) -> f64 {
        (self.places_m[second] - other.places_m[second]).norm()
    }

    fn within(&self, other: &Self, reach_m: f64) -> Seconds {
        Seconds::when(|second| self.distance_m(other, second) <= reach_m)
    }
}

pub struct Paths<'a> {
    now: Time,
    router: &'a Router,
    /// For each interface.
    models: Vec<RadioModel>,
    /// Of the nodes whose course is known. Empty unless ours is.
    flown: BTreeMap<IpAddr, Flown>,
}

impl<'a> Paths<'a> {
    pub fn new(
        now: Time,
        router: &'a Router,
        models: Vec<RadioModel>,
        courses: &BTreeMap<IpAddr, Course>,
    ) -> Self {
        let frame = courses.get(&router.address()).map(|ours| LocalFrame::at(ours.position()));
        let flown = courses.iter().filter_map(|(&node, &course)| {
            Some((node, Flown { course, places_m: course.places_m(frame.as_ref()?, now) }))
        });
        Self { now, router, models, flown: flown.collect() }
    }

    /// When some path will lead to one of `targets`.
    pub fn path_to(&self, targets: &[IpAddr]) -> Seconds {
        let us = self.router.address();
        let mut onward: BTreeMap<IpAddr, Vec<IpAddr>> = BTreeMap::new();
        for (from, to, cost) in self.router.database().links() {
            if from != us && to != us && !cost.is_last_resort() {
                onward.entry(from).or_default().push(to);
            }
        }

        let mut reached = self.first_hops(targets);
        reached.insert(us, Seconds::ALL);
        let mut waiting: Vec<IpAddr> = reached.keys().copied().collect();
        let to_targets = |reached: &BTreeMap<_, _>| {
            targets
                .iter()
                .filter_map(|target| reached.get(target))
                .fold(Seconds::NONE, |all, &one| all | one)
        };
        while let Some(from) = waiting.pop().filter(|_| to_targets(&reached) != Seconds::ALL) {
            let so_far = reached[&from];
            for &to in onward.get(&from).into_iter().flatten() {
                let known = reached.entry(to).or_insert(Seconds::NONE);
                if *known | so_far != *known {
                    let better = *known | so_far & self.others_link(from, to);
                    if std::mem::replace(known, better) != better {
                        waiting.push(to);
                    }
                }
            }
        }
        to_targets(&reached)
    }

    /// Our own links, and those to nodes that we remember and are flying back to.
    fn first_hops(&self, targets: &[IpAddr]) -> BTreeMap<IpAddr, Seconds> {
        let need = |node| if targets.contains(&node) { DIRECT } else { RELAYED };
        let remembered = self.flown.iter().filter_map(|(&node, theirs)| {
            let within = self.ours()?.within(theirs, self.furthest_m(need(node))?);
            // One that is within reach already, and is no neighbour, is blocked or off.
            (!within.has_now()).then_some((node, within))
        });
        let mut hops: BTreeMap<_, _> = remembered.collect();
        for neighbour in self.router.neighbourhood().neighbours() {
            let links = neighbour.links.iter().filter(|link| link.works(self.now));
            let seconds =
                links.map(|link| self.own_link(neighbour.address, link, need(neighbour.address)));
            if let Some(seconds) = seconds.reduce(|one, other| one | other) {
                hops.insert(neighbour.address, seconds);
            }
        }
        hops
    }

    fn own_link(&self, neighbour: IpAddr, link: &Link, need: Need) -> Seconds {
        let (now, model) = (self.now, &self.models[link.id.interface]);
        let ends = self.ours().zip(self.flown.get(&neighbour));
        let is_foreseen = match link.forecast.is_measured(now, model) {
            true => model.floor_dbm.is_some(),
            false => ends.and(model.reach_m(need)).is_some(),
        };
        if !is_foreseen {
            let (lq, nlq) = link.ratios(now);
            return if lq * nlq * DECENT_ETX >= 1.0 { Seconds::ALL } else { Seconds::NONE };
        }
        Seconds::when(|second| {
            let distance_m = ends.map(|(ours, theirs)| ours.distance_m(theirs, second));
            let ahead = Duration::from_secs(second as u64);
            link.forecast.carries(need, now, ahead, distance_m, model)
        })
    }

    /// A link between two other nodes lasts unless we can see that it will not. One between nodes at
    /// rest may have better antennas than ours, and nothing is about to change it.
    fn others_link(&self, from: IpAddr, to: IpAddr) -> Seconds {
        let foreseen = || {
            let settled = |node| self.flown.get(&node).filter(|flown| flown.course.is_settled());
            let (one, other) = (settled(from)?, settled(to)?);
            let is_static = one.course.is_at_rest() && other.course.is_at_rest();
            let reach_m = self.furthest_m(RELAYED).filter(|_| !is_static)?;
            (one.distance_m(other, 0) < IMPOSSIBLE_REACHES * reach_m)
                .then(|| one.within(other, reach_m))
        };
        foreseen().unwrap_or(Seconds::ALL)
    }

    fn ours(&self) -> Option<&Flown> {
        self.flown.get(&self.router.address())
    }

    pub fn reach_m(&self) -> Option<f64> {
        self.furthest_m(DIRECT)
    }

    fn furthest_m(&self, need: Need) -> Option<f64> {
        self.models.iter().filter_map(|model| model.reach_m(need)).reduce(f64::max)
    }
}
