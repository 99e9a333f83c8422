//! Flies a mission's items, one after another, much as an autopilot would.

mod manoeuvres;

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use super::{
    Ground, Itinerary, Leg, PlanSpeed, Role, Waypoint,
    aircraft::Aircraft,
    mission::{Action, Altitude, Circle, Item, Mission, Number, Target, Until},
    notes::Notes,
    path::{Path, Point},
    sequence::Sequence,
    site::{Site, within_reach},
};
use crate::{Fix, Track};

/// A waypoint this far below home is more often in the wrong frame than in a valley.
const SUSPECT_DEPTH_M: f64 = 30.0;

/// `None` if the aircraft goes nowhere.
pub fn fly(
    mission: &Mission,
    speed: Option<PlanSpeed>,
    ground: Ground,
    notes: &mut Notes,
) -> Result<Option<(Track, Itinerary)>> {
    let Some(site) = Site::of(mission, ground, notes)? else { return Ok(None) };
    let sequence = Sequence::of(mission, notes)?;
    if mission.has_rally_points && sequence.steps.iter().any(|step| step.action == Action::Return) {
        notes.general("the return is flown to home, though the aircraft may choose a rally point");
    }
    let mut pilot = Pilot {
        mission,
        site: &site,
        aircraft: Aircraft::new(mission, speed),
        path: Path::from_home(),
        home: Point::zeros(),
        is_airborne: false,
        last: 0,
        waypoints: BTreeMap::from([(0, (Role::Home, Point::zeros()))]),
        legs: Vec::new(),
        notes,
    };
    let repeats_from_s = pilot.follow(&sequence)?;
    let has_gaps =
        mission.is_partial || sequence.steps.iter().any(|step| step.action == Action::LeftOut);
    let is_cut_short = sequence.is_cut || sequence.is_broken || has_gaps || pilot.path.is_full();
    pilot.finish(repeats_from_s, is_cut_short)
}

struct Pilot<'a> {
    mission: &'a Mission,
    site: &'a Site<'a>,
    aircraft: Aircraft<'a>,
    path: Path<'a>,
    /// Where a return goes.
    home: Point,
    is_airborne: bool,
    /// The waypoint last flown to.
    last: Number,
    waypoints: BTreeMap<Number, (Role, Point)>,
    legs: Vec<(f64, Leg)>,
    notes: &'a mut Notes,
}

impl Pilot<'_> {
    /// Gives the time from which the flight repeats, if it does not end.
    fn follow(&mut self, sequence: &Sequence) -> Result<Option<f64>> {
        let mut lap = None;
        for (index, &item) in sequence.steps.iter().enumerate() {
            if sequence.lap_from == Some(index) {
                lap = Some((self.path.now_s(), self.path.here()));
            }
            let mut ahead = sequence.steps[index + 1..].iter();
            let next =
                item.action.moves().then(|| ahead.find(|next| next.action.moves())).flatten();
            let endless_from_s = self
                .step_over_ground(item, next)
                .with_context(|| format!("item {}", item.number))?;
            if self.path.is_full() {
                let note = "the flight is too long, and is cut here after";
                self.notes.item(item.number, format!("{note} {:.0} s", self.path.now_s()));
                return Ok(None);
            } else if endless_from_s.is_some() {
                return Ok(endless_from_s);
            }
        }
        lap.inspect(|&(_, start)| self.travel(start));
        let has_ended = lap.is_none() && !sequence.is_cut;
        let has_returned = sequence.steps.last().is_some_and(|last| last.action == Action::Return);
        if has_ended && !has_returned && self.is_airborne && self.aircraft.is_arduplane() {
            self.notes.general("the mission ends in the air, so ArduPlane then returns home");
            self.path.follows = None;
            self.return_home(self.mission.items.last().map_or(0, |last| last.number) + 1, false);
        }
        self.begin_leg(self.last);
        let stays_from_s = (self.is_airborne && !sequence.is_cut).then(|| self.path.now_s());
        Ok(lap.map(|(from_s, _)| from_s).or(stays_from_s))
    }

    /// As [`Self::step`], following the ground if the item's height is above terrain.
    fn step_over_ground(&mut self, item: Item, next: Option<&Item>) -> Result<Option<f64>> {
        let altitude = item.action.target().and_then(|target| target.altitude);
        match altitude {
            Some(Altitude::Terrain(_)) => self.path.follows = Some(self.site),
            Some(_) if !matches!(item.action, Action::Land { .. }) => self.path.follows = None,
            _ if item.action == Action::Return => self.path.follows = None,
            // With no height of its own, an item keeps the frame of the one before.
            _ => {}
        }
        let endless_from_s = self.step(item, next)?;
        let lacks_ground = matches!(altitude, Some(Altitude::Ground(_)))
            && self.site.relief_m(self.path.here().xy()).is_none();
        if std::mem::take(&mut self.path.has_lost_ground) || lacks_ground {
            let note = match self.site.relief_m(self.path.here().xy()) {
                None => "height above terrain is flown as height above home",
                Some(_) => "some terrain on the way is unknown; flown straight across it",
            };
            self.notes.item(item.number, note);
        }
        Ok(endless_from_s)
    }

    /// `next` is the next item that moves the aircraft. Gives the start of an endless loiter.
    fn step(&mut self, Item { number, action }: Item, next: Option<&Item>) -> Result<Option<f64>> {
        match action {
            Action::TakeOff { to, is_vtol } => {
                self.aircraft.take_off(is_vtol);
                let in_place = self.aircraft.takes_off_in_place();
                let place = to.place.filter(|_| !in_place || !self.aircraft.can_hover());
                // A position that is ignored may be left over from another site.
                let height = Target { place: None, ..to };
                let mut to = match self.locate(Target { place, ..to }) {
                    located if !in_place => located?,
                    located => self.climb_out(located.or_else(|_| self.locate(height))?, next),
                };
                to.z = to.z.max(self.path.here().z);
                self.head_for(number, Role::TakeOff, to);
                self.travel(to);
            }
            Action::Waypoint { at, hold_s, is_spline } => {
                let at = self.locate(at)?;
                self.head_for(number, Role::Waypoint, at);
                if is_spline {
                    self.curve(at, next.filter(|_| hold_s == 0.0));
                } else {
                    self.travel(at);
                }
                if hold_s > 0.0 && !self.aircraft.on_wings() {
                    self.begin_leg(number);
                    self.path.wait(hold_s);
                }
            }
            Action::Loiter { at, circle, until } => {
                let at = self.locate(at)?;
                self.head_for(number, Role::Loiter, at);
                return Ok(self.loiter(at, circle, until, next));
            }
            Action::ChangeAltitude(to) => {
                let mut to = self.locate(to)?;
                if let Some(heading) = self.path.heading().filter(|_| self.aircraft.on_wings()) {
                    let pace = self.aircraft.pace();
                    let seconds = pace.vertical_s(to.z - self.path.here().z);
                    to += (heading * pace.speed_mps * seconds).push(0.0);
                    within_reach(to.xy().norm())?;
                }
                self.head_for(number, Role::Waypoint, to);
                self.travel(to);
            }
            Action::PlacePayload { at, depth_m } => {
                let at = self.locate(at)?;
                self.head_for(number, Role::Waypoint, at);
                self.travel(at);
                self.begin_leg(number);
                let clearance_m = (at.z - self.site.relief_m(at.xy()).unwrap_or(0.0)).max(0.0);
                self.change_height(at.z - clearance_m.min(depth_m.unwrap_or(f64::INFINITY)));
                self.change_height(at.z);
            }
            Action::Land { at, .. } => {
                let mut across = self.locate(Target { altitude: None, ..at })?;
                let relief_m = self.site.relief_m(across.xy());
                if let Some(site) = self.path.follows {
                    let from_m = site.relief_m(self.path.here().xy());
                    across.z += relief_m.zip(from_m).map_or(0.0, |(to_m, from_m)| to_m - from_m);
                }
                // Only a wing heeds the altitude, and then only if it lies below the approach.
                let stated_m = self.locate(at).ok().map(|at| at.z);
                let ground_m = stated_m
                    .filter(|&up_m| !self.aircraft.can_hover() && up_m < across.z)
                    .filter(|up_m| up_m.abs() < SUSPECT_DEPTH_M || across.z < 0.0);
                let ground_m = relief_m.or(ground_m).unwrap_or(across.z.min(0.0));
                self.land(number, across, ground_m);
            }
            Action::Return => self.return_home(number, !self.mission.hovers_after_return),
            Action::Delay { seconds } if self.is_airborne => {
                self.loiter(self.path.here(), Circle::default(), Until::Seconds(seconds), None);
            }
            Action::Delay { seconds } => {
                self.begin_leg(self.last);
                self.path.wait(seconds);
            }
            Action::Speed { axis, mps } => self.aircraft.set_speed(axis, mps),
            Action::Transition { to_wing } => self.aircraft.transition(to_wing),
            Action::SetHome(at) => {
                let place = self.locate(Target { altitude: None, ..at })?.xy();
                self.home = place.push(self.site.relief_m(place).unwrap_or(0.0));
            }
            Action::Jump { .. } | Action::Tag(_) | Action::LeftOut | Action::Nothing => {}
        }
        Ok(None)
    }

    fn locate(&self, target: Target) -> Result<Point> {
        self.site.locate(target, self.path.here())
    }

    fn begin_leg(&mut self, to: Number) {
        self.legs.push((self.path.now_s(), Leg { from: self.last, to }));
        self.last = to;
    }

    /// Starts the leg to a waypoint. What can hover leaves the ground straight up.
    fn head_for(&mut self, number: Number, role: Role, at: Point) {
        self.begin_leg(number);
        // Of the things that share a number, the last is the one that the planner shows.
        let known = self.waypoints.entry(number).or_insert((role, at));
        if known.0 != role {
            *known = (role, at);
        }
        if at.z < self.site.relief_m(at.xy()).unwrap_or(0.0).min(0.0) - SUSPECT_DEPTH_M {
            self.notes.item(number, "well below home; check the altitude and its frame");
        }
        if !self.is_airborne && self.aircraft.can_hover() {
            let here = self.path.here();
            let relief_m = |point: Point| self.path.follows?.relief_m(point.xy());
            let rise_m =
                relief_m(at).zip(relief_m(here)).map_or(0.0, |(to_m, from_m)| to_m - from_m);
            self.change_height((at.z - rise_m).max(here.z));
        }
        self.is_airborne = true;
    }

    fn finish(
        self,
        repeats_from_s: Option<f64>,
        is_cut_short: bool,
    ) -> Result<Option<(Track, Itinerary)>> {
        let Self { site, path, waypoints, legs, .. } = self;
        if path.points().iter().all(|&(_, point)| point == Point::zeros()) {
            return Ok(None);
        }
        let fixes = path
            .points()
            .iter()
            .map(|&(t_s, point)| Ok(Fix { t_s, utc_s: None, position: site.position(point)? }));
        let waypoints = waypoints
            .into_iter()
            .map(|(number, (role, point))| Ok(Waypoint::new(number, role, site.position(point)?)));
        let waypoints = waypoints.collect::<Result<_>>()?;
        let itinerary =
            Itinerary { waypoints, legs, duration_s: path.now_s(), repeats_from_s, is_cut_short };
        Ok(Track::new(fixes.collect::<Result<_>>()?).map(|mut track| {
            track.datum = site.datum();
            (track, itinerary)
        }))
    }
}
