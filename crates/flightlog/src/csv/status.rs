//! Leaves out the rows that a table marks as having no fix.

use anyhow::Result;
use polsr_text::quote;

use super::{
    header::Header,
    heading::{Column, Heading},
    row::Row,
    words::{FIX, Mark},
};
use crate::{
    Assumptions,
    assume::{Role, remedy},
    export::Export,
    flight::count,
};

/// On any scale.
const NO_FIX: i8 = i8::MIN;
const UNKNOWN: i8 = i8::MAX;

pub struct Status(Column);

impl Status {
    pub fn choose(header: &Header, owner: &str, assume: &Assumptions) -> Result<Option<Self>> {
        let columns = header.choices(Role::Fix, &FIX, assume)?.into_iter().filter(|column| {
            // Another message's status is not this one's, but ROS nests its own.
            let is_own = column.distance(owner) == 0 || column.owner == format!("{owner}status");
            // A bare quality is as often a radio's.
            is_own && (column.name != "quality" || column.has(Mark::Gps))
        });
        Ok(columns.min_by_key(|column| column.rank).map(Self))
    }

    fn is_vague(&self) -> bool {
        self.0.has(Mark::Vague) && !self.0.has(Mark::Gps)
    }

    pub fn read(&self, row: &Row) -> i8 {
        let text = row.cell(self.0.index);
        match text.parse::<f64>() {
            _ if self.0.name == "deadreckoning" => {
                let is_set = ["1", "1.0", "true"].iter().any(|it| text.eq_ignore_ascii_case(it));
                if is_set { NO_FIX } else { UNKNOWN }
            }
            // Dead reckoning, manual input and simulation.
            Ok(0.0 | 6.0..=8.0) if self.0.has(Mark::Quality) => NO_FIX,
            Ok(_) if self.0.has(Mark::Quality) => UNKNOWN,
            Ok(number) if number.is_nan() => UNKNOWN,
            Ok(number) => number as i8,
            Err(_) => match Heading::new(0, &text).letters.as_str() {
                "v" | "void" | "invalid" | "2d" | "2dfix" | "fix2d" | "2dlock" => NO_FIX,
                "estimated" | "dr" | "deadreckoning" | "nolock" => NO_FIX,
                "none" | "no" | "n" | "false" | "lost" | "bad" | "searching"
                    if !self.is_vague() =>
                {
                    NO_FIX
                }
                word if word.contains("nofix") || word.contains("nogps") => NO_FIX,
                _ => UNKNOWN,
            },
        }
    }

    pub fn settle(&self, export: &mut Export) {
        let least = self.least_fix(export);
        let all = export.readings().count();
        for readings in export.tracks() {
            readings.retain(|reading| reading.status >= least);
        }
        let dropped = all - export.readings().count();
        if dropped > 0 {
            export.warnings.push(format!(
                "left out {dropped} of {}, where {} shows no 3-D fix; if it means something else, {}",
                count(all, "row"),
                quote(&self.0.heading),
                remedy("column fix=none")
            ));
        }
    }

    /// ROS counts a fix from 0, a flag from 1, and the autopilots and u-blox from 3.
    fn least_fix(&self, export: &Export) -> i8 {
        let stated = self.0.marks.iter().find_map(|mark| match mark {
            Mark::FixFrom(least) => Some(*least),
            _ => None,
        });
        let statuses = export.readings().map(|reading| reading.status);
        let numbers = statuses.filter(|status| ![NO_FIX, UNKNOWN].contains(status));
        let within = |range: std::ops::RangeInclusive<i8>| {
            numbers.clone().filter(|number| range.contains(number)).count()
        };
        let all = numbers.clone().count();
        match stated {
            Some(least) => least,
            None if within(-1..=-1) > 0 && within(-1..=2) == all => 0,
            None if !self.is_vague() => {
                if within(3..=3) > 0 {
                    3
                } else {
                    1
                }
            }
            None if within(0..=6) == all && 2 * within(3..=6) >= all => 3,
            None if within(0..=1) == all && 2 * within(1..=1) >= all => 1,
            None => NO_FIX + 1,
        }
    }
}
