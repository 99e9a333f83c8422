//! In which of the coming seconds there will be a path to each node, by any way at all.

use std::{cell::LazyCell, collections::BTreeMap, net::IpAddr, rc::Rc, time::Duration};

use super::{
    ReachMemory,
    courses::{Courses, Flown, Shadows},
    seconds::Seconds,
};
use crate::{
    forecast::{Hills, Land, Need, RadioModel, Span, USUAL_SLOPE_DB, airtime},
    olsr::{
        Router,
        neighbourhood::{Link, Neighbour},
        roster::Member,
    },
    time::Time,
};

/// With nothing else to go by, a link is taken to last while its ETX is under this.
const DECENT_ETX: f64 = 2.0;
/// A link this many times as long as a stream reaches shows that a position is wrong.
const IMPOSSIBLE_REACHES: f64 = 3.0;

/// A shorter gap only grazes the edge, within the forecast's error. A reach by the driver's signal
/// already leaves room for fades, so its gaps are longer than the true ones.
const LOSS_S: u32 = 8;
const MEASURED_LOSS_S: u32 = 14;
/// A hill's shadow has a sharp edge, so a gap that only hills make is a loss much sooner.
const SHADOW_LOSS_S: u32 = 3;
/// A hill that takes less than this is not in the way.
const SLIGHT_DB: f64 = 6.0;

/// What the forecast of a link goes by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Basis {
    Nothing,
    Signal,
    Positions,
}

#[derive(Clone)]
pub struct Paths<'a> {
    now: Time,
    router: &'a Router,
    /// For each interface.
    models: Vec<RadioModel>,
    flown: Rc<BTreeMap<IpAddr, Flown>>,
    land: Option<&'a Land>,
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
        let (direct, relayed) = (Need::direct(stream_kbps), Need::relayed(stream_kbps));
        let (models, flown) = (memory.models(router), Rc::new(courses.fly(now, router)));
        Self { now, router, models, flown, land: router.neighbourhood().land(), direct, relayed }
    }

    /// Counts only the paths that are safe from the rarer fades too.
    pub fn surely(self) -> Self {
        Self { direct: self.direct.surely(), relayed: self.relayed.surely(), ..self }
    }

    /// The shortest gap that is a loss.
    pub fn loss_s(&self) -> u32 {
        if self.is_measured() { MEASURED_LOSS_S } else { LOSS_S }
    }

    /// Whether a driver's figures have gone into our reach.
    fn is_measured(&self) -> bool {
        self.models.iter().any(|model| model.metre_dbm.is_some())
    }

    /// Until no path to `targets`, that does not start with a `shunned` neighbour, is left for `gap_s`.
    pub fn seconds_left(&self, targets: &[IpAddr], shunned: &[IpAddr], gap_s: u32) -> Option<u32> {
        let in_the_open = || self.in_the_open().path_to(targets, shunned);
        self.first_loss_s(self.path_to(targets, shunned), gap_s, in_the_open)
    }

    /// Of each node whose loss is in sight.
    pub fn seconds_left_to_each(&self) -> BTreeMap<IpAddr, u32> {
        let open = LazyCell::new(|| self.in_the_open().to_each_node());
        let left = |(node, seconds)| {
            let in_the_open = || open.get(&node).copied().unwrap_or(seconds);
            Some((node, self.first_loss_s(seconds, self.loss_s(), in_the_open)?))
        };
        self.to_each_node().into_iter().filter_map(left).collect()
    }

    fn first_loss_s(
        &self,
        seconds: Seconds,
        gap_s: u32,
        in_the_open: impl FnOnce() -> Seconds,
    ) -> Option<u32> {
        let left_s = seconds.first_gap_s(gap_s);
        if self.land.is_none()
            || gap_s <= SHADOW_LOSS_S
            || seconds.first_gap_s(SHADOW_LOSS_S) == left_s
        {
            return left_s;
        }
        let by_hills_s = (seconds | in_the_open().others()).first_gap_s(SHADOW_LOSS_S);
        left_s.into_iter().chain(by_hills_s).min()
    }

    fn in_the_open(&self) -> Self {
        Self { land: None, ..self.clone() }
    }

    fn path_to(&self, targets: &[IpAddr], shunned: &[IpAddr]) -> Seconds {
        let mut hops = self
            .first_hops(|node| if targets.contains(&node) { self.direct } else { self.relayed });
        hops.retain(|node, _| !shunned.contains(node));
        let to_targets = |reached: &Reached| {
            let each = targets.iter().filter_map(|target| reached.get(target));
            each.fold(Seconds::NONE, |all, &one| all | one)
        };
        to_targets(&self.spread(hops, |reached| to_targets(reached) == Seconds::ALL))
    }

    fn to_each_node(&self) -> Reached {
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
            let reach_m = self.furthest_m(need(node))?;
            let within = self.within(self.ours()?, theirs, reach_m, 1.0);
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
        let shadows = ends.and_then(|(ours, theirs)| self.shadows(ours, theirs));
        let carries = |second| {
            let distance_m = ends.map(|(ours, theirs)| ours.distance_m(theirs, second));
            let mapped_db = shadows.as_ref().map(|shadows| shadows.loss_db(second));
            let hills = mapped_db.map(|loss_db| Hills { loss_db, nearby_db: loss_db });
            let ahead = Duration::from_secs(second as u64);
            link.forecast.carries(need, now, ahead, Span { distance_m, hills }, model)
        };
        if self.link_basis(neighbour, link) != Basis::Nothing {
            return Seconds::when(carries);
        }
        let (lq, nlq) = link.ratios(now);
        let is_decent = lq * nlq * DECENT_ETX >= 1.0;
        match &shadows {
            _ if !is_decent => Seconds::NONE,
            None => self.others_link(neighbour, self.router.address()),
            // A guess at the radio is good enough for a hill.
            Some(shadows) => Seconds::when(|second| {
                let more_db = shadows.loss_db(second) - shadows.loss_db(0);
                link.forecast.trust() * more_db < SLIGHT_DB || carries(second)
            }),
        }
    }

    fn shadows(&self, one: &Flown, other: &Flown) -> Option<Shadows> {
        one.shadows(other, self.land?)
    }

    /// When two nodes will be within reach, which hills shorten as far as the map has our `trust`.
    fn within(&self, one: &Flown, other: &Flown, reach_m: f64, trust: f64) -> Seconds {
        let Some(shadows) = self.shadows(one, other) else { return one.within(other, reach_m) };
        Seconds::when(|second| {
            let loss_db = trust * shadows.loss_db(second);
            let longer = if loss_db > 0.0 { 10_f64.powf(loss_db / USUAL_SLOPE_DB) } else { 1.0 };
            one.distance_m(other, second) * longer <= reach_m
        })
    }

    /// The least that our links to some nodes have in the map.
    fn trust(&self, nodes: [IpAddr; 2]) -> f64 {
        let neighbours = nodes.into_iter().filter_map(|node| self.router.neighbourhood().get(node));
        neighbours.flat_map(|it| &it.links).map(|link| link.forecast.trust()).fold(1.0, f64::min)
    }

    /// A link between two other nodes lasts unless we can see that it will not. One between nodes at
    /// rest may have better antennas than ours, and nothing is about to change it.
    fn others_link(&self, from: IpAddr, to: IpAddr) -> Seconds {
        let foreseen = || {
            let settled = |node| self.flown.get(&node).filter(|flown| flown.course.is_settled());
            let (one, other) = (settled(from)?, settled(to)?);
            let is_static = one.course.is_at_rest() && other.course.is_at_rest();
            let told_m = self.told_reach_m(from, to, self.relayed);
            let own_m = self.furthest_m(self.relayed);
            // Without figures, the others have only this flight's few sightings of the edge.
            let reach_m = if self.is_measured() { told_m.or(own_m) } else { own_m.or(told_m) };
            let reach_m = reach_m.filter(|_| !is_static)?;
            (one.distance_m(other, 0) < IMPOSSIBLE_REACHES * reach_m).then(|| {
                let seconds = self.within(one, other, reach_m, self.trust([from, to]));
                // It works now, which belies a map that says otherwise.
                if seconds.has_now() || self.land.is_none() {
                    seconds
                } else {
                    one.within(other, reach_m)
                }
            })
        };
        foreseen().unwrap_or(Seconds::ALL)
    }

    /// By what the ends of a link have reported of it, or else of their radios.
    fn told_reach_m(&self, one: IpAddr, other: IpAddr, need: Need) -> Option<f64> {
        let ends =
            [(one, other), (other, one)].map(|(end, to)| (self.router.roster().get(end), to));
        let mean = |reach_m: &dyn Fn(&Member, IpAddr) -> Option<f64>| {
            ends.iter().filter_map(|&(end, to)| reach_m(end?, to)).reduce(f64::midpoint)
        };
        let usual_m = mean(&Member::link_reach_m).or(mean(&|member, _| member.reach_m()))?;
        let model = self.models.first()?;
        Some(
            usual_m
                * model.stretch(model.snr_at_reach_db(Need::usual()) - model.snr_at_reach_db(need)),
        )
    }

    /// Until a link of the mesh gives out, if that is in sight. It has the channel to itself if it
    /// is ours.
    pub fn link_seconds_left(&self, from: IpAddr, to: IpAddr, heeds_hills: bool) -> Option<u32> {
        let us = self.router.address();
        let theirs = [(from, to), (to, from)].into_iter().find(|&(end, _)| end == us);
        let seconds = match theirs.and_then(|(_, node)| self.router.neighbourhood().get(node)) {
            Some(neighbour) => {
                let links = neighbour.links.iter().filter(|link| link.works(self.now));
                let each = links.map(|link| self.own_link(neighbour.address, link, self.direct));
                each.fold(Seconds::NONE, |all, one| all | one)
            }
            None if heeds_hills => self.others_link(from, to),
            None => self.in_the_open().others_link(from, to),
        };
        seconds.first_gap_s(SHADOW_LOSS_S)
    }

    /// What a link carries by its length, where its cost does not say.
    pub fn link_kbps(&self, from: IpAddr, to: IpAddr) -> Option<f64> {
        let reach_m =
            self.told_reach_m(from, to, Need::usual()).or(self.furthest_m(Need::usual()))?;
        let length_m = self.flown.get(&from)?.distance_m(self.flown.get(&to)?, 0);
        let model = self.models.first()?;
        let more_db = model.loss_db(reach_m) - model.loss_db(length_m);
        Some(airtime::kbps_at(model.snr_at_reach_db(Need::usual()) + more_db))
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
