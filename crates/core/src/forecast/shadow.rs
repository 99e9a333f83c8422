//! The map's loss on one link over its next seconds, kept so that pricing it looks at no terrain.

use std::time::Duration;

use polsr_api::Fix;

use super::{Course, Hills, Land, loss_at_db};
use crate::time::Time;

/// The seconds ahead that the map is looked at. The first three are "nearby".
const LOOKS_S: [usize; 4] = [0, 1, 2, 5];
/// Early HELLOs come faster than the outlook changes.
const LOOK_GAP: Duration = Duration::from_millis(400);
/// What is left, at each look, of a loss that has passed.
const LINGERS: f64 = 0.7;

#[derive(Debug, Clone, Copy)]
pub struct Shadow {
    looked: Time,
    courses: [Course; 2],
    losses_db: [f64; LOOKS_S.len()],
    past_db: f64,
}

impl Shadow {
    /// Brings `previous` up to the two ends' fixes, each with when it was true. `None` unless both
    /// have an altitude.
    pub fn follow(
        previous: Option<Self>,
        now: Time,
        land: &Land,
        fixes: [(Time, Fix); 2],
    ) -> Option<Self> {
        if previous.is_some_and(|old| now - old.looked < LOOK_GAP) {
            return previous;
        }
        let courses = [0, 1].map(|end| {
            Course::follow(previous.map(|old| old.courses[end]), fixes[end].0, fixes[end].1)
        });
        let [ours, theirs] = courses.map(|course| {
            let moves_m = LOOKS_S.map(|second| course.move_m(now, second, f64::INFINITY));
            land.points(course.position(), moves_m, false)
        });
        let past_db = previous.map_or(0.0, |old| old.losses_db[0].max(LINGERS * old.past_db));
        Some(Self { looked: now, courses, losses_db: land.losses_db(&ours?, &theirs?), past_db })
    }

    pub fn hills(&self, at: Time) -> Hills {
        let loss_db = loss_at_db(&LOOKS_S, &self.losses_db, (at - self.looked).as_secs_f64());
        let nearby_db = self.losses_db[..3].iter().fold(self.past_db, |most, &db| most.max(db));
        Hills { loss_db, nearby_db: nearby_db.max(loss_db) }
    }
}
