//! Works out what a table's time columns hold, and reads a row's time from them.

use anyhow::{Result, ensure};
use polsr_text::quote;

use super::{
    header::Column,
    row::{BadRow, Row},
};
use crate::flightlog::{
    Fix,
    calendar::{BadStamp, DayCounter, parse_stamp},
    track::median,
};

/// The years 2001 to 2096. The range is under a factor of 1000 wide, so it shows the unit.
const UNIX_S: std::ops::Range<f64> = 1e9..4e9;
/// The same years in a spreadsheet's days, of which 1970 begins on day 25,569.
const SERIAL_DAYS: std::ops::Range<f64> = 37_000.0..72_000.0;
const SERIAL_EPOCH_DAYS: f64 = 25_569.0;
/// Rows further apart or closer than this were not counted in seconds.
const LIKELY_INTERVAL_S: std::ops::Range<f64> = 1e-3..15.0;

#[derive(Debug)]
enum Source {
    Written { time: Column, date: Option<Column> },
    Unix { column: Column, unit_s: f64 },
    Serial(Column),
    Counter(Column),
}

/// A counter is steadier and often finer than the calendar time beside it, so it times the fixes.
#[derive(Debug)]
pub struct Clock {
    main: Source,
    /// Gives UTC, if `main` is a counter.
    calendar: Option<Source>,
    days: DayCounter,
    last_utc_s: Option<f64>,
    /// UTC less the counter, when the calendar time first changed.
    tick_offset_s: Option<f64>,
    whole_seconds: bool,
    assumed_utc: bool,
}

impl Clock {
    /// Judges the columns by one row. `None` if it has no time.
    pub fn choose(columns: &[Column], row: &Row) -> Option<Self> {
        let date = columns.iter().find(|column| column.name == "date");
        let sources = columns.iter().filter_map(|column| Source::of(column, date, row));
        let (counters, calendars): (Vec<_>, Vec<_>) =
            sources.partition(|source| matches!(source, Source::Counter(_)));
        let mut calendar = calendars.into_iter().next();
        let mut counters = counters.into_iter();
        let main = match calendar {
            Some(_) => {
                counters.find(|counter| !counter.unit_is_a_guess()).or_else(|| calendar.take())
            }
            None => counters.min_by_key(Source::unit_is_a_guess),
        };
        Some(Self {
            main: main?,
            calendar,
            days: DayCounter::default(),
            last_utc_s: None,
            tick_offset_s: None,
            whole_seconds: true,
            assumed_utc: false,
        })
    }

    /// The row's time on the log's clock, and its Unix time.
    pub fn read(&mut self, row: &Row) -> Result<(f64, Option<f64>), BadRow> {
        let no_time = || BadRow::Unreadable("the time is missing".into());
        let (seconds, is_utc) = self.main.read(row, &mut self.assumed_utc)?.ok_or_else(no_time)?;
        let Some(calendar) = &self.calendar else {
            let is_time_of_day = !is_utc && matches!(self.main, Source::Written { .. });
            let t_s = if is_time_of_day { self.days.elapsed_s(seconds, None) } else { seconds };
            return Ok((t_s, is_utc.then_some(seconds)));
        };
        let utc = calendar.read(row, &mut self.assumed_utc)?;
        let utc_s = utc.and_then(|(seconds, is_utc)| is_utc.then_some(seconds));
        if let Some(utc_s) = utc_s {
            self.whole_seconds &= utc_s.fract() == 0.0;
            if self.last_utc_s.replace(utc_s).is_some_and(|last_s| last_s != utc_s) {
                self.tick_offset_s.get_or_insert(utc_s - seconds);
            }
        }
        Ok((seconds, utc_s))
    }

    /// Settles what only the whole table shows. Returns a warning, if there is one.
    pub fn finish(self, fixes: &mut [Fix]) -> Result<Option<String>> {
        if fixes.is_sorted_by(|newer, older| newer.t_s >= older.t_s)
            && fixes.first().map(|fix| fix.t_s) != fixes.last().map(|fix| fix.t_s)
        {
            fixes.reverse();
        } else if let Some(offset_s) = self.tick_offset_s.filter(|_| self.whole_seconds) {
            fixes.iter_mut().for_each(|fix| fix.utc_s = Some(fix.t_s + offset_s));
        }
        let steps = fixes.array_windows().map(|[from, to]| to.t_s - from.t_s);
        if let Some(step) = median(steps.filter(|&step| step > 0.0)) {
            let is_clear = match &self.main {
                // Microseconds since boot pass for Unix time from 17 minutes on.
                Source::Unix { column, unit_s: 1.0 } => column.unit.is_some() || step < 1e3,
                source => !source.unit_is_a_guess() || LIKELY_INTERVAL_S.contains(&step),
            };
            ensure!(
                is_clear,
                "the time column has no unit and moves by {step:.6} a row, which is unlike \
                 seconds; name it time_s, time_ms or time_us"
            );
        }
        let warning = "the times have no zone and are taken as UTC; if they are local, add the \
                       offset, as in 14:30:00+02:00";
        Ok(self.assumed_utc.then(|| warning.to_owned()))
    }
}

impl Source {
    fn of(column: &Column, date: Option<&Column>, row: &Row) -> Option<Self> {
        let column = column.clone();
        if row.text(&column)?.contains(':') {
            let has_date = parse_stamp(&row.text(&column)?).is_ok_and(|stamp| stamp.has_date);
            let date = date.filter(|date| !has_date && date.index != column.index).cloned();
            return Some(Self::Written { time: column, date });
        }
        let number = row.number(&column).ok()??;
        let units_s =
            column.unit.as_ref().map_or(&[1.0, 1e-3, 1e-6, 1e-9][..], std::slice::from_ref);
        match units_s.iter().copied().find(|unit_s| UNIX_S.contains(&(number * unit_s))) {
            Some(unit_s) => Some(Self::Unix { column, unit_s }),
            // A receiver's UTC is zero until it learns the time.
            None if column.name.contains("utc") && number == 0.0 => {
                Some(Self::Unix { unit_s: column.unit?, column })
            }
            None if column.name.starts_with("datetime") && SERIAL_DAYS.contains(&number) => {
                Some(Self::Serial(column))
            }
            None if column.name.contains("utc") || column.name.starts_with("date") => None,
            None => Some(Self::Counter(column)),
        }
    }

    fn unit_is_a_guess(&self) -> bool {
        matches!(self, Self::Counter(column) if column.unit.is_none() && column.name != "seconds")
    }

    /// Seconds, and whether they are Unix time.
    fn read(&self, row: &Row, assumed_utc: &mut bool) -> Result<Option<(f64, bool)>, BadRow> {
        match self {
            Self::Counter(column) => {
                Ok(row.number(column)?.map(|count| (count * column.unit.unwrap_or(1.0), false)))
            }
            Self::Unix { column, unit_s } => {
                Ok(row.number(column)?.filter(|&count| count > 0.0).map(|n| (n * unit_s, true)))
            }
            Self::Serial(column) => {
                *assumed_utc |= !column.name.contains("utc");
                let unix_ms = |days: f64| ((days - SERIAL_EPOCH_DAYS) * 86_400e3).round();
                Ok(row.number(column)?.map(|days| (unix_ms(days) / 1e3, true)))
            }
            Self::Written { time, date } => {
                let Some(mut text) = row.text(time) else { return Ok(None) };
                if let Some(date) = date {
                    text = format!("{} {text}", row.text(date).unwrap_or("?".into())).into();
                }
                let stamp = parse_stamp(&text).map_err(|problem| match problem {
                    BadStamp::Ambiguous => BadRow::Ambiguous(format!("{} {problem}", quote(&text))),
                    _ => BadRow::Unreadable(format!("{} {problem}", quote(&text))),
                })?;
                *assumed_utc |= stamp.has_date && !stamp.has_zone && !time.name.contains("utc");
                Ok(Some((stamp.seconds, stamp.has_date)))
            }
        }
    }
}
