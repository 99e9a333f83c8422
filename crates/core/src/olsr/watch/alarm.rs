//! Turns a forecast that wavers into one warning and one all-clear.

use std::time::Duration;

use crate::time::Time;

/// How long the forecast must have said "near" before the warning.
const CONFIRMATION: Duration = Duration::from_millis(900);
/// The danger has passed once this much more than the warning's lead is left, for this long.
const SAFE_LEADS: f64 = 1.5;
const CALM: Duration = Duration::from_secs(5);
/// A warning stands at least this long. That limits the rate of both messages and delays no warning.
const SHORTEST_WARNING: Duration = Duration::from_secs(10);

/// What to tell the pilot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Alert {
    /// With no seconds left if the path has gone already.
    Near {
        seconds_left: u32,
    },
    Passed,
}

#[derive(Debug, Default)]
pub struct Alarm {
    raised: Option<Time>,
    /// Since when the forecast has called for the other state.
    disputed: Option<Time>,
}

impl Alarm {
    pub fn is_raised(&self) -> bool {
        self.raised.is_some()
    }

    pub fn is_near(&self, seconds_left: Option<u32>, lead: Duration) -> bool {
        let leads = if self.is_raised() { SAFE_LEADS } else { 1.0 };
        seconds_left.is_some_and(|left| f64::from(left) <= leads * lead.as_secs_f64())
    }

    pub fn update(
        &mut self,
        now: Time,
        seconds_left: Option<u32>,
        lead: Duration,
    ) -> Option<Alert> {
        let near = seconds_left.filter(|_| self.is_near(seconds_left, lead));
        self.disputed = (near.is_some() != self.is_raised()).then(|| self.disputed.unwrap_or(now));
        let lasted = now - self.disputed?;
        let alert = match (near, self.raised) {
            (Some(seconds_left), _) if lasted >= CONFIRMATION => Alert::Near { seconds_left },
            (None, Some(raised)) if lasted >= CALM && now - raised >= SHORTEST_WARNING => {
                Alert::Passed
            }
            _ => return None,
        };
        *self = Self { raised: near.map(|_| now), disputed: None };
        Some(alert)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The alerts that a forecast for each second gives, with their seconds.
    fn alerts(forecasts: impl IntoIterator<Item = Option<u32>>) -> Vec<(u64, Alert)> {
        let mut alarm = Alarm::default();
        let alert = |(second, left)| {
            let now = Time::ZERO + Duration::from_secs(second);
            Some((second, alarm.update(now, left, Duration::from_secs(10))?))
        };
        (0..).zip(forecasts).filter_map(alert).collect()
    }

    #[test]
    fn one_warning_and_one_all_clear_however_the_forecast_wavers() {
        let wavering = [12, 10, 11, 10, 9, 12, 8, 14, 0, 0, 0, 0, 0, 0, 30, 0].map(Some);
        let expected = [(4, Alert::Near { seconds_left: 9 }), (21, Alert::Passed)];
        assert_eq!(alerts(wavering.into_iter().chain([None; 20])), expected);
    }

    #[test]
    fn a_path_that_keeps_coming_and_going_gives_few_messages() {
        let flapping = (0..600).map(|second| (second % 9 < 2).then_some(0));
        let alerts = alerts(flapping);
        assert!(alerts.len() > 2 && alerts.array_windows().all(|[a, _, c]| c.0 - a.0 >= 10));
    }
}
