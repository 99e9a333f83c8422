//! Dates and times as logs and spreadsheets spell them, to Unix time.

use std::time::SystemTime;

use chrono::{NaiveDate, NaiveTime};
use clap::ValueEnum;
use serde::Deserialize;

pub const DAY_S: f64 = 86_400.0;
pub const WEEK_S: f64 = 7.0 * DAY_S;
/// 6 January 1980, as Unix time.
pub const GPS_EPOCH_S: f64 = 315_964_800.0;
/// 1 January 1970, in a spreadsheet's days.
pub const SERIAL_EPOCH_DAYS: i32 = 25_569;
/// The counts in a second of `hhmmss`, `hhmmsscc` and `hhmmssmmm`.
pub const PACKINGS: [f64; 3] = [1.0, 100.0, 1000.0];
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stamp {
    /// Unix time; or since midnight, if there is no date.
    pub seconds: f64,
    pub has_date: bool,
    /// Without one, `seconds` takes the time for UTC.
    pub has_zone: bool,
}

impl Stamp {
    pub fn utc_s(self) -> Option<f64> {
        self.has_date.then_some(self.seconds)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub enum BadStamp {
    #[error("is not a time; write it like 2024-05-31T14:30:00Z")]
    Unreadable,
    #[error("does not show which number is the day; write dates like 2024-05-31")]
    Ambiguous,
}

/// Reads a time of day, with or without a date before it and a zone after it.
pub fn parse_stamp(text: &str) -> Result<Stamp, BadStamp> {
    parse_stamp_in(text, None)
}

/// As [`parse_stamp`], with the `order` for a date that does not show its own.
pub fn parse_stamp_in(text: &str, order: Option<DateOrder>) -> Result<Stamp, BadStamp> {
    let text = text.trim();
    let Some(colon) = text.find(':') else {
        return parse_stamp_in(&with_colons(text).ok_or(BadStamp::Unreadable)?, order);
    };
    // EXIF has colons in the date too.
    if colon == 4 && text.as_bytes().get(7) == Some(&b':') && text.starts_with(['1', '2']) {
        return parse_stamp_in(&text.replacen(':', "-", 2), order);
    }
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let (time_s, zone_s) = parse_time(&text[date.len()..]).ok_or(BadStamp::Unreadable)?;
    let has_date = !date.is_empty();
    let day_s = if has_date { midnight_s(parse_date(date, order)?) } else { 0.0 };
    let seconds = day_s + time_s - zone_s.unwrap_or(0.0);
    Ok(Stamp { seconds, has_date, has_zone: zone_s.is_some() })
}

/// Spells out `20240531T143000Z` and `20240531143000`.
fn with_colons(text: &str) -> Option<String> {
    let (date, rest) = text.split_at_checked(8)?;
    let (time, rest) = rest.trim_start_matches(['T', '_', '-', ' ']).split_at_checked(6)?;
    let is_packed = [date, time].iter().all(|part| part.bytes().all(|c| c.is_ascii_digit()));
    (is_packed && !rest.starts_with(|c: char| c.is_ascii_digit()))
        .then(|| format!("{date} {}:{}:{}{rest}", &time[..2], &time[2..4], &time[4..]))
}

/// The seconds since midnight of a number such as 143000.5.
pub fn unpack_s(hhmmss: f64) -> Option<f64> {
    let (hour, minute, second) =
        ((hhmmss / 1e4).floor(), (hhmmss / 100.0).floor() % 100.0, hhmmss % 100.0);
    ((0.0..24.0).contains(&hour) && minute < 60.0 && second < 60.0)
        .then_some(hour * 3600.0 + minute * 60.0 + second)
}

/// No log is from after this Unix time. A computer with no battery may think it is 1970, so it is
/// never before 2027.
pub fn latest_s() -> f64 {
    let now_s = SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64());
    (now_s + DAY_S).max(1_798_761_600.0)
}

pub fn midnight_s(date: NaiveDate) -> f64 {
    date.and_time(NaiveTime::MIN).and_utc().timestamp() as f64
}

/// GPS time has no leap seconds, so it gains one on UTC at each.
pub fn gps_to_unix_s(week: f64, week_s: f64) -> f64 {
    const LEAPS_BEFORE_2009: f64 = 14.0;
    /// January 2009, July 2012, July 2015 and January 2017.
    const LEAPS_S: [f64; 4] = [1_230_768_000.0, 1_341_100_800.0, 1_435_708_800.0, 1_483_228_800.0];
    let unix_s = GPS_EPOCH_S + week * WEEK_S + week_s - LEAPS_BEFORE_2009;
    LEAPS_S.iter().fold(unix_s, |unix_s, &leap_s| unix_s - f64::from(unix_s >= leap_s + 1.0))
}

/// Seconds since midnight, and the zone's seconds ahead of UTC.
fn parse_time(text: &str) -> Option<(f64, Option<f64>)> {
    let end = text.find(|c| !matches!(c, '0'..='9' | ':' | '.' | ',')).unwrap_or(text.len());
    let (clock, suffix) = text.split_at(end);
    let mut parts = clock.splitn(3, ':');
    let (mut hour, minute): (u8, u8) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    let second: f64 = match parts.next().unwrap_or("0") {
        // With fewer digits after a colon, they may be a video's frames.
        text if text.find(':').is_some_and(|at| at + 4 != text.len()) => return None,
        text => text.replace([',', ':'], ".").parse().ok()?,
    };

    let suffix = suffix.to_ascii_uppercase();
    let mut zone = suffix.trim();
    for (half, hours) in [("AM", 0), ("PM", 12)] {
        if let Some(rest) = zone.strip_prefix(half) {
            (hour, zone) = (hour % 12 + hours, rest.trim());
        }
    }
    let zone_s = if zone.is_empty() { None } else { Some(parse_zone_s(zone)?) };
    let time_s = f64::from(hour) * 3600.0 + f64::from(minute) * 60.0 + second;
    (hour < 24 && minute < 60 && second < 61.0).then_some((time_s, zone_s))
}

pub fn parse_zone_s(zone: &str) -> Option<f64> {
    let offset = ["Z", "UTC", "GMT"].iter().find_map(|name| zone.strip_prefix(name));
    let (sign, digits) = match offset.unwrap_or(zone).split_at_checked(1) {
        None if offset == Some("") => return Some(0.0),
        Some(("+", digits)) => (1.0, digits.replace(':', "")),
        Some(("-", digits)) => (-1.0, digits.replace(':', "")),
        _ => return None,
    };
    let number = f64::from(digits.parse::<u16>().ok()?);
    let (hours, minutes) =
        if digits.len() > 2 { ((number / 100.0).floor(), number % 100.0) } else { (number, 0.0) };
    (hours < 24.0 && minutes < 60.0).then_some(sign * (hours * 3600.0 + minutes * 60.0))
}

fn parse_date(text: &str, order: Option<DateOrder>) -> Result<NaiveDate, BadStamp> {
    let numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let numbers: Result<Vec<u32>, _> = numbers.map(str::parse).collect();
    let month_name = text.split(|c: char| !c.is_alphabetic()).find_map(|word| {
        let start = word.get(..3)?;
        (1..).zip(MONTHS).find(|(_, name)| name.eq_ignore_ascii_case(start))
    });
    let numbers = match numbers.unwrap_or_default()[..] {
        // A spreadsheet's day number, unless its middle digits could be a month.
        [days @ 37_000..72_000] if !(1..=12).contains(&(days / 100 % 100)) => {
            return NaiveDate::from_epoch_days(days as i32 - SERIAL_EPOCH_DAYS)
                .ok_or(BadStamp::Unreadable);
        }
        // Of six digits, NMEA puts the day first, and some loggers the year.
        [10_000..1_000_000] if order.is_none() => return Err(BadStamp::Ambiguous),
        [packed @ 10_000..1_000_000] => vec![packed / 10_000, packed / 100 % 100, packed % 100],
        ref numbers => numbers.to_vec(),
    };
    let (year, month, day) = match (&numbers[..], month_name) {
        (&[year @ (100..), day] | &[day, year], Some((month, _))) => (year, month, day),
        (&[packed @ (10_000_000..)], None) => (packed / 10_000, packed / 100 % 100, packed % 100),
        (&[year @ (100..), month, day], None) => (year, month, day),
        (&[day, month, year], None) if order == Some(DateOrder::Dmy) => (year, month, day),
        (&[month, day, year], None) if order == Some(DateOrder::Mdy) => (year, month, day),
        (&[year, month, day @ ..100], None) if order == Some(DateOrder::Ymd) => (year, month, day),
        // Nobody who writes dates with points puts the month first.
        (&[day, month, year], None) if text.contains('.') => (year, month, day),
        (&[month, day @ (13..), year] | &[day @ (13..), month, year @ (100..)], None) => {
            (year, month, day)
        }
        (&[day, month, year @ (100..)], None) if day == month => (year, month, day),
        (&[_, _, _], None) => return Err(BadStamp::Ambiguous),
        _ => return Err(BadStamp::Unreadable),
    };
    let year = if year < 100 { year + 2000 } else { year };
    let date = year.try_into().ok().and_then(|year| NaiveDate::from_ymd_opt(year, month, day));
    date.ok_or(BadStamp::Unreadable)
}

/// Turns times of day into a clock that runs on over midnight.
#[derive(Debug, Default)]
pub struct DayCounter {
    days: f64,
    /// The last time of day, and its Unix time.
    last: Option<(f64, Option<f64>)>,
}

impl DayCounter {
    /// A date counts only if it moves on by under a year, since a week rollover moves it by 19.
    /// Otherwise the nearest instant with this time of day is meant.
    pub fn elapsed_s(&mut self, time_of_day_s: f64, utc_s: Option<f64>) -> f64 {
        if let Some((last_s, last_utc_s)) = self.last.replace((time_of_day_s, utc_s)) {
            let step_s = utc_s.zip(last_utc_s).map(|(now_s, last_s)| now_s - last_s);
            let step_s = step_s.filter(|step_s| (0.0..365.0 * DAY_S).contains(step_s));
            self.days += ((last_s + step_s.unwrap_or(0.0) - time_of_day_s) / DAY_S).round();
        }
        self.days * DAY_S + time_of_day_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_an_instant_reads_the_same() {
        for text in [
            "2024-05-31T14:30:00.5Z",
            "2024/05/31 14:30:00.500",
            "2024-05-31 16:30:00,5+02:00",
            "2024-05-31 09:00:00.5 -0530",
            "20240531 14:30:00.5 UTC",
            "2024:05:31 14:30:00.5Z",
            "2024-05-31 14:30:00:500",
            "31.05.24 14:30:00.5",
            "31/05/2024 14:30:00.5",
            "5/31/24 2:30:00.5 pm",
            "20240531T143000.5Z",
            "45443 14:30:00.5",
            "31-May-2024 14:30:00.5",
            "Fri, May 31, 2024 14:30:00.5 GMT",
        ] {
            assert_eq!(parse_stamp(text).map(|stamp| stamp.seconds), Ok(1_717_165_800.5), "{text}");
        }
    }

    #[test]
    fn a_date_that_reads_two_ways_is_refused() {
        assert_eq!(parse_stamp("01/02/2024 14:30:00"), Err(BadStamp::Ambiguous));
        assert_eq!(parse_stamp("24/05/12 14:30:00"), Err(BadStamp::Ambiguous));
    }

    #[test]
    fn impossible_times_and_unknown_zones_are_refused() {
        for text in ["2024-02-30 10:00:00", "24:30:00", "30:00.5", "10:00:00 CEST", "10:00 é"] {
            assert_eq!(parse_stamp(text), Err(BadStamp::Unreadable), "{text}");
        }
    }

    #[test]
    fn the_clock_runs_on_over_midnight_and_through_a_week_rollover() {
        let mut days = DayCounter::default();
        assert_eq!(days.elapsed_s(86_399.0, None), 86_399.0);
        assert_eq!(days.elapsed_s(0.0, Some(7168.0 * DAY_S)), DAY_S);
        assert_eq!(days.elapsed_s(1.0, Some(1.0)), DAY_S + 1.0);
        assert_eq!(days.elapsed_s(0.0, Some(2.0 * DAY_S)), 3.0 * DAY_S);
    }
}
