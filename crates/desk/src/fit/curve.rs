//! Delivery against distance, as it was measured.

use serde::Serialize;

use super::{Model, estimate::hundredths, links::Hello};

const MOST_BINS: f64 = 24.0;

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Bin {
    pub from_m: f64,
    pub to_m: f64,
    pub hellos: usize,
    pub heard_percent: f64,
    /// The model's mean at the same distances. `None` if there is no model to show.
    pub model_percent: Option<f64>,
}

/// Bins of a round width. Empty ones are left out.
pub fn bins(hellos: &[Hello], model: Option<Model>) -> Vec<Bin> {
    let width_m = round_up(far_m(hellos.iter()) / MOST_BINS);
    let mut hellos = hellos.to_vec();
    hellos.sort_by(|a, b| a.distance_m.total_cmp(&b.distance_m));
    let index = |hello: &Hello| (hello.distance_m / width_m).floor();
    let bin = |hellos: &[Hello]| {
        let percent = |share: &dyn Fn(&Hello) -> f64| {
            hundredths(100.0 * hellos.iter().map(share).sum::<f64>() / hellos.len() as f64)
        };
        let from_m = index(&hellos[0]) * width_m;
        Bin {
            from_m,
            to_m: from_m + width_m,
            hellos: hellos.len(),
            heard_percent: percent(&|hello| f64::from(hello.heard)),
            model_percent: model.map(|model| percent(&|hello| model.delivery(hello.distance_m))),
        }
    };
    let near = hellos.chunk_by(|a, b| index(a) == index(b));
    near.take_while(|hellos| index(&hellos[0]) < 1.5 * MOST_BINS).map(bin).collect()
}

/// The longest distance, but for a few that GPS glitches may have made.
pub fn far_m<'a>(hellos: impl Iterator<Item = &'a Hello>) -> f64 {
    let mut distances_m: Vec<_> = hellos.map(|hello| hello.distance_m).collect();
    distances_m.sort_by(f64::total_cmp);
    distances_m.get(distances_m.len() * 99 / 100).map_or(1.0, |far_m| far_m.max(1.0))
}

/// The next of 1, 2, 5, 10, 20, 25, 50, 100 and so on.
fn round_up(metres: f64) -> f64 {
    let decade = 10_f64.powf(metres.max(1.0).log10().floor());
    let widths = [1.0, 2.0, 2.5, 5.0].map(|factor| factor * decade);
    widths
        .into_iter()
        .find(|width| *width >= metres && width.fract() == 0.0)
        .unwrap_or(10.0 * decade)
}
