//! Records what changes in the node's view of the mesh: the others, the paths and links to them, and
//! the warnings.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
};

use polsr_api::{NodeStatus, Snapshot, WatchStatus};
use polsr_core::{
    olsr::{Router, Sighting},
    time::Time,
};
use polsr_text::recording::{Forecast, Record};

/// A rate is recorded again once it has changed by this share, and a countdown by this many seconds.
const CHANGE: f64 = 0.2;
const COUNTDOWN_S: u32 = 2;

/// What was last recorded of each thing.
#[derive(Default)]
pub struct MeshNotes {
    reports: BTreeMap<IpAddr, Sighting>,
    nodes: BTreeMap<IpAddr, NodeStatus>,
    links: BTreeMap<[IpAddr; 2], Forecast>,
    watches: Vec<WatchStatus>,
    /// Whether to record everything again, for a reader that has missed the start.
    is_recap: bool,
}

impl MeshNotes {
    pub fn recap(&mut self) {
        self.is_recap = true;
    }

    pub fn note(
        &mut self,
        at: Time,
        router: &Router,
        snapshot: &Snapshot,
        mut push: impl FnMut(Record),
    ) {
        let is_recap = std::mem::take(&mut self.is_recap);
        let before = std::mem::replace(&mut self.reports, router.reports().collect());
        let mut old_nodes = std::mem::take(&mut self.nodes);
        let mut hops = BTreeSet::new();
        for new in &snapshot.nodes {
            let (address, old) =
                (new.address, old_nodes.remove(&new.address).filter(|_| !is_recap));
            let report = self.reports.get(&address).filter(|&it| before.get(&address) != Some(it));
            report.iter().for_each(|&&sighting| push(Record::Report { address, sighting }));
            let state = |it: &NodeStatus| (it.lost, it.has_fix, it.overloaded);
            if report.is_some() || old.as_ref().map(state) != Some(state(new)) {
                push(Record::Node { at, node: Box::new(new.clone()) });
            }
            let forecast =
                |it: &NodeStatus| Forecast { kbps: it.send_kbps, seconds_left: it.seconds_left };
            let mut kept = new.clone();
            match old.filter(|old| old.path == new.path && !is_news(forecast(old), forecast(new))) {
                Some(old) => {
                    (kept.send_kbps, kept.seconds_left) = (old.send_kbps, old.seconds_left)
                }
                None if address == snapshot.address => {}
                None => push(Record::Path {
                    at,
                    to: address,
                    forecast: forecast(new),
                    nodes: new.path.clone(),
                }),
            }
            self.nodes.insert(address, kept);
            hops.extend(new.path.last_chunk::<2>().copied());
        }

        let mut old_links = std::mem::take(&mut self.links);
        for edge in &snapshot.topology {
            let ends = [edge.from, edge.to];
            if edge.from == snapshot.address || hops.contains(&ends) {
                let forecast =
                    Forecast { kbps: edge.carries_kbps, seconds_left: edge.seconds_left };
                let kept =
                    old_links.remove(&ends).filter(|&old| !is_recap && !is_news(old, forecast));
                if kept.is_none() {
                    push(Record::Link { at, ends, forecast: Some(forecast) });
                }
                self.links.insert(ends, kept.unwrap_or(forecast));
            }
        }
        old_links.into_keys().for_each(|ends| push(Record::Link { at, ends, forecast: None }));

        let before = std::mem::replace(&mut self.watches, snapshot.watches().copied().collect());
        let gist = |it: &WatchStatus| (it.address, it.state, it.warning);
        for &watch in &self.watches {
            if is_recap || before.iter().all(|old| gist(old) != gist(&watch)) {
                push(Record::Watch { at, address: watch.address, warns: watch.warning });
            }
        }
    }
}

fn is_news(old: Forecast, new: Forecast) -> bool {
    let differ = |old: Option<u32>, new: Option<u32>, by: fn(u32, u32) -> bool| {
        old.zip(new).map_or(old != new, |(old, new)| by(old.abs_diff(new), old.max(new)))
    };
    differ(old.kbps, new.kbps, |change, most| f64::from(change) > CHANGE * f64::from(most))
        || differ(old.seconds_left, new.seconds_left, |change, _| change >= COUNTDOWN_S)
}
