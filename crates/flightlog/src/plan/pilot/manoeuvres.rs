//! The ways in which a pilot gets to a waypoint, stays there and comes down.

use super::Pilot;
use crate::plan::{
    Role,
    mission::{Action, Circle, Item, Number, Until},
    path::{Orbit, Point},
};

/// An endless loiter is flown for whole turns that last at least this long.
const ENDLESS_LOITER_S: f64 = 60.0;
/// ArduCopter's: the least height of a return, and the time for a turn on the spot.
const RETURN_HEIGHT_M: f64 = 15.0;
const PIROUETTE_S: f64 = 18.0;
/// The most that DJI's apps allow.
const HIGHEST_RETURN_M: f64 = 1500.0;

impl Pilot<'_> {
    pub(super) fn change_height(&mut self, up_m: f64) {
        self.path.line(self.path.here().xy().push(up_m), self.aircraft.travel_pace(true));
    }

    pub(super) fn travel(&mut self, to: Point) {
        let is_vertical = (to - self.path.here()).xy().norm() < 1.0;
        if !is_vertical {
            self.note_any_assumed_speed();
        }
        self.path.line(to, self.aircraft.travel_pace(is_vertical));
    }

    fn note_any_assumed_speed(&mut self) {
        if self.aircraft.given_mps().is_none() {
            let mps = self.aircraft.pace().speed_mps;
            let why = self.aircraft.estimate().map_or(String::new(), |(_, key)| {
                format!(", as its {key} is only an estimate that the aircraft never gets")
            });
            self.notes.general(format!(
                "flown at {mps} m/s where the plan gives no speed{why}; set one with --speed"
            ));
        }
    }

    /// Where a take-off ends if its own position does not count. A wing climbs along the runway,
    /// which is taken to point at the next waypoint.
    pub(super) fn climb_out(&self, planned: Point, next: Option<&Item>) -> Point {
        let here = self.path.here();
        if self.aircraft.can_hover() {
            return here.xy().push(planned.z);
        }
        let next = next.and_then(|next| self.locate(next.action.target()?).ok());
        let (away, pace) = ((next.unwrap_or(planned) - here).xy(), self.aircraft.pace());
        let run_m = pace.speed_mps * pace.vertical_s((planned.z - here.z).max(0.0));
        (here.xy() + away.cap_magnitude(run_m)).push(planned.z)
    }

    /// It meets a straight leg along that leg, and another curve half-way between the two.
    pub(super) fn curve(&mut self, to: Point, next: Option<&Item>) {
        let onward = next.and_then(|next| {
            let beyond = self.site.locate(next.action.target()?, to).ok()?;
            let is_spline = matches!(next.action, Action::Waypoint { is_spline: true, .. });
            (beyond - if is_spline { self.path.here() } else { to }).xy().try_normalize(1e-3)
        });
        self.note_any_assumed_speed();
        self.path.curve(to, onward, self.aircraft.travel_pace(false));
    }

    /// Gives the start of an endless one.
    pub(super) fn loiter(
        &mut self,
        at: Point,
        circle: Circle,
        until: Until,
        next: Option<&Item>,
    ) -> Option<f64> {
        let pace = self.aircraft.pace();
        let radius_m = self.aircraft.loiter_radius_m(circle, matches!(until, Until::Turns(_)));
        let orbit = radius_m.map(|radius_m| {
            let turn = if circle.is_anticlockwise { 1.0 } else { -1.0 };
            Orbit { centre: at.xy(), radius_m, rate_rad_s: turn * pace.speed_mps / radius_m }
        });
        let arrival_m = if until == Until::Altitude { self.path.here().z } else { at.z };
        match orbit {
            Some(orbit) => {
                self.note_any_assumed_speed();
                self.path.join(orbit, arrival_m, self.aircraft.travel_pace(false));
            }
            None => self.travel(at.xy().push(arrival_m)),
        }
        self.begin_leg(self.last);
        let start_s = self.path.now_s();
        let turn_s = orbit.map(|orbit| orbit.period_s());
        let seconds = match until {
            Until::Seconds(seconds) => seconds,
            Until::Turns(turns) => turns * turn_s.unwrap_or(PIROUETTE_S),
            Until::Altitude => pace.vertical_s(at.z - arrival_m),
            Until::Forever => turn_s
                .map_or(ENDLESS_LOITER_S, |turn_s| (ENDLESS_LOITER_S / turn_s).ceil() * turn_s),
        };
        match orbit {
            Some(orbit) => {
                self.path.circle(orbit, seconds, at.z - arrival_m);
                let next = next.filter(|_| circle.leaves_on_course);
                if let Some(next) = next.and_then(|next| self.locate(next.action.target()?).ok()) {
                    self.path.turn_towards(orbit, next.xy());
                }
            }
            None if until == Until::Altitude => self.change_height(at.z),
            None => self.path.wait(seconds),
        }
        (until == Until::Forever).then(|| {
            let note =
                format!("the loiter never ends; flown {seconds:.0} s, and on while a replay lasts");
            self.notes.item(self.last, note);
            start_s
        })
    }

    /// A wing glides down to the place, and all else comes down from right above it.
    pub(super) fn land(&mut self, number: Number, above: Point, ground_m: f64) {
        let touchdown = above.xy().push(ground_m);
        self.head_for(number, Role::Land, touchdown);
        if self.aircraft.can_hover() {
            self.travel(above);
        }
        self.travel(touchdown);
        self.is_airborne = false;
    }

    /// A wing stays overhead, as it has no approach to land by.
    pub(super) fn return_home(&mut self, number: Number, may_land: bool) {
        let here = self.path.here();
        let least_m = self.mission.return_height_m.unwrap_or(RETURN_HEIGHT_M).min(HIGHEST_RETURN_M);
        let up_m = if self.is_airborne { here.z.max(least_m) } else { here.z };
        let overhead = self.home.xy().push(up_m);
        let lands = may_land && self.aircraft.can_hover();
        self.head_for(number, Role::Return, if lands { self.home } else { overhead });
        if self.aircraft.can_hover() && !self.aircraft.on_wings() {
            self.change_height(up_m);
        }
        self.travel(overhead);
        if lands {
            self.travel(self.home);
            self.is_airborne = false;
        }
    }
}
