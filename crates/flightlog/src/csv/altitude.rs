//! Picks a table's best column of altitudes, and works out its unit.

use anyhow::Result;
use polsr_text::quote;

use super::{
    header::{Header, is_feet},
    heading::{Column, unit_of},
    row::{BadRow, Row},
    words::{ALT, Mark},
};
use crate::{
    Assumptions, Datum,
    assume::{AltUnit, Degrees, Role},
    export::{Export, Level},
};

/// No ground is higher, and few drones fly there.
const HIGHEST_M: f64 = 9000.0;
const METRE_MM: f64 = 1000.0;

pub struct Altitude {
    /// The best first. One that is empty, or is stuck at sea level, gives way to the next.
    columns: Vec<Column>,
    /// By the heading, the row of units, the cells or the next column.
    unit_m: Option<f64>,
    has_decimals: bool,
}

impl Altitude {
    pub fn choose(header: &Header, owner: &str, assume: &Assumptions) -> Result<Option<Self>> {
        let mut columns = header.choices(Role::Alt, &ALT, assume)?;
        columns.sort_by_key(|column| {
            let marks = [
                (Mark::Sea, 0),
                (Mark::TakeOff, 3),
                (Mark::Ground, 5),
                (Mark::Ellipsoid, 4),
                (Mark::Vague, 2),
            ];
            // Beside a receiver's, a plain one is often a barometer's.
            let is_gps = column.has(Mark::Gps);
            let counts = |mark| column.has(mark) && !(is_gps && mark == Mark::Vague);
            let merit = marks.iter().find(|(mark, _)| counts(*mark)).map_or(1, |it| it.1);
            (column.distance(owner), column.owner != owner, merit, !is_gps, column.rank)
        });
        Ok((!columns.is_empty()).then_some(Self { columns, unit_m: None, has_decimals: false }))
    }

    pub fn study(&mut self, header: &Header, owner: &str, sample: &[Row], export: &mut Export) {
        let has_values = |it: &Column| sample.iter().any(|row| row.text(it.index).is_some());
        let is_set = |it: &Column| {
            let mut values = sample.iter().filter_map(|row| row.measure(it.index, &ALT).ok()?);
            // Above take-off, 0 is an aircraft on the ground.
            let may_be_zero = !it.has(Mark::Sea) && !it.has(Mark::Gps);
            it.distance(owner) == 0 && values.any(|(alt, _)| may_be_zero || alt != 0.0)
        };
        let best = self.columns.iter().position(is_set);
        let best = best.or_else(|| self.columns.iter().position(has_values)).unwrap_or(0);
        let column = &self.columns.split_off(best)[0];
        let in_cells = sample.iter().find_map(|row| row.measure(column.index, &ALT).ok()??.1);
        let beside = header.headings.get(column.index + 1).filter(|it| it.letters.contains("unit"));
        let in_own_column = beside.and_then(|it| unit_of(&sample.first()?.cell(it.index), &ALT));
        self.unit_m = column.unit().or(in_cells).or(in_own_column);
        let mut texts = sample.iter().filter_map(|row| row.text(column.index));
        self.has_decimals = texts.any(|text| text.matches(['.', ',']).count() == 1);

        let heading = quote(&column.heading);
        if column.distance(owner) > 0 {
            export.guessed(format!("{heading} is taken as the altitude"), "column alt=HEADING");
        }
        if self.unit_m.is_none() && export.assume.alt_unit.is_none() {
            let has_feet =
                |row: &Row| header.headings.iter().any(|it| is_feet(&row.cell(it.index)));
            if let Some(unit) = header.unknown_unit(column, &ALT).filter(|it| !it.is_empty()) {
                export.guessed(format!("the unit {} is taken as metres", quote(unit)), "alt-unit");
            } else if header.mentions_feet || sample.first().is_some_and(has_feet) {
                let guess = format!("{heading} is taken as metres, though the file mentions feet");
                export.guessed(guess, "alt-unit");
            }
        }
        if column.has(Mark::Ellipsoid) && !column.has(Mark::Sea) {
            export.warnings.push(format!(
                "{heading} is above the ellipsoid, which is up to 100 m from sea level, and is used as it is"
            ));
        } else if column.has(Mark::Ground) && export.assume.datum.is_none() {
            export
                .guessed(format!("{heading} is above the ground, which is taken as flat"), "datum");
        }
        self.columns = vec![column.clone()];
    }

    /// In metres if the file gives the unit.
    pub fn read(&self, row: &Row) -> Result<Option<f64>, BadRow> {
        let measure = row.measure(self.columns[0].index, &ALT)?;
        Ok(measure.map(|(alt, unit_m)| alt * unit_m.or(self.unit_m).unwrap_or(1.0)))
    }

    /// Turns the readings into metres, and gives what they are above.
    pub fn settle(&self, degrees: Degrees, export: &mut Export) -> Level {
        let column = &self.columns[0];
        let given_m = export.assume.alt_unit.map(AltUnit::metres);
        let known_m = export.known(self.unit_m, given_m, "alt-unit");
        if self.unit_m.is_none() {
            let unit_m = known_m.unwrap_or_else(|| self.guess_unit_m(degrees, export));
            export.tracks().flatten().for_each(|reading| reading.alt *= unit_m);
        }
        let levels = [
            (Mark::Sea, Level::Stated(Datum::SeaLevel)),
            (Mark::TakeOff, Level::Stated(Datum::TakeOff)),
            (Mark::Ground, Level::Usual(Datum::TakeOff)),
            (Mark::Ellipsoid, Level::Usual(Datum::SeaLevel)),
            (Mark::Vague, Level::Open),
        ];
        levels.into_iter().find(|(mark, _)| column.has(*mark)).map_or(Level::Altitude, |it| it.1)
    }

    /// Metres are the custom, except among programs that write integers.
    fn guess_unit_m(&self, degrees: Degrees, export: &mut Export) -> f64 {
        let column = &self.columns[0];
        let is_scaled = matches!(degrees, Degrees::E7 | Degrees::E6 | Degrees::E5);
        let highest = export.readings().map(|reading| reading.alt.abs()).fold(0.0, f64::max);
        // MAVLink's and PX4's, unless whoever wrote the table converted them.
        let may_be_mm = column.has(Mark::Millimetres)
            && (highest > METRE_MM || (highest > 0.0 && is_scaled && !self.has_decimals))
            && export.readings().all(|reading| reading.alt.is_nan() || reading.alt.fract() == 0.0);
        let (unit_m, name) = match highest > HIGHEST_M {
            true if may_be_mm && is_scaled => return 1e-3,
            is_high if may_be_mm && (is_high || is_scaled) => (1e-3, "millimetres"),
            false if self.has_decimals => return 1.0,
            false if may_be_mm => (1.0, "metres"),
            _ if column.has(Mark::Decimetres) => (0.1, "decimetres, as Betaflight writes them"),
            true if is_scaled => (1e-3, "millimetres"),
            false if !is_scaled => return 1.0,
            _ => (1.0, "metres"),
        };
        let heading = quote(&column.heading);
        export.guessed(format!("{heading} has no unit and is taken as {name}"), "alt-unit");
        unit_m
    }
}
