//! What each interface has learned of its radio. A host can store it for the next flight.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::edges::Edges;
use crate::{
    forecast::{RadioModel, Reach, USUAL_SLOPE_DB, airtime, floor_under_dbm},
    olsr::Router,
};

/// Names come and go, as with USB radios.
const MOST_INTERFACES: usize = 64;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ReachMemory {
    by_interface: BTreeMap<String, Remembered>,
}

/// The figures are those of [`RadioModel`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored")]
struct Remembered {
    /// Where half of the HELLOs are lost.
    hellos_m: Edges,
    floor_dbm: Option<f64>,
    has_slow_rates: bool,
}

/// An earlier release stored the floor in two other forms.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Stored {
    hellos_m: Edges,
    floor_dbm: Option<f64>,
    has_slow_rates: bool,
    /// The levels at which HELLOs end, as lengths of a usual link that has −3 dBm at 1 m.
    hellos_by_level_m: Vec<f64>,
    rate_floor: RateFloor,
}

/// The loss that leaves 1 Mbit/s: from 0 dBm, and from 1 m at the usual slope.
#[derive(Default, Deserialize)]
#[serde(default)]
struct RateFloor {
    by_level: Loss,
    by_distance: Loss,
    slowest_mbps: Option<f64>,
}

#[derive(Default, Deserialize)]
struct Loss {
    db: f64,
    readings: u16,
}

impl Loss {
    fn known_db(&self) -> Option<f64> {
        (self.readings >= 6).then_some(self.db)
    }
}

impl From<Stored> for Remembered {
    fn from(
        Stored { hellos_m, floor_dbm, has_slow_rates, hellos_by_level_m, rate_floor }: Stored,
    ) -> Self {
        let by_rates = rate_floor.by_level.known_db().map(|db| -db - airtime::snr_for_db(1.0));
        let edge_dbm = hellos_by_level_m.last().map(|m| -3.0 - USUAL_SLOPE_DB * m.max(1.0).log10());
        let edge_m = rate_floor.by_distance.known_db().map(|db| 10_f64.powf(db / USUAL_SLOPE_DB));
        Self {
            hellos_m: hellos_m.or(edge_m),
            has_slow_rates: has_slow_rates
                || rate_floor.slowest_mbps.is_some_and(|mbps| mbps < 6.0),
            floor_dbm: floor_dbm.or(by_rates).or(edge_dbm.map(floor_under_dbm)),
        }
    }
}

impl ReachMemory {
    /// Takes up what the router has learned. Call it every [`Watch::INTERVAL`](super::Watch::INTERVAL).
    pub fn learn(&mut self, router: &Router) {
        if self.by_interface.len() > MOST_INTERFACES {
            self.by_interface
                .retain(|name, _| router.interfaces().iter().any(|each| each.name == *name));
        }
        let radios = router.interfaces().iter().zip(router.neighbourhood().radios());
        for (index, (interface, radio)) in radios.enumerate() {
            let known = self.by_interface.entry(interface.name.clone()).or_default();
            known.hellos_m.learn(radio.own_reach());
            for stretch in router.neighbourhood().sound_stretches(index) {
                known.hellos_m.cross([stretch.nearest_m, stretch.furthest_m]);
            }
            let floor_dbm = radio.model().floor_dbm.filter(|_| radio.model().has_levels);
            known.floor_dbm = floor_dbm.or(known.floor_dbm);
            // A flight that gets to the edge would have seen them.
            let has_slow_rates = radio.model().has_slow_rates;
            if floor_dbm.is_some() && (has_slow_rates || radio.own_reach().edge_m().is_some()) {
                known.has_slow_rates = has_slow_rates;
            }
        }
    }

    /// For one that was read back. An absurd figure would take hours to unlearn.
    pub fn is_plausible(&self) -> bool {
        self.by_interface.values().all(|known| {
            known.hellos_m.is_plausible()
                && known.floor_dbm.is_none_or(|dbm| (-200.0..20.0).contains(&dbm))
        })
    }

    /// Each interface's model, with what this run has yet to learn, or has forgotten.
    pub(super) fn models(&self, router: &Router) -> Vec<RadioModel> {
        let radios = router.interfaces().iter().zip(router.neighbourhood().radios());
        let models = radios.enumerate().map(|(index, (interface, radio))| {
            let mut model = *radio.model();
            if let Some(known) = self.by_interface.get(&interface.name) {
                let sound_m = router.neighbourhood().sound_stretches(index).map(|it| it.length_m);
                let edge_m = known.hellos_m.standing_m(sound_m.fold(0.0, f64::max));
                model.reach = edge_m.map_or(model.reach, |range_m| Reach::Edge { range_m });
                model.has_slow_rates |= known.has_slow_rates;
                let edge_dbm = model.metre_dbm.zip(edge_m).map(|(dbm, m)| dbm - model.loss_db(m));
                model.floor_dbm =
                    model.floor_dbm.or(known.floor_dbm).or(edge_dbm.map(floor_under_dbm));
            }
            model
        });
        models.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_an_earlier_release_learned_from_bitrates_is_kept() {
        let stored = r#"{"hellos_m": [], "hellos_by_level_m": [], "rate_floor": {
            "by_level": {"db": 92.0, "readings": 200}, "by_distance": {"db": 66.0, "readings": 200},
            "slowest_mbps": 1.0, "fastest_mbps": 54.0, "slow_readings": 40}}"#;
        let known: Remembered = serde_json::from_str(stored).unwrap();
        assert_eq!(known.hellos_m, Edges::default().or(Some(1000.0)));
        assert_eq!(known.floor_dbm.map(f64::round), Some(-89.0));
        assert!(known.has_slow_rates);
        assert_eq!(known, serde_json::from_str(&serde_json::to_string(&known).unwrap()).unwrap());
    }
}
