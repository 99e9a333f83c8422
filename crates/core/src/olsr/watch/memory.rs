//! How far each interface has been seen to reach. A host can store it for the next flight.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    edges::Edges,
    rate_floor::{RateFloor, Role},
};
use crate::{metric::standard_dbm, olsr::Router, time::Time};

/// A stream ends at about this share of the distance at which half of the HELLOs are lost.
const STREAM_SHARE: f64 = 0.87;
/// Names come and go, as with USB radios.
const MOST_INTERFACES: usize = 64;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ReachMemory {
    by_interface: BTreeMap<String, Remembered>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Remembered {
    /// Where half of the HELLOs are lost.
    hellos_m: Edges,
    /// The same as levels, each given as the distance at which the standard radio would show it.
    hellos_by_level_m: Edges,
    rate_floor: RateFloor,
}

/// Where a link on one interface stops carrying a stream. Each is `None` until it is learned.
#[derive(Debug, Clone, Copy, Default)]
pub struct Limits {
    pub furthest_m: Option<f64>,
    pub weakest_dbm: Option<f64>,
    /// Where half of the HELLOs are lost.
    pub hellos_m: Option<f64>,
}

impl ReachMemory {
    /// Takes up what the router has learned. Call it every [`Watch::INTERVAL`](super::Watch::INTERVAL).
    pub fn learn(&mut self, now: Time, router: &Router) {
        let neighbourhood = router.neighbourhood();
        if self.by_interface.len() > MOST_INTERFACES {
            self.by_interface
                .retain(|name, _| router.interfaces().iter().any(|each| each.name == *name));
        }
        for (index, (interface, channel)) in
            router.interfaces().iter().zip(neighbourhood.channels()).enumerate()
        {
            let known = self.by_interface.entry(interface.name.clone()).or_default();
            known.hellos_m.learn(&channel.range);
            // A driver whose levels make no sense is not believed about anything.
            if channel.levels.path_loss.trust() > 0.0 {
                known.hellos_by_level_m.learn(&channel.levels.hellos);
                for link in neighbourhood.links_on(index) {
                    link.bitrate_mbps(now).inspect(|&mbps| known.rate_floor.note_rate(mbps));
                    link.busy_rate(now, channel).inspect(|&rate| known.rate_floor.record(rate));
                }
            }
        }
    }

    /// For one that was read back. An absurd figure would take hours to unlearn.
    pub fn is_plausible(&self) -> bool {
        self.by_interface.values().all(|known| {
            known.hellos_m.is_plausible()
                && known.hellos_by_level_m.is_plausible()
                && known.rate_floor.is_plausible()
        })
    }

    pub(super) fn limits(&self, router: &Router, interface: usize, role: Role) -> Limits {
        let Some(known) = self.by_interface.get(&router.interfaces()[interface].name) else {
            return Limits::default();
        };
        let neighbourhood = router.neighbourhood();
        let channel = &neighbourhood.channels()[interface];
        let hellos_m =
            known.hellos_m.standing_m(&channel.range, neighbourhood.told_range_m(interface));
        let by_level_m = known.hellos_by_level_m.standing_m(&channel.levels.hellos, None);

        let furthest_m =
            [hellos_m.map(|edge_m| STREAM_SHARE * edge_m), known.rate_floor.furthest_m(role)];
        let weakest_dbm = [
            by_level_m.map(|edge_m| standard_dbm(STREAM_SHARE * edge_m)),
            known.rate_floor.weakest_dbm(role),
        ];
        let is_trusted = channel.levels.path_loss.trust() > 0.0;
        Limits {
            furthest_m: furthest_m.into_iter().flatten().reduce(f64::min),
            weakest_dbm: weakest_dbm.into_iter().flatten().reduce(f64::max).filter(|_| is_trusted),
            hellos_m,
        }
    }
}
