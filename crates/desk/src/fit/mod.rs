//! Estimates the radio model from the HELLOs that recordings show as heard and missed, and from
//! their signal levels.
//!
//! The field names here are the keys of `polsr fit --json`.

mod curve;
mod estimate;
mod likelihood;
mod links;
mod search;
mod signal;
mod simplex;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use serde::Serialize;

pub use self::{curve::Bin, estimate::Estimate, likelihood::Model, links::Links};
use self::{estimate::hundredths, likelihood::Likelihood, links::Hello, signal::SignalFit};
use crate::sim::{Channel, Radio};

const FEWEST_HELLOS: usize = 20;
/// More would add minutes, and no precision that GPS error does not swamp.
const MOST_HELLOS: usize = 40_000;
/// A neighbour that dies as it flies off looks just like a sharp edge, except that links come back
/// from a real one. So the edge counts as seen after this many returns where delivery is poor.
const RETURNS_AT_EDGE: usize = 3;
const POOR_DELIVERY: f64 = 0.9;
/// What a scenario takes.
const SLOPES_DB: RangeInclusive<f64> = 10.0..=60.0;
const SOFTNESSES_DB: RangeInclusive<f64> = 0.01..=10.0;
const MOST_SHADOWING_DB: f64 = 20.0;

#[derive(Debug, Serialize)]
pub struct Fit {
    /// Each direction counts as one.
    pub links: usize,
    /// Those with a distance.
    pub hellos: usize,
    /// Those put down to a dead neighbour, a blocked link or a wrong position.
    pub hellos_set_aside: usize,
    pub edge_seen: bool,
    /// Where half the HELLOs arrive.
    pub hello_range_m: Estimate,
    pub softness_db: Estimate,
    pub shadowing_db: Estimate,
    /// Only signal levels show it. With it, they give the shadowing too.
    pub slope_db: Estimate,
    /// The levels that were used.
    pub signal_levels: usize,
    /// Loss at any distance, as from collisions. Only the 802.11 presets have any.
    pub stray_loss_percent: f64,
    /// The preset that fills in for what is `undetermined`.
    pub channel: Channel,
    pub radio: Radio,
    pub undetermined: Vec<&'static str>,
    pub bins: Vec<Bin>,
    pub warnings: Vec<String>,
    /// What is drawn over the bins. `None` if the edge was not seen.
    #[serde(skip)]
    pub model: Option<Model>,
}

pub fn fit(links: &Links, channel: Channel) -> Result<Fit> {
    let hellos = links.each().flatten().filter(|hello| hello.counts).count();
    ensure!(
        hellos >= FEWEST_HELLOS,
        "only {hellos} of the recorded HELLOs have a distance, and a fit needs {FEWEST_HELLOS}; \
         record a flight with --gps or --position at both ends of a link"
    );
    let (likelihood, mut preset) = (Likelihood::new(), channel.radio());
    let sample = links.thinned(MOST_HELLOS);
    let (mut model, [mut hello_range_m, mut softness_db, mut shadowing_db]) =
        search::search(&likelihood, &sample, links.repeats(), preset.slope_db);

    let sound: Vec<_> = links.each().map(|link| likelihood.sound_hellos(&model, link)).collect();
    let is_return = |[before, after]: &&[Hello; 2]| {
        !before.heard && after.heard && model.delivery(after.distance_m) < POOR_DELIVERY
    };
    let returns = sound.iter().flat_map(|link| link.array_windows()).filter(is_return);
    let edge_seen = returns.take(RETURNS_AT_EDGE).count() == RETURNS_AT_EDGE;
    if !edge_seen {
        hello_range_m = Estimate { value: None, low: hello_range_m.low, high: None };
        (softness_db, shadowing_db) = Default::default();
    }

    let farthest_m = if edge_seen { model.sound_to_m() } else { links::LONGEST_M };
    let SignalFit { levels: signal_levels, mut slope_db, shadowing_db: measured_db } =
        signal::fit(&links.receivers, farthest_m);
    slope_db.value = slope_db.value.filter(|slope_db| SLOPES_DB.contains(slope_db));
    if let Some(slope) = slope_db.value {
        let scale = slope / preset.slope_db;
        (softness_db, shadowing_db) = (softness_db.scaled(scale), shadowing_db.scaled(scale));
        (preset.slope_db, model) = (slope, model.with_slope(slope));
    }
    let mut radio = if edge_seen { model.radio(preset) } else { at_least(preset, hello_range_m) };
    if let Some(measured) = slope_db.value.and(measured_db.value) {
        (shadowing_db, radio.shadowing_db) = (measured_db, measured);
    }
    let estimates =
        [("range_m", hello_range_m), ("softness_db", softness_db), ("shadowing_db", shadowing_db)];
    let open = estimates.iter().filter(|(_, estimate)| estimate.value.is_none());
    let sound: Vec<_> = sound.into_iter().flatten().filter(|hello| hello.counts).collect();
    let unseen: &[_] = match (preset.standard, slope_db.value) {
        (Some(_), Some(_)) => &[],
        (Some(_), None) => &["slope_db"],
        (None, _) => &["advantage_db", "tries"],
    };
    let drawn = edge_seen.then_some(model);
    Ok(Fit {
        links: links.each().count(),
        hellos,
        hellos_set_aside: hellos - sound.len(),
        edge_seen,
        hello_range_m,
        softness_db,
        shadowing_db,
        slope_db,
        signal_levels,
        stray_loss_percent: hundredths(100.0 * model.stray_loss),
        channel,
        radio: Radio {
            range_m: radio.range_m.round().clamp(1.0, links::LONGEST_M),
            softness_db: hundredths(
                radio.softness_db.clamp(*SOFTNESSES_DB.start(), *SOFTNESSES_DB.end()),
            ),
            shadowing_db: hundredths(radio.shadowing_db.min(MOST_SHADOWING_DB)),
            ..radio
        },
        undetermined: open.map(|&(key, _)| key).chain(unseen.iter().copied()).collect(),
        bins: curve::bins(&sound, drawn),
        warnings: links.warnings.clone(),
        model: drawn,
    })
}

/// The preset, with its range raised if HELLOs were heard further off than it allows.
fn at_least(preset: Radio, hello_range_m: Estimate) -> Radio {
    let shown_m = preset.range_for_broadcasts_to(hello_range_m.low.unwrap_or(0.0));
    Radio { range_m: preset.range_m.max(shown_m), ..preset }
}
