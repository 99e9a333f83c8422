//! Where an aircraft will be if it flies its mission, for as long as it is seen to.

use std::time::Duration;

use nalgebra::Vector3;
use polsr_api::Position;

use super::{Course, course::offset_m};
use crate::{geo::LocalFrame, time::Time};

/// An aircraft is on its way to a waypoint while it heads within this of it, in radians.
const ON_COURSE: f64 = 0.45;
/// It may be rounding a corner while it is this many seconds from it, turns this fast towards it,
/// or has slowed to this share of its speed.
const CORNER_S: f64 = 3.0;
const TURNING_RAD_S: f64 = 0.08;
const SLOWED: f64 = 0.5;
/// A turn takes this long to show in its course, and no corner takes longer than this.
const PATIENCE: Duration = Duration::from_secs(3);
const LONGEST_CORNER: Duration = Duration::from_secs(20);
/// Its cruising speed is the most that it has had in about this long.
const SPEED_HOLDS_S: f64 = 60.0;

#[derive(Debug, Default)]
pub struct Mission {
    followed_until: Time,
    last_on_course: Time,
    updated: Time,
    speed_mps: f64,
}

impl Mission {
    /// `waypoints` are those that lie ahead.
    pub fn follow(&mut self, now: Time, course: &Course, waypoints: &[Position]) {
        let elapsed_s = (now - std::mem::replace(&mut self.updated, now)).as_secs_f64();
        let speed_mps = course.velocity_mps().norm();
        self.speed_mps = speed_mps.max(self.speed_mps * (-elapsed_s / SPEED_HOLDS_S).exp());
        let Some(&next) = waypoints.first() else { return };

        let to_go_m = offset_m(&LocalFrame::at(course.position()), next).xy();
        let heading = course.velocity_mps().xy();
        let off_rad = heading.perp(&to_go_m).atan2(heading.dot(&to_go_m));
        let is_on_course = !course.is_at_rest() && off_rad.abs() < ON_COURSE;
        let is_cornering = to_go_m.norm() < CORNER_S * self.speed_mps
            || course.turn_rad_s() * off_rad.signum() > TURNING_RAD_S
            || speed_mps < SLOWED * self.speed_mps;
        if is_on_course {
            self.last_on_course = now;
        }
        let goes_on = now < self.followed_until && now - self.last_on_course < LONGEST_CORNER;
        if is_on_course || is_cornering && goes_on {
            self.followed_until = now + PATIENCE;
        }
    }

    /// At each second from the origin of `frame` on. It waits at the last waypoint.
    pub fn places_m<const N: usize>(
        &self,
        now: Time,
        frame: &LocalFrame,
        waypoints: &[Position],
    ) -> Option<[Vector3<f64>; N]> {
        let mut ahead = waypoints.iter().map(|&waypoint| offset_m(frame, waypoint)).peekable();
        ahead.peek().filter(|_| now < self.followed_until)?;
        let mut place_m = Vector3::zeros();
        Some(std::array::from_fn(|_| {
            let (before_m, mut left_m) = (place_m, self.speed_mps);
            while let Some(next_m) = ahead.next_if(|next_m| (next_m - place_m).norm() <= left_m) {
                left_m -= (next_m - place_m).norm();
                place_m = next_m;
            }
            place_m +=
                ahead.peek().map_or(Vector3::zeros(), |it| (it - place_m).cap_magnitude(left_m));
            before_m
        }))
    }
}
