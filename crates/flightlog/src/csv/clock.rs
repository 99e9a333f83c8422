//! Picks the columns that time a table's rows.

use anyhow::{Context, Result};
use polsr_text::quote;

use super::{
    counter,
    header::Header,
    heading::Column,
    row::{BadRow, Row},
    source::{Kind, Source},
    words::{self, Mark},
};
use crate::{
    Assumptions,
    assume::{Role, remedy},
    calendar::{DAY_S, WEEK_S},
    export::{Export, Reading},
};

/// Each is tried on all the first rows.
const MOST_SOURCES: usize = 32;

/// A counter is steadier and often finer than the calendar time beside it, so it times the fixes.
#[derive(Debug)]
pub struct Clock {
    main: Source,
    /// Gives UTC, if `main` does not.
    calendar: Option<Source>,
    /// Its heading only ends like a time's.
    is_doubtful: bool,
}

/// How a source fared on the first rows.
struct Trial {
    source: Source,
    distance: u8,
    is_readable: bool,
    is_dated: bool,
    moves: bool,
    /// It moves one way, but for a glitch.
    is_steady: bool,
}

impl Clock {
    pub fn choose(
        header: &Header,
        owner: &str,
        sample: &[Row],
        assume: &Assumptions,
    ) -> Result<Self> {
        let mut trials: Vec<_> = sources(header, owner, sample, assume)?
            .into_iter()
            .map(|it| Trial::of(it, owner, sample))
            .collect();
        trials.retain(|it| it.distance < 2 || it.source.column.name.contains("time"));
        trials.sort_by_key(|trial| {
            let column = &trial.source.column;
            let is_guess = trial.source.kind == Kind::Counter { unit_s: None };
            let merit =
                (!trial.is_readable, trial.distance == 2, !trial.moves, column.has(Mark::Vague));
            (merit, !trial.is_dated, is_guess, !column.has(Mark::Utc), trial.distance, column.rank)
        });
        let counter = trials.iter().position(|trial| {
            matches!(trial.source.kind, Kind::Counter { unit_s: Some(_) })
                && trial.is_steady
                && trial.distance < 2
                && !trial.source.column.has(Mark::Vague)
        });
        let main = (!trials.is_empty()).then(|| trials.remove(counter.unwrap_or(0))).with_context(|| {
            format!(
                "this table has no times; add a column named utc, time_s, time_ms or time_us, or {}; {}",
                remedy("column time=HEADING"),
                header.list()
            )
        })?;
        // One that is still zero in the first rows may be set later.
        let calendar = trials.into_iter().find(|trial| {
            !main.is_dated
                && trial.distance < 2
                && (trial.is_dated || matches!(trial.source.kind, Kind::Unix { .. }))
        });
        Ok(Self {
            is_doubtful: main.distance == 2,
            main: main.source,
            calendar: calendar.map(|it| it.source),
        })
    }

    /// The row's time on the log's clock, and its Unix time.
    pub fn read(&mut self, row: &Row) -> Result<(f64, Option<f64>), BadRow> {
        let no_time = || BadRow::Unreadable("the time is missing".into());
        let main = self.main.read(row)?.ok_or_else(no_time)?;
        let utc = self.calendar.as_mut().map_or(Ok(Some(main)), |calendar| calendar.read(row))?;
        Ok((main.0, utc.and_then(|(seconds, is_utc)| is_utc.then_some(seconds))))
    }

    /// Settles what only the whole table shows. The positions must be in degrees by now.
    pub fn settle(self, export: &mut Export) -> Result<()> {
        let heading = quote(&self.main.column.heading);
        if self.is_doubtful {
            export.guessed(format!("{heading} is taken as the time"), "column time=HEADING");
        }
        for source in std::iter::once(&self.main).chain(&self.calendar) {
            source.guess.iter().for_each(|(guess, setting)| export.guessed(guess, setting));
            if source.lacks_zone {
                export.note_missing_zone();
            }
        }
        let period_s = match self.main.kind {
            Kind::Counter { unit_s: None } => counter::settle(&heading, export)?,
            Kind::Written | Kind::Packed { .. } | Kind::Parts(_) => Some(DAY_S),
            Kind::Stopwatch => Some(3600.0),
            Kind::OfWeek { .. } => Some(WEEK_S),
            _ => None,
        };
        // A leap second is written as the 60th.
        if let Some(period_s) =
            period_s.filter(|&it| export.readings().all(|reading| reading.time < it + 1.0))
        {
            let start_s = export.readings().min_by_key(|it| it.line).map_or(0.0, |it| it.time);
            export.tracks().for_each(|readings| run_on(readings, start_s, period_s));
        }
        for readings in export.tracks() {
            let ends = readings.first().zip(readings.last());
            if ends.is_some_and(|(first, last)| first.time > last.time)
                && readings.is_sorted_by(|newer, older| newer.time >= older.time)
            {
                readings.reverse();
            }
            if self.calendar.is_some() {
                refine_utc(readings);
            }
        }
        Ok(())
    }
}

fn sources(
    header: &Header,
    owner: &str,
    sample: &[Row],
    assume: &Assumptions,
) -> Result<Vec<Source>> {
    let source = |column| Source::new(column, header, sample, assume);
    let parts = words::TIME_PARTS.each_ref().map(|it| header.all(it).find(|part| part.is_plain));
    if let [.., Some(_), Some(_), Some(second)] = &parts
        && assume.heading(Role::Time).is_none()
    {
        let wanted = if parts.iter().all(Option::is_some) { &parts[..] } else { &parts[3..] };
        let mut whole = source(second.clone());
        whole.kind = Kind::Parts(wanted.iter().flatten().map(|part| part.index).collect());
        let is_part = |it: &Column| wanted.iter().flatten().any(|part| part.index == it.index);
        let others = header.all(&words::TIME).filter(|column| !is_part(column));
        return Ok(others.take(MOST_SOURCES).map(source).chain([whole]).collect());
    }
    let mut columns = header.choices(Role::Time, &words::TIME, assume)?;
    columns.sort_by_key(|column| column.distance(owner));
    let mut sources = Vec::<Source>::new();
    for column in columns.into_iter().take(MOST_SOURCES) {
        match sources.last_mut().filter(|last| is_fraction(&column, &last.column)) {
            Some(last) => last.fraction = Some(column.index),
            None => sources.push(source(column)),
        }
    }
    Ok(sources)
}

fn is_fraction(column: &Column, of: &Column) -> bool {
    (of.unit(), column.unit()) == (Some(1.0), Some(1e-9))
        && (&of.owner, of.name) == (&column.owner, column.name)
}

impl Trial {
    fn of(source: Source, owner: &str, sample: &[Row]) -> Self {
        let mut copy = source.clone();
        let outcomes: Vec<_> = sample.iter().map(|row| copy.read(row)).collect();
        let is_ambiguous = outcomes.iter().any(|it| matches!(it, Err(BadRow::Ambiguous(_))));
        let times: Vec<_> = outcomes.into_iter().flatten().flatten().collect();
        let rises = times.array_windows().filter(|[from, to]| to.0 > from.0).count();
        let falls = times.array_windows().filter(|[from, to]| to.0 < from.0).count();
        let (most, fewest) = (rises.max(falls), rises.min(falls));
        Self {
            // ROS keeps the time of measurement in a message's header.
            distance: match source.column {
                Column { name: "stamp", is_plain: true, .. } => 0,
                ref column => column.distance(owner),
            },
            is_readable: is_ambiguous || !times.is_empty(),
            is_dated: is_ambiguous || times.iter().any(|&(_, is_utc)| is_utc),
            moves: is_ambiguous || most > 0,
            is_steady: most > fewest && fewest <= 1 + most / 200 && 2 * times.len() > sample.len(),
            source,
        }
    }
}

/// Makes a clock that starts again after each `period_s` run on.
fn run_on(readings: &mut [Reading], mut last_s: f64, period_s: f64) {
    for reading in readings {
        reading.time += ((last_s - reading.time) / period_s).round() * period_s;
        last_s = reading.time;
    }
}

/// A calendar in whole seconds is exact as it ticks, and the counter gives the rest.
fn refine_utc(readings: &mut [Reading]) {
    let dated = || readings.iter().filter_map(|reading| Some((reading.utc_s?, reading.time)));
    let first_s = dated().next().map(|(utc_s, _)| utc_s);
    let tick = dated().find(|&(utc_s, _)| Some(utc_s) != first_s);
    // A calendar that is set in mid-flight is no such tick, and is left as it is.
    let fits = |offset_s: f64| {
        dated().all(|(utc_s, t_s)| utc_s.fract() == 0.0 && (t_s + offset_s - utc_s).abs() < DAY_S)
    };
    if let Some(offset_s) = tick.map(|(utc_s, t_s)| utc_s - t_s).filter(|&it| fits(it)) {
        readings.iter_mut().for_each(|reading| reading.utc_s = Some(reading.time + offset_s));
    }
}
