//! In which of the coming seconds there will be a path to each node, by any way at all.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use nalgebra::Vector3;

use super::{
    course::Course,
    memory::{Limits, ReachMemory},
    rate_floor::Role,
    seconds::{HORIZON_S, Seconds},
    trend::Trend,
};
use crate::{
    geo::LocalFrame,
    metric::standard_m,
    olsr::{LinkId, Router, neighbourhood::Link},
    time::Time,
};

/// With nothing else to go by, a link is taken to last while its ETX is under this.
const DECENT_ETX: f64 = 2.0;
/// A link this many times as long as HELLOs reach shows that a position is wrong.
const IMPOSSIBLE_RANGES: f64 = 1.5;
/// HELLOs at 1 Mbit/s go about this many times as far as a stream.
const MOST_HELLO_REACHES: f64 = 2.2;

/// A link's signal overrules its length by as much as they differ beyond this, as with a better antenna.
const SHADOWING_DB: f64 = 2.0;

/// Of the margin that routing keeps for the next fade. Only a long fade is a loss.
const FADE_SHARE: f64 = 0.5;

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

pub struct Forecast<'a> {
    now: Time,
    router: &'a Router,
    /// For each interface.
    direct: Vec<Limits>,
    relayed: Vec<Limits>,
    trends: &'a BTreeMap<LinkId, Trend>,
    /// Of the nodes whose course is known. Empty unless ours is.
    flown: BTreeMap<IpAddr, Flown>,
}

impl<'a> Forecast<'a> {
    pub fn new(
        now: Time,
        router: &'a Router,
        memory: &ReachMemory,
        courses: &BTreeMap<IpAddr, Course>,
        trends: &'a BTreeMap<LinkId, Trend>,
    ) -> Self {
        let frame = courses.get(&router.address()).map(|ours| LocalFrame::at(ours.position()));
        let flown = courses.iter().filter_map(|(&node, &course)| {
            Some((node, Flown { course, places_m: course.places_m(frame.as_ref()?, now) }))
        });
        let [direct, relayed] = [Role::Direct, Role::Relayed].map(|role| {
            Vec::from_iter(
                (0..router.interfaces().len()).map(|index| memory.limits(router, index, role)),
            )
        });
        Self { now, router, direct, relayed, trends, flown: flown.collect() }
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
        let limits = |node| if targets.contains(&node) { &self.direct } else { &self.relayed };
        let remembered = self.flown.iter().filter_map(|(&node, theirs)| {
            let within = self.ours()?.within(theirs, furthest_m(limits(node))?);
            // One that is within reach already, and is no neighbour, is blocked or off.
            (!within.has_now()).then_some((node, within))
        });
        let mut hops: BTreeMap<_, _> = remembered.collect();
        for neighbour in self.router.neighbourhood().neighbours() {
            let links = neighbour.links.iter().filter(|link| link.works(self.now));
            let seconds = links.map(|link| {
                self.own_link(neighbour.address, link, limits(neighbour.address)[link.id.interface])
            });
            if let Some(seconds) = seconds.reduce(|one, other| one | other) {
                hops.insert(neighbour.address, seconds);
            }
        }
        hops
    }

    fn own_link(&self, neighbour: IpAddr, link: &Link, limits: Limits) -> Seconds {
        let by_distance =
            || Some(self.ours()?.within(self.flown.get(&neighbour)?, limits.furthest_m?));
        self.strong_enough(neighbour, link, limits).or_else(by_distance).unwrap_or_else(|| {
            let (lq, nlq) = link.ratios(self.now);
            if lq * nlq * DECENT_ETX >= 1.0 { Seconds::ALL } else { Seconds::NONE }
        })
    }

    fn strong_enough(&self, neighbour: IpAddr, link: &Link, limits: Limits) -> Option<Seconds> {
        let (signal, weakest_dbm) = link.signal(self.now).zip(limits.weakest_dbm)?;
        let path_loss = &self.router.neighbourhood().channels()[link.id.interface].levels.path_loss;
        let Some((ours, theirs)) = self.ours().zip(self.flown.get(&neighbour)) else {
            let trend = self.trends.get(&link.id)?;
            return Some(Seconds::when(|second| {
                trend.length_m(second as f64) <= standard_m(weakest_dbm)
            }));
        };
        Some(Seconds::when(|second| {
            let at = self.now + Duration::from_secs(second as u64);
            let distance_m = ours.distance_m(theirs, second);
            let by_signal_db = signal.forecast_dbm(at, Some(distance_m), path_loss) - weakest_dbm;
            let by_distance_db = limits.furthest_m.map_or(by_signal_db, |reach_m| {
                path_loss.slope_db() * (reach_m / distance_m).log10()
            });
            let margin_db =
                by_distance_db.max(by_signal_db - SHADOWING_DB).min(by_signal_db + SHADOWING_DB);
            margin_db >= FADE_SHARE * path_loss.fade_margin_db()
        }))
    }

    /// A link between two other nodes lasts unless we can see that it will not. One between nodes at
    /// rest may have better antennas than ours, and nothing is about to change it.
    fn others_link(&self, from: IpAddr, to: IpAddr) -> Seconds {
        let foreseen = || {
            let settled = |node| self.flown.get(&node).filter(|flown| flown.course.is_settled());
            let (one, other) = (settled(from)?, settled(to)?);
            let is_static = one.course.is_at_rest() && other.course.is_at_rest();
            let reach_m = furthest_m(&self.relayed).filter(|_| !is_static)?;
            let hellos_m =
                self.relayed.iter().filter_map(|limits| limits.hellos_m).reduce(f64::max);
            let impossible_m = IMPOSSIBLE_RANGES * hellos_m.unwrap_or(MOST_HELLO_REACHES * reach_m);
            (one.distance_m(other, 0) < impossible_m).then(|| one.within(other, reach_m))
        };
        foreseen().unwrap_or(Seconds::ALL)
    }

    fn ours(&self) -> Option<&Flown> {
        self.flown.get(&self.router.address())
    }

    pub fn reach_m(&self) -> Option<f64> {
        furthest_m(&self.direct)
    }
}

fn furthest_m(interfaces: &[Limits]) -> Option<f64> {
    interfaces.iter().filter_map(|limits| limits.furthest_m).reduce(f64::max)
}
