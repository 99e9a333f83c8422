//! A modelled radio's counters for each station.

use std::collections::BTreeMap;

use super::driver::Counts;
use crate::sim::NodeIndex;

#[derive(Default)]
pub struct Stations(BTreeMap<NodeIndex, Station>);

#[derive(Default)]
struct Station {
    counts: Counts,
    snr_sum_db: f64,
    heard: u32,
    has_news: bool,
}

impl Stations {
    fn touch(&mut self, peer: NodeIndex) -> &mut Station {
        let station = self.0.entry(peer).or_default();
        station.has_news = true;
        station
    }

    /// `power` is a multiple of the noise.
    pub fn hear(&mut self, peer: NodeIndex, power: f64) {
        let station = self.touch(peer);
        station.snr_sum_db += 10.0 * power.log10();
        station.heard += 1;
    }

    pub fn send(&mut self, peer: NodeIndex, mbps: f64, is_retry: bool) {
        let counts = &mut self.touch(peer).counts;
        counts.mbps = Some(mbps);
        *if is_retry { &mut counts.retries } else { &mut counts.packets } += 1;
    }

    pub fn fail(&mut self, peer: NodeIndex) {
        self.touch(peer).counts.failed += 1;
    }

    pub fn take_news(&mut self) -> impl Iterator<Item = (NodeIndex, Counts)> {
        self.0.iter_mut().filter(|(_, station)| station.has_news).map(|(&peer, station)| {
            let snr_db = (station.heard > 0).then(|| station.snr_sum_db / f64::from(station.heard));
            *station = Station { counts: station.counts, ..Station::default() };
            (peer, Counts { snr_db, ..station.counts })
        })
    }
}
