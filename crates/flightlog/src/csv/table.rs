//! Turns a table's rows into readings, and those into tracks.

use anyhow::{Result, bail};
use csv::ByteRecord;

use super::{
    clock::Clock,
    header::Header,
    ids::Ids,
    place::Place,
    row::{BadRow, Row},
    status::Status,
};
use crate::{
    FlightLog,
    assume::remedy,
    export::{Export, Level, Reading},
};

/// The columns that give one fix in each row.
pub struct Group {
    pub place: Place,
    pub clock: Clock,
    pub status: Option<Status>,
}

pub struct Table<'a> {
    pub width: usize,
    /// At least one.
    pub groups: Vec<Group>,
    pub ids: Ids,
    pub export: Export<'a>,
}

impl Table<'_> {
    pub fn add(&mut self, line: u64, cells: &ByteRecord) -> Result<()> {
        let row = Row::new(cells, self.groups[0].place.lat.index);
        let mut is_placed = false;
        for group in 0..self.groups.len() {
            let has_stand_in = self.ids.has_receivers_side_by_side()
                && (is_placed || group + 1 < self.groups.len());
            match self.read(group, line, &row) {
                Ok(Some((vehicle, reading))) => {
                    is_placed = true;
                    self.export.add(vehicle, reading)?;
                }
                Ok(None) if has_stand_in => {}
                outcome => pass_over(outcome.err(), line, &mut self.export)?,
            }
        }
        Ok(())
    }

    fn read(
        &mut self,
        group: usize,
        line: u64,
        row: &Row,
    ) -> Result<Option<(usize, Reading)>, BadRow> {
        let is_alone = self.groups.len() == 1 || self.ids.has_receivers_side_by_side();
        let Group { place, clock, status } = &mut self.groups[group];
        let Some(lat_lon) = place.lat_lon(row)? else { return Ok(None) };
        if lat_lon.iter().all(|angle| angle.fract() == 0.0) && row.is_wider_than(self.width) {
            let problem = "there are more cells than headings, as if decimal commas had split \
                           them; save the file with decimal points or with semicolons";
            return Err(BadRow::Ambiguous(problem.into()));
        }
        let time = clock.read(row)?;
        let alt = place.alt.as_ref().map_or(Ok(None), |alt| alt.read(row))?;
        let mut reading = Reading::new(line, time, lat_lon, alt);
        reading.status = status.as_ref().map_or(reading.status, |status| status.read(row));
        reading.receiver = self.ids.receiver(row, group);
        let vehicle = match is_alone {
            true => self.ids.vehicle(row, &mut self.export)?,
            false => self.export.vehicle(&place.lat.owner),
        };
        Ok(Some((vehicle, reading)))
    }

    pub fn finish(self, header: &Header) -> Result<FlightLog> {
        let Self { mut groups, ids, mut export, .. } = self;
        // The others are taken to be written alike.
        let Group { place, clock, status } = groups.swap_remove(0);
        if let Some(status) = status {
            status.settle(&mut export);
        }
        if groups.is_empty() || ids.has_receivers_side_by_side() {
            ids.settle_vehicles(&mut export)?;
        }
        let degrees = export.settle_degrees(place.hints());
        clock.settle(&mut export)?;
        ids.settle_receivers(&mut export);
        let level = place.alt.map(|alt| alt.settle(degrees, &mut export));
        if export.readings().next().is_some() && export.readings().all(|it| it.alt.is_nan()) {
            export.warnings.push(format!(
                "there are no altitudes; give them in a column named alt_m or alt_ft, or {}",
                remedy("column alt=HEADING")
            ));
        }
        export.into_log(header.layout.format, level.unwrap_or(Level::Altitude))
    }
}

/// Notes a row that gives no fix.
pub fn pass_over(problem: Option<BadRow>, line: u64, export: &mut Export) -> Result<()> {
    match problem {
        None => export.note_unplaced(),
        Some(BadRow::Unreadable(problem)) => export.damage.at_line(line, || problem),
        Some(BadRow::Ambiguous(problem)) => bail!("line {line}: {problem}"),
    }
    Ok(())
}
