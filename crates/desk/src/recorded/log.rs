//! What one run of one daemon recorded, by kind. Its times are the daemon's own.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
    ops::Range,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use polsr_api::{Fix, NodeStatus};
use polsr_core::{olsr::Sighting, time::Time};
use polsr_flightlog::{median, read_recording};
use polsr_text::recording::{Forecast, Record, Traffic};

use super::series::Series;

/// A part goes on from another if its clock does, to within the time between two recaps.
const JOINT_S: f64 = 11.0;
const USUAL_HELLO_INTERVAL_S: f64 = 0.5;
/// A neighbour that has gone unheard for this many HELLOs is silent.
const SILENT_HELLOS: f64 = 4.5;

#[derive(Debug, Default)]
pub struct Log {
    pub path: PathBuf,
    /// The main one first.
    pub addresses: Vec<IpAddr>,
    pub span_s: Range<f64>,
    /// Unix time at the daemon's start, by the last reading of its wall clock.
    pub start_utc_s: Option<f64>,
    /// Added to its times, this gives the flight's.
    pub shift_s: f64,
    pub hello_interval_s: f64,
    pub fixes: Series<Fix>,
    /// The HELLOs that arrived, with their distances.
    pub heard: BTreeMap<IpAddr, Series<Option<f64>>>,
    /// Each host's next hop.
    pub routes: BTreeMap<IpAddr, Series<Option<IpAddr>>>,
    pub traffic: Series<Traffic>,
    pub reports: BTreeMap<IpAddr, Series<Sighting>>,
    pub nodes: BTreeMap<IpAddr, Series<NodeStatus>>,
    pub paths: BTreeMap<IpAddr, Series<(Forecast, Vec<IpAddr>)>>,
    pub links: BTreeMap<[IpAddr; 2], Series<Option<Forecast>>>,
    pub warnings: BTreeMap<IpAddr, Series<bool>>,
}

/// Each run in these files, whose parts may be in any order, and what the user should know of them.
pub fn read_all(paths: &[PathBuf]) -> Result<(Vec<Log>, Vec<String>)> {
    let (mut parts, mut warnings, mut seen) = (Vec::new(), Vec::new(), BTreeSet::new());
    for path in
        paths.iter().filter(|path| seen.insert(path.canonicalize().unwrap_or(path.to_path_buf())))
    {
        let mut own = BTreeMap::<usize, Log>::new();
        let damage = read_recording(path, |part, record| {
            own.entry(part).or_insert_with(|| Log::new(path, &record)).take(record)
        })?;
        warnings.extend(damage);
        parts.extend(own.into_values());
    }
    let nameless = parts.extract_if(.., |part| part.addresses.is_empty());
    let left_out = nameless
        .map(|part| format!("{}: a part names no interface, and is left out", part.path.display()));
    warnings.extend(BTreeSet::from_iter(left_out));

    parts.sort_by(|a, b| a.span_s.start.total_cmp(&b.span_s.start));
    let mut logs = Vec::<Log>::new();
    for part in parts {
        match logs.iter_mut().find(|log| log.goes_on_in(&part)) {
            Some(log) => log.join(part),
            None => logs.push(part),
        }
    }
    logs.sort_by_key(|log| paths.iter().position(|path| *path == log.path));
    logs.iter_mut().for_each(Log::find_hello_interval);
    logs.first()
        .context("these recordings are empty; each should begin with its node's interfaces")?;
    Ok((logs, warnings))
}

fn seconds(at: Time) -> f64 {
    (at - Time::ZERO).as_secs_f64()
}

impl Log {
    fn new(path: &Path, first: &Record) -> Self {
        let t_s = seconds(first.at());
        Self { path: path.to_owned(), span_s: t_s..t_s, ..Self::default() }
    }

    pub fn address(&self) -> IpAddr {
        self.addresses[0]
    }

    /// In the flight's time.
    pub fn on_s(&self) -> Range<f64> {
        self.span_s.start + self.shift_s..self.span_s.end + self.shift_s
    }

    fn take(&mut self, record: Record) {
        let t_s = seconds(record.at());
        self.span_s.end = self.span_s.end.max(t_s);
        match record {
            Record::Interface { address, .. } if !self.addresses.contains(&address) => {
                self.addresses.push(address)
            }
            Record::Clock { utc, .. } => self.start_utc_s = Some(utc.as_secs_f64() - t_s),
            Record::Fix { fix, .. } => self.fixes.push(t_s, fix),
            Record::Hello(hello) if hello.heard => {
                self.heard.entry(hello.neighbour).or_default().push(t_s, hello.distance_m)
            }
            Record::Route { destination, next_hop, .. }
                if destination.prefix_len() == destination.max_prefix_len() =>
            {
                self.routes.entry(destination.addr()).or_default().push(t_s, Some(next_hop))
            }
            Record::NoRoute { destination, .. }
                if destination.prefix_len() == destination.max_prefix_len() =>
            {
                self.routes.entry(destination.addr()).or_default().push(t_s, None)
            }
            Record::Traffic(traffic) => self.traffic.push(t_s, traffic),
            Record::Report { address, sighting } => {
                self.reports.entry(address).or_default().push(t_s, sighting)
            }
            Record::Node { node, .. } => {
                self.nodes.entry(node.address).or_default().push(t_s, *node)
            }
            Record::Path { to, forecast, nodes, .. } => {
                self.paths.entry(to).or_default().push(t_s, (forecast, nodes))
            }
            Record::Link { ends, forecast, .. } => {
                self.links.entry(ends).or_default().push(t_s, forecast)
            }
            Record::Watch { address, warns, .. } => {
                self.warnings.entry(address).or_default().push(t_s, warns)
            }
            _ => {}
        }
    }

    fn goes_on_in(&self, part: &Self) -> bool {
        self.address() == part.address()
            && part.span_s.start > 1.0
            && (part.span_s.start - self.span_s.end).abs() < JOINT_S
    }

    fn join(&mut self, part: Self) {
        fn join_each<K: Ord, T>(old: &mut BTreeMap<K, Series<T>>, new: BTreeMap<K, Series<T>>) {
            new.into_iter().for_each(|(key, series)| old.entry(key).or_default().append(series));
        }
        self.span_s.end = self.span_s.end.max(part.span_s.end);
        self.start_utc_s = part.start_utc_s.or(self.start_utc_s);
        self.fixes.append(part.fixes);
        self.traffic.append(part.traffic);
        join_each(&mut self.heard, part.heard);
        join_each(&mut self.routes, part.routes);
        join_each(&mut self.reports, part.reports);
        join_each(&mut self.nodes, part.nodes);
        join_each(&mut self.paths, part.paths);
        join_each(&mut self.links, part.links);
        join_each(&mut self.warnings, part.warnings);
    }

    fn find_hello_interval(&mut self) {
        let gaps_s =
            self.heard.values().flat_map(|it| it.all().array_windows().map(|[a, b]| b.0 - a.0));
        self.hello_interval_s = median(gaps_s).unwrap_or(0.0).max(USUAL_HELLO_INTERVAL_S);
    }

    /// The long gap in a neighbour's HELLOs that a time is in, if it is in one. The link died and came
    /// back between two HELLOs, so half of the time to each is left out.
    pub fn silence(&self, neighbour: IpAddr, t_s: f64) -> Option<Range<f64>> {
        let (before, after) = self.heard.get(&neighbour)?.split(t_s);
        let (last_s, half_s) = (before.last()?.0, self.hello_interval_s / 2.0);
        let next_s = after.first().map_or(self.span_s.end + 2.0 * half_s, |next| next.0);
        let is_long = next_s - last_s > SILENT_HELLOS * self.hello_interval_s;
        Some(last_s + half_s..next_s - half_s).filter(|gap_s| is_long && gap_s.contains(&t_s))
    }

    /// The bytes that have begun here, less those that have ended here.
    pub fn net_bytes(&self, t_s: f64) -> Option<f64> {
        let net = |it: &Traffic| it.sent_bytes as f64 - it.received_bytes as f64;
        let (from, to, share) = self.traffic.around(t_s)?;
        Some(net(from) + (net(to) - net(from)) * share)
    }
}
