//! Mends GPS week rollovers. A receiver counts weeks in ten bits, so its date can move by 1024.

use super::{
    Track,
    calendar::{DAY_S, WEEK_S, latest_s},
};

const ERA_S: f64 = 1024.0 * WEEK_S;
/// Leap seconds are counted by the date, so a wrong date can be a few seconds out as well.
const LEAPS_S: f64 = 20.0;

impl Track {
    /// Returns how many fixes it moved.
    pub(super) fn mend_rollovers(&mut self) -> usize {
        let mut moved = mend(&mut self.fixes, |fix| Some((&mut fix.t_s, None)));
        moved = moved.max(mend(&mut self.fixes, |fix| Some((fix.utc_s.as_mut()?, Some(fix.t_s)))));
        if let Some(onboard_s) = &mut self.onboard_utc_s {
            moved = moved.max(mend(onboard_s, |utc_s| Some((utc_s, None))));
            // The vehicle's clock is one offset from the ground station's, taken from either era.
            let behind_s = self.fixes[0].utc_s.zip(onboard_s.first()).map(|(a, b)| a - b);
            if let Some(by_s) = behind_s.and_then(whole_eras_s).filter(|&by_s| by_s > 0.0) {
                onboard_s.iter_mut().for_each(|utc_s| *utc_s += by_s);
                moved = onboard_s.len();
            }
        }
        moved
    }
}

/// The step to the nearest era, if it is within a day of one or two.
fn whole_eras_s(step_s: f64) -> Option<f64> {
    let eras = (step_s / ERA_S).round();
    ((1.0..=2.0).contains(&eras.abs()) && (step_s - eras * ERA_S).abs() < DAY_S)
        .then_some(eras * ERA_S)
}

/// Moves all times into their latest era that is not in the future. `time` gives an item's time,
/// and the reading of a steady clock if there is one.
fn mend<T>(items: &mut [T], time: impl Fn(&mut T) -> Option<(&mut f64, Option<f64>)>) -> usize {
    let walk = |items: &mut [T], visit: &mut dyn FnMut(&mut f64, f64)| {
        let (mut last, mut ahead_s) = (None::<(f64, Option<f64>)>, 0.0);
        for (time_s, steady_s) in items.iter_mut().filter_map(&time) {
            if let Some((last_s, last_steady_s)) = last.replace((*time_s, steady_s))
                && let Some(eras_s) = whole_eras_s(*time_s - last_s)
            {
                let passed_s = steady_s.zip(last_steady_s).map(|(now_s, last_s)| now_s - last_s);
                let leaps_s = passed_s.map(|by_s| (*time_s - last_s - eras_s - by_s).round());
                ahead_s += eras_s + leaps_s.filter(|by_s| by_s.abs() < LEAPS_S).unwrap_or(0.0);
            }
            visit(time_s, ahead_s);
        }
    };
    let (latest_s, mut right_s, mut moved) = (latest_s(), None::<f64>, 0);
    walk(items, &mut |&mut time_s, ahead_s| {
        if time_s < latest_s && right_s.is_none_or(|right_s| ahead_s > right_s + DAY_S) {
            right_s = Some(ahead_s);
        }
    });
    walk(items, &mut |time_s, ahead_s| {
        let by_s = right_s.unwrap_or(0.0) - ahead_s;
        if by_s.abs() > DAY_S {
            (*time_s, moved) = (*time_s + by_s, moved + 1);
        }
    });
    moved
}
