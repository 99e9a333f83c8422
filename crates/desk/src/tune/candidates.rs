//! The settings worth trying, written as `--router` takes them.

use polsr_core::metric::MetricKind;
use rand::{RngExt, SeedableRng};

use crate::sim::random::Rng;

/// A key of `[routing]`, and its lowest and highest value to try.
type Parameter = (&'static str, f64, f64);

fn parameters(metric: MetricKind) -> &'static [Parameter] {
    match metric {
        MetricKind::Etx => &[("alpha", 0.02, 0.6)],
        MetricKind::Speed => &[("alpha", 0.02, 0.4), ("beta", 0.02, 0.8), ("gamma", 0.02, 0.6)],
        MetricKind::Lookahead => &[("horizon_s", 0.5, 8.0)],
    }
}

/// Up to `count`, all different: each metric as it is, and then random ones. A metric with more
/// parameters gets more of those.
pub fn draw(metrics: &[MetricKind], count: usize, seed: u64) -> Vec<String> {
    let mut rng = Rng::seed_from_u64(seed);
    let turns = metrics.iter().flat_map(|&metric| parameters(metric).iter().map(move |_| metric));
    let random = turns.cycle().map(|metric| {
        let settings = parameters(metric).iter().map(|&(key, low, high)| {
            // Evenly in the logarithm, since it is ratios that matter.
            format!(":{key}={}", two_figures(low * (high / low).powf(rng.random())))
        });
        metric.name().to_owned() + &settings.collect::<String>()
    });
    let mut candidates = Vec::new();
    for candidate in metrics.iter().map(|metric| metric.name().into()).chain(random).take(count) {
        if !candidates.contains(&candidate) {
            candidates.push(candidate);
        }
    }
    candidates
}

fn two_figures(value: f64) -> f64 {
    let scale = 10_f64.powi(1 - value.log10().floor() as i32);
    (value * scale).round() / scale
}

#[cfg(test)]
mod tests {
    use polsr_text::routing;

    use super::*;
    use polsr_core::olsr::Settings;

    #[test]
    fn the_daemon_accepts_both_ends_of_every_range() {
        for &(key, low, high) in MetricKind::ALL.iter().flat_map(|&m| parameters(m)) {
            for setting in [low, high].map(|value| format!("{key}={value}")) {
                assert!(routing::assign(&Settings::default(), &setting).is_ok(), "{setting}");
            }
        }
    }
}
