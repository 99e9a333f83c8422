//! Turns the daemon's bulletins into events: what has changed, and what is due again.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem::{Discriminant, discriminant},
    net::IpAddr,
    time::{Duration, Instant},
};

use polsr_api::{PathStatus, Position, WatchState};
use polsr_core::olsr::leads_to;
use serde::Serialize;

use crate::daemon::outputs::bulletins::Bulletin;

/// Half a bulletin short of a second.
const PATH_GAP: Duration = Duration::from_millis(950);

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event {
    Path(PathStatus),
    Node {
        address: IpAddr,
        state: Presence,
        #[serde(skip_serializing_if = "Option::is_none")]
        name: Option<String>,
        /// Only of a lost one.
        #[serde(skip_serializing_if = "Option::is_none")]
        position: Option<Position>,
        #[serde(skip_serializing_if = "Option::is_none")]
        last_heard_s: Option<f64>,
    },
    Watch {
        address: IpAddr,
        state: WatchState,
        seconds_left: Option<u32>,
    },
    Daemon {
        state: DaemonState,
    },
    Dropped {
        lines: usize,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Presence {
    Joined,
    Lost,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum DaemonState {
    Up,
    Down,
}

impl Event {
    /// A later event on the same subject outdates it.
    pub fn subject(&self) -> (Discriminant<Self>, Option<IpAddr>) {
        let address = match *self {
            Self::Path(PathStatus { to, .. }) => Some(to),
            Self::Node { address, .. } | Self::Watch { address, .. } => Some(address),
            Self::Daemon { .. } | Self::Dropped { .. } => None,
        };
        (discriminant(self), address)
    }
}

/// What has been told so far.
#[derive(Default)]
pub struct News {
    /// Every node if it is empty.
    wanted: Vec<IpAddr>,
    /// Those of them that have been a node's own address, and so are behind no gateway.
    wanted_nodes: BTreeSet<IpAddr>,
    daemon: Option<DaemonState>,
    nodes: BTreeSet<IpAddr>,
    paths: BTreeMap<IpAddr, (Instant, PathStatus)>,
    watches: Vec<Event>,
}

impl News {
    pub fn new(wanted: Vec<IpAddr>) -> Self {
        Self { wanted, ..Self::default() }
    }

    pub fn take(&mut self, now: Instant, bulletin: &Bulletin) -> Vec<Event> {
        let before = self.daemon.replace(DaemonState::Up);
        let (is_first, was_down) = (before.is_none(), before == Some(DaemonState::Down));
        let mut events =
            Vec::from_iter(was_down.then_some(Event::Daemon { state: DaemonState::Up }));

        let nodes = bulletin.paths.iter().map(|path| path.to).collect();
        let before = std::mem::replace(&mut self.nodes, nodes);
        let node = |state| {
            move |&address| {
                let known = bulletin.nodes.iter().find(|node| node.address == address);
                let last = known.filter(|_| state == Presence::Lost);
                Event::Node {
                    address,
                    state,
                    name: known.and_then(|node| node.name.clone()),
                    position: last.and_then(|node| node.position),
                    last_heard_s: last.map(|node| (10.0 * node.last_heard_s).round() / 10.0),
                }
            }
        };
        events.extend(self.nodes.difference(&before).map(node(Presence::Joined)));
        events.extend(before.difference(&self.nodes).map(node(Presence::Lost)));
        let known = bulletin.nodes.iter().map(|node| &node.address).filter(|_| is_first);
        events.extend(known.filter(|it| !self.nodes.contains(it)).map(node(Presence::Lost)));

        self.wanted_nodes.extend(self.wanted.iter().filter(|to| self.nodes.contains(to)));
        let paths: Vec<_> = if self.wanted.is_empty() {
            let ended = before.difference(&self.nodes).map(|&node| PathStatus::none(node));
            bulletin.paths.iter().copied().chain(ended).collect()
        } else {
            self.wanted.iter().map(|&to| self.path_to(to, bulletin)).collect()
        };
        for path in paths {
            let is_due = |&(then, old): &_| now - then >= PATH_GAP || is_urgent(old, path);
            if self.paths.get(&path.to).is_none_or(is_due) {
                self.paths.insert(path.to, (now, path));
                events.push(Event::Path(path));
            }
        }
        self.paths.retain(|to, _| self.nodes.contains(to) || self.wanted.contains(to));

        let watches = bulletin.watches.iter().map(|watch| Event::Watch {
            address: watch.address,
            state: watch.state,
            seconds_left: watch.seconds_left.map(|seconds| seconds as u32),
        });
        let before = std::mem::replace(&mut self.watches, watches.collect());
        events.extend(self.watches.iter().filter(|watch| !before.contains(watch)).cloned());
        events
    }

    /// Nothing is known of any path until it is back.
    pub fn daemon_is_down(&mut self) -> Vec<Event> {
        if self.daemon.replace(DaemonState::Down) == Some(DaemonState::Down) {
            return Vec::new();
        }
        self.watches.clear();
        let unknown =
            |to| PathStatus { send_kbps: None, seconds_left: None, ..PathStatus::none(to) };
        let paths = std::mem::take(&mut self.paths).into_keys().map(unknown).map(Event::Path);
        [Event::Daemon { state: DaemonState::Down }].into_iter().chain(paths).collect()
    }

    fn path_to(&self, to: IpAddr, Bulletin { paths, networks, .. }: &Bulletin) -> PathStatus {
        let holding = networks.iter().filter(|&&(network, _)| leads_to(network, to));
        let gateway = holding.max_by_key(|(network, _)| network.prefix_len());
        let node = gateway.filter(|_| !self.wanted_nodes.contains(&to)).map_or(to, |it| it.1);
        let path = paths.iter().find(|path| path.to == node);
        path.map_or(PathStatus::none(to), |&path| PathStatus { to, ..path })
    }
}

/// Whether a path has worsened, or has come back.
fn is_urgent(old: PathStatus, new: PathStatus) -> bool {
    let is_slower = match (old.send_kbps, new.send_kbps) {
        (Some(0), Some(new_kbps)) => new_kbps > 0,
        (Some(old_kbps), Some(new_kbps)) => PathStatus::is_fall(old_kbps, new_kbps),
        (old_kbps, new_kbps) => old_kbps != new_kbps,
    };
    // A countdown is no news.
    let ends_sooner = |left: u32| old.seconds_left.is_none_or(|old_left| left + 2 < old_left);
    is_slower || new.seconds_left.is_some_and(ends_sooner)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bulletin(kbps: &[(u8, u32)]) -> Bulletin {
        let path = |&(node, kbps): &(u8, u32)| PathStatus {
            to: [10, 0, 0, node].into(),
            next_hop: Some([10, 0, 0, 4].into()),
            hops: Some(2),
            send_kbps: Some(kbps),
            seconds_left: None,
        };
        let networks = ["192.168.1.0/24", "0.0.0.0/0"];
        let networks = networks.map(|it| (it.parse().unwrap(), [10, 0, 0, 1].into())).into();
        Bulletin { paths: kbps.iter().map(path).collect(), networks, ..Bulletin::default() }
    }

    fn advice(events: Vec<Event>) -> Vec<Option<u32>> {
        let of_path =
            |event| if let Event::Path(path) = event { Some(path.send_kbps) } else { None };
        events.into_iter().filter_map(of_path).collect()
    }

    #[test]
    fn a_path_is_told_each_second_and_at_once_when_it_falls_or_goes() {
        let (mut news, start) = (News::new(Vec::new()), Instant::now());
        let mut at = |ms, kbps: &[_]| news.take(start + Duration::from_millis(ms), &bulletin(kbps));
        let first = serde_json::to_string(&at(0, &[(1, 2400)])).unwrap();
        let expected = r#"[{"event":"node","address":"10.0.0.1","state":"joined"},{"event":"path","to":"10.0.0.1","next_hop":"10.0.0.4","hops":2,"send_kbps":2400,"seconds_left":null}]"#;
        assert_eq!(first, expected);
        let told = [(100, 3000), (200, 2300), (300, 2000), (1300, 2100)]
            .map(|(ms, kbps)| advice(at(ms, &[(1, kbps)])));
        assert_eq!(told.concat(), [Some(2000), Some(2100)]);

        let address = [10, 0, 0, 1].into();
        let lost = Event::Node {
            address,
            state: Presence::Lost,
            name: None,
            position: None,
            last_heard_s: None,
        };
        assert_eq!(at(1400, &[]), [lost, Event::Path(PathStatus::none(address))]);
        assert_eq!(at(2500, &[]), []);
    }

    #[test]
    fn a_host_has_its_gateways_path_and_an_absent_node_has_none() {
        let wanted = ["192.168.1.9", "8.8.8.8", "10.0.0.7"].map(|it| it.parse().unwrap());
        let events = News::new(wanted.into()).take(Instant::now(), &bulletin(&[(1, 900), (2, 5)]));
        assert_eq!(advice(events), [Some(900), Some(900), Some(0)]);
    }
}
