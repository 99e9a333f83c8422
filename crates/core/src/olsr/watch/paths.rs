//! In which of the coming seconds there will be a path to each node, by any way at all.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use super::{
    ReachMemory,
    courses::{Courses, Flown},
    seconds::Seconds,
};
use crate::{
    forecast::{Need, RadioModel},
    olsr::{
        Router,
        neighbourhood::{Link, Neighbour},
    },
    time::Time,
};

/// The share of the channel that a stream can have on a link that is the whole path, and on one that
/// must leave airtime for other hops. Each with the signal that it needs beyond that of HELLOs, in dB.
const DIRECT: (f64, f64) = (0.53, 1.3);
const RELAYED: (f64, f64) = (0.246, 2.0);
/// With nothing else to go by, a link is taken to last while its ETX is under this.
const DECENT_ETX: f64 = 2.0;
/// A link this many times as long as a stream reaches shows that a position is wrong.
const IMPOSSIBLE_REACHES: f64 = 3.0;

/// A shorter gap only grazes the edge, within the forecast's error. A reach by the driver's signal
/// already leaves room for fades, so its gaps are longer than the true ones.
const LOSS_S: u32 = 8;
const MEASURED_LOSS_S: u32 = 14;

/// What the forecast of a link goes by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Basis {
    Nothing,
    Signal,
    Positions,
}

pub struct Paths<'a> {
    now: Time,
    router: &'a Router,
    /// For each interface.
    models: Vec<RadioModel>,
    flown: BTreeMap<IpAddr, Flown>,
    direct: Need,
    relayed: Need,
}

type Reached = BTreeMap<IpAddr, Seconds>;

impl<'a> Paths<'a> {
    pub fn new(
        now: Time,
        router: &'a Router,
        memory: &ReachMemory,
        courses: &Courses,
        stream_kbps: u32,
    ) -> Self {
        let [direct, relayed] = [DIRECT, RELAYED]
            .map(|(share, over_hellos_db)| Need::new(stream_kbps, share, over_hellos_db));
        let (models, flown) = (memory.models(router), courses.fly(now, router));
        Self { now, router, models, flown, direct, relayed }
    }

    /// Counts only the paths that are safe from the rarer fades too.
    pub fn surely(self) -> Self {
        Self { direct: self.direct.surely(), relayed: self.relayed.surely(), ..self }
    }

    /// The shortest gap that is a loss.
    pub fn loss_s(&self) -> u32 {
        let is_measured = self.models.iter().any(|model| model.metre_dbm.is_some());
        if is_measured { MEASURED_LOSS_S } else { LOSS_S }
    }

    /// When some path will lead to one of `targets`, that does not start with a `shunned` neighbour.
    pub fn path_to(&self, targets: &[IpAddr], shunned: &[IpAddr]) -> Seconds {
        let mut hops = self
            .first_hops(|node| if targets.contains(&node) { self.direct } else { self.relayed });
        hops.retain(|node, _| !shunned.contains(node));
        let to_targets = |reached: &Reached| {
            let each = targets.iter().filter_map(|target| reached.get(target));
            each.fold(Seconds::NONE, |all, &one| all | one)
        };
        to_targets(&self.spread(hops, |reached| to_targets(reached) == Seconds::ALL))
    }

    pub fn to_each_node(&self) -> Reached {
        let mut reached = self.spread(self.first_hops(|_| self.relayed), |_| false);
        for (node, direct) in self.first_hops(|_| self.direct) {
            reached.entry(node).and_modify(|relayed| *relayed = *relayed | direct);
        }
        reached
    }

    /// Goes on from the first hops over the others' links, until it `is_done`.
    fn spread(&self, mut reached: Reached, is_done: impl Fn(&Reached) -> bool) -> Reached {
        let us = self.router.address();
        let mut onward: BTreeMap<IpAddr, Vec<IpAddr>> = BTreeMap::new();
        for (from, to, cost) in self.router.database().links() {
            if from != us && to != us && !cost.is_last_resort() {
                onward.entry(from).or_default().push(to);
            }
        }

        reached.insert(us, Seconds::ALL);
        let mut waiting: Vec<IpAddr> = reached.keys().copied().collect();
        while let Some(from) = waiting.pop().filter(|_| !is_done(&reached)) {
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
        reached
    }

    /// Our own links, and those to nodes that we remember and are flying back to.
    fn first_hops(&self, need: impl Fn(IpAddr) -> Need) -> Reached {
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

    pub fn basis(&self, neighbour: &Neighbour) -> Basis {
        let bases = neighbour.links.iter().map(|link| self.link_basis(neighbour.address, link));
        bases.max().unwrap_or(Basis::Nothing)
    }

    fn link_basis(&self, neighbour: IpAddr, link: &Link) -> Basis {
        let model = &self.models[link.id.interface];
        let is_placed = self.ours().and(self.flown.get(&neighbour)).is_some();
        let has_signal = link.forecast.is_measured(self.now, model);
        let is_foreseen = match has_signal {
            true => model.floor_dbm.is_some(),
            false => is_placed && model.reach_m(self.direct).is_some(),
        };
        match (is_foreseen, is_placed) {
            (false, _) => Basis::Nothing,
            (true, false) => Basis::Signal,
            (true, true) => Basis::Positions,
        }
    }

    fn own_link(&self, neighbour: IpAddr, link: &Link, need: Need) -> Seconds {
        let (now, model) = (self.now, &self.models[link.id.interface]);
        let ends = self.ours().zip(self.flown.get(&neighbour));
        if self.link_basis(neighbour, link) == Basis::Nothing {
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
            let reach_m = self.furthest_m(self.relayed).filter(|_| !is_static)?;
            (one.distance_m(other, 0) < IMPOSSIBLE_REACHES * reach_m)
                .then(|| one.within(other, reach_m))
        };
        foreseen().unwrap_or(Seconds::ALL)
    }

    fn ours(&self) -> Option<&Flown> {
        self.flown.get(&self.router.address())
    }

    pub fn reach_m(&self) -> Option<f64> {
        self.furthest_m(self.direct)
    }

    fn furthest_m(&self, need: Need) -> Option<f64> {
        self.models.iter().filter_map(|model| model.reach_m(need)).reduce(f64::max)
    }
}
