//! Keeps the date for the sentences that give only a time of day.

use std::time::Duration;

use chrono::NaiveDate;

const HALF_DAY: Duration = Duration::from_secs(12 * 3600);

#[derive(Debug, Default)]
pub struct Calendar {
    today: Option<(NaiveDate, Duration)>,
    /// RMC's date comes with a fix, so it outranks ZDA's, which may be a cold clock's.
    set_by_rmc: bool,
}

impl Calendar {
    pub fn set_from_rmc(&mut self, date: NaiveDate, time_of_day: Duration) {
        *self = Self { today: Some((date, time_of_day)), set_by_rmc: true };
    }

    pub fn set_from_zda(&mut self, date: NaiveDate, time_of_day: Duration) {
        if !self.set_by_rmc {
            self.today = Some((date, time_of_day));
        }
    }

    /// Moves to the nearest instant with this time of day, and returns its date. It can step back
    /// too, so a straggler from before midnight does not make the date roll over twice.
    pub fn move_to(&mut self, time_of_day: Duration) -> Option<NaiveDate> {
        let (mut date, before) = self.today?;
        if time_of_day + HALF_DAY < before {
            date = date.succ_opt()?;
        } else if before + HALF_DAY < time_of_day {
            date = date.pred_opt()?;
        }
        self.today = Some((date, time_of_day));
        Some(date)
    }
}
