//! The `.pos` solutions of RTKLIB and Emlid: comments, headings, and a row for each epoch.

mod columns;

use anyhow::{Result, ensure};
use polsr_text::{Lines, Window, quote};

use self::columns::{Columns, Solution, base_station};
use super::{
    Assumptions, Datum, FlightLog, Format,
    export::{Export, Level, Reading},
    flight::count,
};

/// The qualities that are no measurement: none, and dead reckoning.
const UNMEASURED: [f64; 2] = [0.0, 7.0];
const HEADINGS_WITHIN_LINES: usize = 200;

pub fn recognises(head: &str) -> bool {
    head.lines().take(HEADINGS_WITHIN_LINES).any(|line| Columns::of(line).is_some())
}

pub fn read(input: Window, assume: &Assumptions) -> Result<FlightLog> {
    let mut export = Export::new("row", assume);
    let vehicle = export.vehicle("");
    let (mut columns, mut base, mut is_above_geoid, mut unmeasured) = (None, None, false, 0);
    let mut lines = Lines::new(input);
    while let Some(line) = lines.next_line()? {
        let text = String::from_utf8_lossy(line.bytes);
        let text = text.trim_start_matches([' ', '\t', '"']);
        let is_row = text.starts_with(|c: char| c.is_ascii_digit());
        if !is_row && let Some(headings) = Columns::of(text) {
            headings.require(base.as_ref())?;
            columns = Some(headings);
        } else if text.starts_with(['%', '#']) {
            ensure!(!text.contains("height=Tokyo"), "the datum is Tokyo's; export it as WGS84");
            is_above_geoid |= text.contains("/geodetic");
            if let Some((_, place)) = text.split_once(':').filter(|it| it.0.contains("ref pos")) {
                base = base_station(place);
            }
        } else if let Some(columns) = &columns
            && text.contains(char::is_alphanumeric)
        {
            match columns.read(text, base.as_ref()) {
                Some(solution) if UNMEASURED.contains(&solution.quality) => unmeasured += 1,
                Some(Solution { utc_s, position: [lat, lon, height_m], .. }) => {
                    let time = (utc_s, Some(utc_s));
                    export.add(
                        vehicle,
                        Reading::new(line.number, time, [lat, lon], Some(height_m)),
                    )?;
                }
                None if line.is_unended => export.damage.cut_off = true,
                None => export.damage.at_line(line.number, || {
                    format!("{} is not a time, a position and a quality", quote(text))
                }),
            }
        }
    }
    if unmeasured > 0 {
        let rows = count(unmeasured, "row");
        export.warnings.push(format!("left out {rows} with no solution or a dead-reckoned one"));
    }
    if !is_above_geoid {
        let warning = "the heights are above the ellipsoid, which is up to 100 m from sea level, \
                       and are used as they are";
        export.warnings.push(warning.into());
    }
    export.into_log(Format::Rtklib, Level::Usual(Datum::SeaLevel))
}
