//! Works out from some rows what a time column holds.

use std::{borrow::Cow, ops::Range};

use polsr_text::quote;

use super::{
    header::Header,
    heading::Column,
    row::{BadRow, Row},
    source::{Kind, Source, stopwatch},
    words::{self, Mark, TIME},
};
use crate::{
    Assumptions,
    assume::ClockKind,
    calendar::{DateOrder, PACKINGS, WEEK_S, gps_to_unix_s, latest_s, parse_stamp_in, unpack_s},
    track::median,
};

/// The years 2001 to 2096. The range is under a factor of 1000 wide, so it shows the unit.
const UNIX_S: Range<f64> = 1e9..4e9;
/// The same, counted from 1980.
const GPS_S: Range<f64> = 6.6e8..4e9;
/// The same years in a spreadsheet's days.
const SERIAL_DAYS: Range<f64> = 37_000.0..72_000.0;
/// The years 2001 to 2099, as in 20240531143000.
const PACKED_STAMPS: Range<f64> = 2.001e13..2.1e13;
const UNITS_S: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];

impl Source {
    pub fn new(column: Column, header: &Header, sample: &[Row], assume: &Assumptions) -> Self {
        let dates = header.all(&words::DATE).filter(|it| it.is_plain && it.index != column.index);
        let date = dates.min_by_key(|date| {
            (
                date.has(Mark::Local) != column.has(Mark::Local),
                date.has(Mark::Utc) != column.has(Mark::Utc),
                date.owner != column.owner,
            )
        });
        let marks = || column.marks.iter().chain(date.iter().flat_map(|date| &date.marks));
        let order =
            marks().find_map(|it| if let Mark::Date(order) = it { Some(*order) } else { None });
        let is_utc = marks().any(|&mark| mark == Mark::Utc) && !column.has(Mark::Local);
        let zone_s =
            marks().find_map(|it| if let Mark::Zone(by_s) = it { Some(*by_s) } else { None });
        let mut source = Self {
            kind: Kind::Written,
            order: order.or(assume.date_order),
            zone_s: zone_s.or(is_utc.then_some(0.0)).or(assume.utc_offset),
            fraction: None,
            lacks_zone: false,
            guess: None,
            column,
            date,
        };
        let stated = source.column.marks.iter().find_map(|mark| match mark {
            Mark::Clock(kind) => Some(*kind),
            _ => None,
        });
        // GPS has an epoch too.
        let is_gps_epoch = source.column.has(Mark::Gps) && source.column.name.starts_with("epoch");
        let stated = stated.filter(|_| !is_gps_epoch);
        let given = assume.clock.filter(|_| source.column.unit().is_none());
        let kind = stated.filter(|&kind| kind != ClockKind::Unix).or(given).or(stated);
        let index = source.column.index;
        let texts: Vec<_> = sample.iter().filter_map(|row| row.text(index)).collect();
        let measures: Vec<_> =
            sample.iter().filter_map(|row| row.measure(index, &TIME).ok()?).collect();
        if 2 * measures.len() >= texts.len() {
            let in_cells = measures.iter().find_map(|&(_, unit_s)| unit_s);
            // A program's habit of counting ticks does not hold once they have become fractions.
            let is_habit = header.headings[index].read(&TIME).is_some_and(|it| it.unit().is_none());
            let are_ticks = !is_habit || measures.iter().all(|(number, _)| number.fract() == 0.0);
            let of_column = source.column.unit().filter(|&unit_s| unit_s > 1e-6 || are_ticks);
            let unit_s = of_column.or(in_cells).or(kind.and_then(ClockKind::unit_s));
            let numbers: Vec<f64> = measures.iter().map(|&(number, _)| number).collect();
            let has_six_digits = texts.iter().all(|it| it.find('.').unwrap_or(it.len()) == 6);
            source.kind = source.of_numbers(&numbers, unit_s, kind, has_six_digits, header);
        } else {
            source.study_text(&texts, kind);
        }
        source.study_dates(sample);
        source
    }

    fn of_numbers(
        &mut self,
        numbers: &[f64],
        unit_s: Option<f64>,
        kind: Option<ClockKind>,
        has_six_digits: bool,
        header: &Header,
    ) -> Kind {
        let column = &self.column;
        // A receiver's time is zero until it learns it.
        let Some(typical) = median(numbers.iter().copied().filter(|&number| number > 0.0)) else {
            let unix = unit_s.filter(|_| column.has(Mark::Utc)).map(|unit_s| Kind::Unix { unit_s });
            return unix.unwrap_or(Kind::Counter { unit_s });
        };
        let steps = numbers.array_windows().map(|[from, to]| (to - from).abs());
        let step = median(steps.filter(|&step| step > 0.0)).unwrap_or(0.0);
        // Microseconds since boot pass for Unix time from 17 minutes on, but move too fast.
        let unit_in = |range: Range<f64>| match unit_s {
            Some(unit_s) => range.contains(&(typical * unit_s)).then_some(unit_s),
            None => UNITS_S
                .into_iter()
                .find(|it| range.contains(&(typical * it)) && (step * it < 1e3 || kind.is_some())),
        };
        let may_be_packed =
            unit_s.is_none() && kind.is_none() && numbers.iter().all(|&it| unpack_s(it).is_some());
        let week =
            header.all(&words::WEEK).find(|week| week.is_plain && week.index != column.index);
        let follows_week = week.as_ref().is_some_and(|week| week.index + 1 == column.index)
            && header.all(&TIME).all(|other| !other.has(Mark::OfWeek));
        let is_of_week = column.has(Mark::OfWeek)
            || (follows_week && typical * unit_s.unwrap_or(1.0) < WEEK_S)
            || (column.has(Mark::Gps) && week.is_some() && typical < 1e3 * WEEK_S);

        if kind == Some(ClockKind::Hhmmss)
            || (may_be_packed
                && !is_of_week
                && has_six_digits
                && (column.has(Mark::Utc) || self.date.is_some()))
        {
            let unpacks = |per_s: &f64| unpack_s(typical / per_s).is_some();
            return Kind::Packed { per_s: PACKINGS.into_iter().find(unpacks).unwrap_or(1.0) };
        }
        if is_of_week {
            let is_ms = ["itow", "gms"].contains(&column.name) || typical > WEEK_S || step >= 20.0;
            let unit_s = unit_s.unwrap_or(if is_ms { 1e-3 } else { 1.0 });
            return Kind::OfWeek { unit_s, week: week.map(|week| week.index) };
        }
        let may_be_gps =
            column.has(Mark::Gps) && !column.has(Mark::Utc) && kind != Some(ClockKind::Unix);
        match unit_in(GPS_S) {
            Some(unit_s) if kind == Some(ClockKind::Gps) => return Kind::Gps { unit_s },
            Some(unit_s) if may_be_gps => {
                let is_past = gps_to_unix_s(0.0, typical * unit_s) < latest_s();
                let epoch = if is_past {
                    "GPS time, from 1980"
                } else {
                    "Unix time, from 1970 and not 1980"
                };
                self.guess =
                    Some((format!("{} is taken as {epoch}", quote(&column.heading)), "clock"));
                if is_past {
                    return Kind::Gps { unit_s };
                }
            }
            _ => {}
        }
        match unit_in(UNIX_S) {
            Some(unit_s) => Kind::Unix { unit_s },
            None if unit_s.is_some() => Kind::Counter { unit_s },
            None if PACKED_STAMPS.contains(&typical) && step < 1e3 => Kind::Written,
            None if SERIAL_DAYS.contains(&typical)
                && (column.name.starts_with("datetime") || (step > 0.0 && step < 1e-3)) =>
            {
                Kind::Serial
            }
            // A date alone is no clock.
            None if column.name == "date" => Kind::Written,
            None => Kind::Counter { unit_s },
        }
    }

    fn study_text(&mut self, texts: &[Cow<str>], kind: Option<ClockKind>) {
        let clocks: Vec<_> = texts.iter().filter_map(|text| stopwatch(text)).collect();
        let (is_bare, heading) = (2 * clocks.len() > texts.len(), quote(&self.column.heading));
        let lacks_date = |text| parse_stamp_in(text, None).is_ok_and(|stamp| !stamp.has_date);
        self.date.take_if(|_| !is_bare && !texts.iter().any(|text| lacks_date(text)));
        if is_bare
            && clocks.iter().all(|&(_, parts)| parts == 2)
            && kind != Some(ClockKind::HoursMinutes)
        {
            let has_fraction = texts.iter().any(|text| text.contains(['.', ',']));
            let is_sure = has_fraction
                || kind == Some(ClockKind::MinutesSeconds)
                || clocks.iter().any(|&(seconds, _)| seconds >= 24.0 * 60.0);
            // Beside a date it is a time of day, unless each row has a new one.
            let repeats = 2 * clocks.array_windows().filter(|[a, b]| a == b).count() > clocks.len();
            if is_sure || self.date.is_none() || !repeats {
                self.kind = Kind::Stopwatch;
                let guess = format!("{heading} is taken as minutes and seconds");
                self.guess = (!is_sure).then_some((guess, "clock"));
            }
        } else if is_bare
            && 2 * texts.iter().filter(|it| parse_stamp_in(it, None).is_err()).count() > texts.len()
        {
            self.kind = Kind::Stopwatch;
        }
    }

    /// One date that shows its order shows that of all.
    fn study_dates(&mut self, sample: &[Row]) {
        let works = |order| {
            let mut trial = Self { order, ..self.clone() };
            let mut times = sample.iter().map(|row| trial.read(row));
            !times.any(|time| matches!(time, Err(BadRow::Ambiguous(_))))
        };
        let failures = |order| {
            let mut trial = Self { order: Some(order), ..self.clone() };
            sample.iter().filter(|row| trial.read(row).is_err()).count()
        };
        if self.order.is_none() && !works(None) {
            let is_american = self.date.as_ref().is_some_and(|date| date.has(Mark::AmericanDate));
            let tally =
                [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd].map(|it| (failures(it), it));
            let fewest = tally.iter().map(|it| it.0).min();
            let best: Vec<_> =
                tally.iter().filter(|it| Some(it.0) == fewest).map(|it| it.1).collect();
            if let [order] = best[..] {
                self.order = Some(order);
            } else if is_american {
                self.guess =
                    Some(("the dates are taken to give the month first".into(), "date-order"));
                self.order = Some(DateOrder::Mdy);
            }
        }
    }
}
