//! A review in words.

use std::fmt;

use polsr_text::table::{Column, Table, number};

use super::{Loss, Review};
use crate::map::span;

/// A wall clock that is out by less is not worth a word.
const LEAST_CLOCK_ERROR_S: f64 = 1.0;

fn length(seconds: f64) -> String {
    if seconds < 10.0 { format!("{seconds:.1} s") } else { span(seconds) }
}

impl Loss {
    /// Without its time.
    pub(super) fn in_words(&self) -> String {
        let what = match self.lost_percent {
            Some(percent) if percent < 90.0 => {
                format!("{percent:.0} % of the video from {} was lost", self.name)
            }
            Some(_) => format!("The video from {} was lost", self.name),
            None => format!("The path to {} was lost", self.name),
        };
        let until = if self.ended { "" } else { ", to the end" };
        let place = self.position.map(|at| format!(" at {:.5}, {:.5}", at.lat, at.lon));
        let warning = match (self.warned, self.warning_lead_s) {
            (_, Some(lead_s)) => format!(" The pilot was warned {} before.", span(lead_s)),
            (Some(_), _) => " The pilot was not warned.".into(),
            (None, _) if self.lost_percent.is_some() => {
                " No recorded node had --watch on it.".into()
            }
            (None, _) => String::new(),
        };
        let (length, cause) = (length(self.duration_s), self.cause.in_words());
        format!(
            "{what} for {length}{until}{}. Likeliest cause: {cause}. {}{warning}",
            place.map(|it| format!(",{it}")).unwrap_or_default(),
            self.evidence
        )
    }
}

impl Review {
    pub(super) fn summary(&self) -> String {
        let ground =
            self.nodes.iter().find(|it| it.address == self.ground).map_or("", |it| &it.name);
        let from = self
            .start_utc
            .as_deref()
            .and_then(|utc| Some(format!(" from {} {} UTC", utc.get(..10)?, utc.get(11..19)?)));
        let (all, recorded) =
            (self.nodes.len(), self.nodes.iter().filter(|it| it.recorded).count());
        let nodes = if all == 1 { "1 node".into() } else { format!("{all} nodes") };
        format!(
            "{}{}, {nodes}, {recorded} recorded. Paths lead to {ground}.",
            span(self.duration_s),
            from.unwrap_or_default()
        )
    }
}

impl fmt::Display for Review {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", self.summary())?;
        let columns = [
            Column::Text("node"),
            Column::Text("address"),
            Column::Number("stream kbit/s"),
            Column::Number("outage %"),
            Column::Number("lost s"),
            Column::Text("recording"),
        ];
        let rows = self.nodes.iter().map(|node| {
            let recording = match node.clock_error_s.filter(|it| it.abs() >= LEAST_CLOCK_ERROR_S) {
                Some(error_s) => format!(
                    "clock {} {}",
                    length(error_s.abs()),
                    if error_s > 0.0 { "fast" } else { "slow" }
                ),
                None => if node.recorded { "yes" } else { "none" }.into(),
            };
            let lost_s = number((node.address != self.ground).then_some(node.lost_s), 1);
            [
                node.name.clone(),
                node.address.to_string(),
                number(node.stream_kbps, 0),
                number(node.outage_percent, 1),
                lost_s,
                recording,
            ]
        });
        writeln!(f, "{}", Table::new(columns, rows))?;
        for loss in &self.losses {
            let (minutes, seconds) = (loss.start_s as u64 / 60, loss.start_s as u64 % 60);
            writeln!(f, "{minutes:>3}:{seconds:02}  {}", loss.in_words())?;
        }
        if self.losses.is_empty() {
            writeln!(f, "No path was lost.")?;
        }
        if !self.counts_traffic {
            writeln!(
                f,
                "\nNo recording counts what reached the ground station alone, so only paths that were cut show."
            )?;
        }
        Ok(())
    }
}
