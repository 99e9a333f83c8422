//! Where the relays should hover, and what that gives, for a terminal.

use std::fmt;

use polsr_text::{
    names::printable,
    table::{
        Column::{Number, Text},
        Table, number,
    },
};

use super::coverage;
use crate::place::{Placement, Relay, relays};

impl fmt::Display for Placement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { outage_percent, outage_percent_with_one_more, enough_percent, replay, .. } =
            self;
        let (count, router) = (relays(self.relays.len()), printable(&replay.results[0].router));
        let verdict = if outage_percent <= enough_percent { "within" } else { "over" };
        writeln!(
            f,
            "With {count}, the worst stream loses {outage_percent:.1} % of its seconds, which is {verdict} \
             {enough_percent} %. With one more it would lose {outage_percent_with_one_more:.1} %."
        )?;
        writeln!(
            f,
            "That is under {router}, in {} runs that played no part in the choice.",
            replay.runs
        )?;
        if !self.relays.is_empty() {
            let columns = [
                Text("Relay"),
                Number("Latitude"),
                Number("Longitude"),
                Number("Altitude m"),
                Number("Above ground m"),
            ];
            let row = |(Relay { position: at, .. }, index): (&Relay, u32)| {
                let name = format!("relay-{index}");
                [
                    name,
                    number(at.lat, 6),
                    number(at.lon, 6),
                    number(at.alt_m, 1),
                    number(self.ceiling_m, 0),
                ]
            };
            write!(f, "\n{}", Table::new(columns, self.relays.iter().zip(1..).map(row)))?;
        }
        match &replay.coverage {
            Some(plans) => coverage::write(f, plans, replay.runs),
            None => writeln!(f, "\n{}", printable(&self.conditions)),
        }
    }
}
