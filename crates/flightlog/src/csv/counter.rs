//! Works out the unit of a time column that gives none, from its steps and the aircraft's speed.

use std::ops::Range;

use anyhow::{Result, bail};
use polsr_api::Position;

use crate::{
    assume::remedy,
    calendar::{DAY_S, PACKINGS, unpack_s},
    export::{Export, Reading},
    track::{ground_distance_m, rough_median},
};

const UNITS: [(f64, &str); 4] =
    [(1.0, "seconds"), (1e-3, "milliseconds"), (1e-6, "microseconds"), (1e-9, "nanoseconds")];
/// A factor of 1000 wide, so that only one unit fits.
const FLYING_MPS: Range<f64> = 0.3..300.0;
const INTERVALS_S: Range<f64> = 9e-4..1e3;
/// Steps like these are seconds, even if the aircraft stands still.
const SECONDS: Range<f64> = 9e-4..5.0;
/// Above this they are not taken for seconds without a speed to show it.
const LONGEST_UNPROVEN_S: f64 = 15.0;
/// A receiver that lies still wanders less.
const MOVED_M: f64 = 5.0;
/// Nor does it wander this far, and nothing flies there at under this speed.
const FLOWN_M: f64 = 100.0;
const CRAWL_MPS: f64 = 0.1;

/// Turns the times into seconds. Returns their period, if they are times of day.
pub fn settle(heading: &str, export: &mut Export) -> Result<Option<f64>> {
    let longest = export.tracks().max_by_key(|readings| readings.len());
    let readings = longest.map_or(&[][..], |readings| &readings[..]);
    let steps = || readings.array_windows().map(|[from, to]| (to.time - from.time).abs());
    let Some(step) = rough_median(steps().filter(|&step| step > 0.0)) else { return Ok(None) };
    let speed = top_speed(readings, MOVED_M);
    let crawls = top_speed(readings, FLOWN_M).is_some_and(|speed| speed < CRAWL_MPS);

    if let Some(per_s) = PACKINGS.into_iter().find(|&it| skips_at_each_minute(readings, step, it)) {
        for reading in export.tracks().flatten() {
            reading.time = unpack_s(reading.time / per_s).unwrap_or(f64::INFINITY);
        }
        export
            .guessed(format!("{heading} is taken as hours, minutes and seconds, hhmmss"), "clock");
        return Ok(Some(DAY_S));
    }
    let flies = |unit_s: f64| {
        INTERVALS_S.contains(&(step * unit_s))
            && speed.is_some_and(|it| FLYING_MPS.contains(&(it / unit_s)))
    };
    let (unit_s, name) = match UNITS.into_iter().find(|&(unit_s, _)| flies(unit_s)) {
        Some((1.0, _)) if SECONDS.contains(&step) => return Ok(None),
        Some(unit) if crawls => unit,
        _ if SECONDS.contains(&step) => UNITS[0],
        Some(unit) => unit,
        None if (SECONDS.end..LONGEST_UNPROVEN_S).contains(&step) => UNITS[0],
        None => bail!(
            "{heading} has no unit and moves by {step:.6} a row, which is unlike seconds; name it \
             time_s, time_ms or time_us, or {}",
            remedy("clock")
        ),
    };
    export.tracks().flatten().for_each(|reading| reading.time *= unit_s);
    export.guessed(format!("{heading} has no unit and is taken as {name}"), "clock");
    Ok(None)
}

/// As 143059 is followed by 143100.
fn skips_at_each_minute(readings: &[Reading], step: f64, per_s: f64) -> bool {
    let (step, unpack_s) = (step / per_s, |time: f64| unpack_s(time / per_s));
    let mut legs = readings.array_windows().filter_map(|[from, to]| {
        Some((
            (to.time - from.time).abs() / per_s,
            (unpack_s(to.time)? - unpack_s(from.time)?).abs(),
        ))
    });
    let unsound = readings.iter().filter(|reading| unpack_s(reading.time).is_none()).count();
    step < 20.0
        && unsound <= readings.len() / 100
        && legs.any(|(written, meant_s)| {
            written > 40.0 && (meant_s < 2.5 * step || meant_s > DAY_S - 2.5 * step)
        })
}

/// In metres for each unit of time, over one of the faster stretches but not the fastest, lest a glitch
/// decide. `None` if the aircraft keeps within `least_m` of its start.
fn top_speed(readings: &[Reading], least_m: f64) -> Option<f64> {
    let place = |it: &Reading| Position::new(it.lat_lon[0], it.lat_lon[1], None).ok();
    let distance_m = |from, to| Some(ground_distance_m(place(from)?, place(to)?));
    let marks: Vec<_> = readings.iter().step_by(readings.len() / 64 + 1).collect();
    let first = marks.first()?;
    marks.iter().find(|mark| distance_m(first, mark).is_some_and(|it| it > least_m))?;
    let legs = marks.array_windows().filter(|[from, to]| from.time != to.time);
    let mut speeds: Vec<f64> = legs
        .filter_map(|[from, to]| Some(distance_m(from, to)? / (to.time - from.time).abs()))
        .collect();
    speeds.sort_by(|a, b| b.total_cmp(a));
    speeds.get(speeds.len() / 8).copied()
}
