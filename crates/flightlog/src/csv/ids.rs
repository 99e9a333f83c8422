//! The columns that tell a table's aircraft apart, and each aircraft's receivers.

use std::collections::HashSet;

use anyhow::Result;
use polsr_text::quote;

use super::{
    header::Header,
    heading::Column,
    place::Place,
    row::{BadRow, Row},
    tangle::untangling,
    words::{self, Mark, Vocabulary},
};
use crate::{
    assume::{Role, remedy},
    export::{Export, Reading},
    flight::{GAP_S, count},
};

const MOST_RECEIVERS: usize = 8;
/// Two receivers' fixes this close in time are of one epoch.
const EPOCH_S: f64 = 0.1;

pub struct Ids {
    vehicle: Option<Column>,
    receiver: Option<Column>,
    used: Option<Column>,
    /// In the order met.
    receivers: Vec<String>,
    /// The receivers have columns of their own, and not rows.
    are_side_by_side: bool,
}

impl Ids {
    pub fn choose(
        header: &Header,
        places: &[Place],
        sample: &[Row],
        export: &Export,
    ) -> Result<Self> {
        let owner = &places[0].lat.owner;
        let values = |column: &Column| {
            sample.iter().filter_map(|row| row.text(column.index)).collect::<Vec<_>>()
        };
        // A row's number, or a waypoint's name, is different in each.
        let repeats = |column: &Column, most: usize| {
            let values = values(column);
            let distinct = HashSet::<_>::from_iter(&values).len();
            2 * values.len() > sample.len() && 2 * distinct <= values.len() && distinct <= most
        };
        let best = |role, words: &Vocabulary, fits: &dyn Fn(&Column) -> bool| {
            let mut columns = header.choices(role, words, export.assume)?;
            let is_named = export.assume.heading(role).is_some();
            columns.retain(|column| is_named || (column.distance(owner) == 0 && fits(column)));
            anyhow::Ok(columns.into_iter().min_by_key(|column| column.rank))
        };
        let mut receiver =
            best(Role::Receiver, &words::RECEIVER, &|it| repeats(it, MOST_RECEIVERS))?;
        let mut vehicle = best(Role::Vehicle, &words::VEHICLE, &|column| {
            // `track` alone is a course, and `aircraft` beside `aircraft_id` may be a model.
            let is_other = receiver.as_ref().is_some_and(|it| it.index == column.index)
                || (column.name == "track" && column.marks.len() == 1);
            let is_sure = !column.has(Mark::Vague) && !values(column).is_empty();
            !is_other && (is_sure || repeats(column, usize::MAX))
        })?;
        let is_constant = |column: &Column| values(column).array_windows().all(|[a, b]| a == b);
        if receiver.is_none()
            && export.assume.heading(Role::Vehicle).is_none()
            && vehicle.as_ref().is_none_or(is_constant)
            && let [place] = places
            && let Some(heading) = untangling(header, place, sample)
            && export.assume.heading(Role::Fix) != Some(&heading.text)
        {
            let is_receivers = words::OF_A_RECEIVER.iter().any(|it| heading.letters.contains(it))
                && export.assume.heading(Role::Receiver).is_none();
            let column = Column { marks: vec![Mark::Vague], ..heading.read_as(&words::VEHICLE) };
            *(if is_receivers { &mut receiver } else { &mut vehicle }) = Some(column);
        }
        let are_side_by_side = places.len() > 1 && places.iter().all(Place::is_receiver);
        let receivers = places.iter().filter(|_| are_side_by_side);
        let receivers = receivers.map(|place| place.lat.heading.clone()).collect();
        let used =
            header.all(&words::USED).find(|it| receiver.is_some() && it.distance(owner) == 0);
        Ok(Self { vehicle, receiver, used, receivers, are_side_by_side })
    }

    pub fn has_receivers_side_by_side(&self) -> bool {
        self.are_side_by_side
    }

    pub fn vehicle(&self, row: &Row, export: &mut Export) -> Result<usize, BadRow> {
        let Some(column) = &self.vehicle else { return Ok(export.vehicle("")) };
        match row.cell(column.index) {
            name if name.is_empty() && !column.has(Mark::Vague) => {
                Err(BadRow::Unreadable(format!("{} is empty", quote(&column.heading))))
            }
            // Programs that keep every number as a float write 1 as 1.0.
            name => {
                let whole = name.strip_suffix(".0").filter(|it| it.parse::<u64>().is_ok());
                Ok(export.vehicle(whole.unwrap_or(&name)))
            }
        }
    }

    /// 0 if the autopilot was using it, and otherwise by the order in which they appear.
    pub fn receiver(&mut self, row: &Row, group: usize) -> u8 {
        if self.are_side_by_side {
            return 1 + group.min(MOST_RECEIVERS) as u8;
        }
        let Some(column) = &self.receiver else { return 0 };
        let name = row.cell(column.index);
        let known = self.receivers.iter().position(|known| *known == name);
        let place = known.unwrap_or(self.receivers.len());
        if known.is_none() && place < MOST_RECEIVERS {
            self.receivers.push(name.into_owned());
        }
        let is_true =
            |text: &str| ["1", "1.0", "true"].iter().any(|it| text.eq_ignore_ascii_case(it));
        let is_used = self.used.as_ref().is_some_and(|used| is_true(&row.cell(used.index)));
        if is_used { 0 } else { 1 + place as u8 }
    }

    pub fn settle_vehicles(&self, export: &mut Export) -> Result<()> {
        if let Some(column) = self.vehicle.as_ref().filter(|column| column.has(Mark::Vague)) {
            if !export.join_unless_concurrent() {
                return Ok(());
            }
            let guess = format!("{} is taken to tell vehicles apart", quote(&column.heading));
            export.guessed(guess, "column vehicle=none");
        }
        export.keep_apart()
    }

    /// Keeps to the preferred receiver, and fills its gaps from the next.
    pub fn settle_receivers(&self, export: &mut Export) {
        if self.receivers.len() < 2 {
            return;
        }
        let all = export.readings().count();
        for readings in export.tracks() {
            (1..=MOST_RECEIVERS as u8 + 1).for_each(|receiver| keep_in_gaps(readings, receiver));
        }
        let dropped = all - export.readings().count();
        if self.are_side_by_side {
            let [first, second] = [0, 1].map(|place| quote(&self.receivers[place]));
            let guess =
                format!("the position is taken from {first}, and in its gaps from {second}");
            export.guessed(guess, "column lat=HEADING");
        } else if let Some(column) = self.receiver.as_ref().filter(|_| dropped > 0) {
            let preferred = if self.used.is_some() { "the one in use" } else { "the first" };
            export.warnings.push(format!(
                "{} shows {} receivers; following {preferred} while it has a fix, and left out {}; \
                 if they are on different aircraft, {}",
                quote(&column.heading),
                self.receivers.len(),
                count(dropped, "row"),
                remedy("column vehicle=HEADING")
            ));
        }
    }
}

/// Drops the readings of `receiver`, except where those that are preferred to it leave a gap.
fn keep_in_gaps(readings: &mut Vec<Reading>, receiver: u8) {
    let times_s = || readings.iter().map(|reading| reading.time);
    let (start_s, end_s) = (times_s().fold(f64::MAX, f64::min), times_s().fold(f64::MIN, f64::max));
    let preferred = readings.iter().filter(|reading| reading.receiver < receiver);
    let mut covered_s: Vec<f64> = preferred.map(|reading| reading.time).collect();
    covered_s.sort_unstable_by(f64::total_cmp);
    readings.retain(|reading| {
        let next = covered_s.partition_point(|&time_s| time_s < reading.time);
        let (before_s, after_s) = (covered_s[..next].last(), covered_s.get(next));
        let is_clear =
            [before_s, after_s].iter().flatten().all(|&it| (it - reading.time).abs() > EPOCH_S);
        let gap_s = after_s.unwrap_or(&end_s) - before_s.unwrap_or(&start_s);
        reading.receiver != receiver || covered_s.is_empty() || (is_clear && gap_s > GAP_S)
    });
}
