//! One node of a flight, from its own logs and from what it told the others.

use std::{net::IpAddr, ops::Range};

use polsr_api::{Fix, NodeStatus, Position};
use polsr_core::geo::LocalFrame;
use polsr_flightlog::median;
use polsr_text::names::printable;

use super::{log::Log, series::Series};

/// A stream shows in this share of a node's records, or for this long on end. A relay's queue can
/// pass for one briefly.
const LEAST_STREAM_SHARE: f64 = 0.15;
const LASTING_STREAM_S: f64 = 15.0;
/// One that stays within this of where it began has not flown.
const RESTING_M: f64 = 40.0;

#[derive(Debug)]
pub struct Member {
    pub address: IpAddr,
    pub name: Option<String>,
    /// When each of its logs ran, in order. Like all its times, these are the flight's.
    pub recorded_s: Vec<Range<f64>>,
    /// Its own, and where it kept none those that it told.
    pub track: Series<Fix>,
    /// What it said of itself, at about the time that it said so.
    pub told: Series<NodeStatus>,
    /// The usual rate of a stream that starts there, or if it is negative of those that end there.
    pub stream_kbps: Option<f64>,
}

impl Member {
    pub(super) fn of(address: IpAddr, logs: &[Log]) -> Self {
        let (own, others): (Vec<_>, Vec<_>) = logs.iter().partition(|log| log.address() == address);
        let mut recorded_s = Vec::from_iter(own.iter().map(|log| log.on_s()));
        recorded_s.sort_by(|a, b| a.start.total_cmp(&b.start));
        let is_unrecorded = |t_s: f64| {
            !recorded_s.iter().any(|span_s| (span_s.start - 1.0..span_s.end + 3.0).contains(&t_s))
        };

        let statuses = |log: &Log| {
            let all = log.nodes.get(&address).into_iter().flat_map(Series::all);
            Vec::from_iter(all.map(|(t_s, node)| (t_s + log.shift_s, node.clone())))
        };
        let mut hearsay = Vec::from_iter(others.into_iter().flat_map(statuses));
        hearsay.retain(|(t_s, node)| !node.lost && is_unrecorded(*t_s));
        let told_fixes = hearsay.iter().filter_map(|(t_s, node)| {
            Some((
                t_s - node.position_age_s?,
                Fix { position: node.position?, velocity: node.velocity },
            ))
        });
        let own_fixes = own
            .iter()
            .flat_map(|log| log.fixes.all().iter().map(|&(t_s, fix)| (t_s + log.shift_s, fix)));
        let track = told_fixes.filter(|&(t_s, _)| is_unrecorded(t_s)).chain(own_fixes).collect();
        let told = Series::from_iter(own.into_iter().flat_map(statuses).chain(hearsay));
        let name = told.all().iter().rev().find_map(|(_, node)| node.name.clone());
        Self { address, name, recorded_s, track, stream_kbps: usual_kbps(&told), told }
    }

    pub fn label(&self) -> String {
        self.name.as_deref().map_or_else(|| self.address.to_string(), printable)
    }

    /// Between two fixes, it is taken to have flown straight.
    pub fn position(&self, t_s: f64) -> Option<Position> {
        let (from, to, share) = self.track.around(t_s)?;
        let frame = LocalFrame::at(from.position);
        let position = frame.position(frame.offset_m(to.position) * share).ok()?;
        Position::new(position.lat, position.lon, from.position.alt_m.and(position.alt_m)).ok()
    }

    pub fn has_flown(&self) -> bool {
        let Some((_, first)) = self.track.all().first() else { return false };
        let frame = LocalFrame::at(first.position);
        self.track.all().iter().any(|(_, fix)| frame.offset_m(fix.position).norm() > RESTING_M)
    }
}

fn usual_kbps(told: &Series<NodeStatus>) -> Option<f64> {
    let (all, sign) = (told.all(), |(_, it): &(f64, NodeStatus)| it.stream_kbps.signum());
    let usual_sign = all.iter().map(sign).sum::<i32>().signum();
    let runs = all.chunk_by(|a, b| sign(a) == sign(b));
    let runs = Vec::from_iter(runs.filter(|run| usual_sign != 0 && sign(&run[0]) == usual_sign));
    let rates =
        Vec::from_iter(runs.iter().copied().flatten().map(|(_, it)| f64::from(it.stream_kbps)));
    let is_common = rates.len() > 1 && rates.len() as f64 >= LEAST_STREAM_SHARE * all.len() as f64;
    let has_lasted = runs.iter().any(|run| run[run.len() - 1].0 - run[0].0 >= LASTING_STREAM_S);
    median(rates).filter(|_| is_common || has_lasted)
}
