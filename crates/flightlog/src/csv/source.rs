//! Reads a row's time from one column, and from those that complete it.

use polsr_text::quote;

use super::{
    heading::Column,
    row::{BadRow, Row},
    words::TIME,
};
use crate::{
    assume::remedy,
    calendar::{
        BadStamp, DAY_S, DateOrder, SERIAL_EPOCH_DAYS, gps_to_unix_s, parse_stamp_in, unpack_s,
    },
};

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    /// A time of day, perhaps with a date.
    Written,
    /// The same as 143000.5, or as 14300050 with 100 counts to the second.
    Packed {
        per_s: f64,
    },
    /// Hours, minutes and seconds in columns of their own, perhaps after year, month and day.
    Parts(Vec<usize>),
    /// `mm:ss`, or `hh:mm:ss` that runs past a day.
    Stopwatch,
    Unix {
        unit_s: f64,
    },
    Gps {
        unit_s: f64,
    },
    OfWeek {
        unit_s: f64,
        week: Option<usize>,
    },
    /// A spreadsheet's day number.
    Serial,
    Counter {
        unit_s: Option<f64>,
    },
}

#[derive(Debug, Clone)]
pub struct Source {
    pub column: Column,
    pub kind: Kind,
    pub date: Option<Column>,
    /// Nanoseconds, as ROS keeps them beside the seconds.
    pub fraction: Option<usize>,
    pub order: Option<DateOrder>,
    /// For times that do not give their own. `None` if they may be local.
    pub zone_s: Option<f64>,
    pub lacks_zone: bool,
    /// With the setting that overrules it.
    pub guess: Option<(String, &'static str)>,
}

impl Source {
    /// The row's time, and whether that is Unix time. Only a counter with no unit is not in seconds.
    pub fn read(&mut self, row: &Row) -> Result<Option<(f64, bool)>, BadRow> {
        let Some(text) = row.text(self.column.index) else { return Ok(None) };
        let seconds = |unit_s: f64| -> Result<f64, BadRow> {
            let (count, in_cell_s) = row.measure(self.column.index, &TIME)?.unwrap_or_default();
            let nanoseconds = self.fraction.map_or(Ok(None), |index| row.number(index))?;
            Ok(count * in_cell_s.unwrap_or(unit_s) + nanoseconds.unwrap_or(0.0) * 1e-9)
        };
        let unreadable =
            |what| BadRow::Unreadable(format!("{} is not a time like {what}", quote(&text)));
        Ok(match self.kind {
            Kind::Counter { unit_s } => Some((seconds(unit_s.unwrap_or(1.0))?, false)),
            Kind::Stopwatch => {
                Some((stopwatch(&text).ok_or_else(|| unreadable("12:30.5"))?.0, false))
            }
            Kind::Unix { unit_s } => Some((seconds(unit_s)?, true)).filter(|it| it.0 > 0.0),
            Kind::Gps { unit_s } => Some(seconds(unit_s)?)
                .filter(|&it| it > 0.0)
                .map(|it| (gps_to_unix_s(0.0, it), true)),
            Kind::OfWeek { unit_s, week } => match week.map_or(Ok(None), |it| row.number(it))? {
                Some(week @ 1024.0..) => Some((gps_to_unix_s(week, seconds(unit_s)?), true)),
                _ => Some((seconds(unit_s)?, false)),
            },
            Kind::Serial => {
                let unix_ms = ((seconds(1.0)? - f64::from(SERIAL_EPOCH_DAYS)) * 86_400e3).round();
                self.lacks_zone |= self.zone_s.is_none();
                Some((unix_ms / 1e3 - self.zone_s.unwrap_or(0.0), true))
            }
            Kind::Written => Some(self.written(&text, row)?),
            Kind::Packed { per_s } => {
                let time_s = unpack_s(seconds(1.0)? / per_s).ok_or_else(|| unreadable("143000"))?;
                let (minutes, second) = ((time_s / 60.0) as u32, time_s % 60.0);
                Some(self.written(&format!("{}:{}:{second:.6}", minutes / 60, minutes % 60), row)?)
            }
            Kind::Parts(ref parts) => {
                let cells: Vec<_> = parts.iter().map(|&index| row.cell(index)).collect();
                let (date, time) = cells.split_at(cells.len() - 3);
                if !date.is_empty() {
                    (self.date, self.order) = (None, Some(DateOrder::Ymd));
                }
                Some(self.written(&format!("{} {}", date.join("-"), time.join(":")), row)?)
            }
        })
    }

    fn written(&mut self, time: &str, row: &Row) -> Result<(f64, bool), BadRow> {
        let dated = self
            .date
            .as_ref()
            .map(|it| format!("{} {time}", row.text(it.index).unwrap_or("?".into())));
        let text = dated.as_deref().unwrap_or(time);
        let stamp = parse_stamp_in(text, self.order).map_err(|problem| match problem {
            BadStamp::Ambiguous => {
                BadRow::Ambiguous(format!("{} {problem}, or {}", quote(text), remedy("date-order")))
            }
            BadStamp::Unreadable => BadRow::Unreadable(format!("{} {problem}", quote(text))),
        })?;
        let needs_zone = stamp.has_date && !stamp.has_zone;
        self.lacks_zone |= needs_zone && self.zone_s.is_none();
        Ok((stamp.seconds - self.zone_s.filter(|_| needs_zone).unwrap_or(0.0), stamp.has_date))
    }
}

/// The seconds of `mm:ss` or `hh:mm:ss`, and which of the two it has parts for.
pub fn stopwatch(text: &str) -> Option<(f64, usize)> {
    // As pandas writes a duration.
    if let Some((days, time)) = text.split_once(" days ").filter(|it| !it.1.contains(' ')) {
        let (seconds, parts) = stopwatch(time)?;
        return Some((seconds + DAY_S * days.parse::<f64>().ok()?, parts));
    }
    let parts: Vec<f64> =
        text.split(':').map(|it| it.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
    let is_sound =
        matches!(parts.len(), 2 | 3) && parts[1..].iter().all(|it| (0.0..61.0).contains(it));
    is_sound.then(|| (parts.iter().fold(0.0, |sum, part| 60.0 * sum + part), parts.len()))
}
