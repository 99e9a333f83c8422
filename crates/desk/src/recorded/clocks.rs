//! Lines up the logs of a flight. A drone's wall clock may be hours out, but a report that two nodes
//! both saw was there at about one moment.

use std::{collections::HashMap, net::IpAddr};

use chrono::{DateTime, SecondsFormat};
use polsr_flightlog::median;

use super::log::Log;

/// This many sightings must agree this closely. Sequence numbers also meet by chance.
const LEAST_AGREEING: usize = 2;
const AGREEMENT_S: f64 = 1.0;

/// By origin and number: when each report was sent, and the relays that blur that.
type Sent = HashMap<(IpAddr, u16), (f64, u8)>;

/// Sets each log's `shift_s`, so that the flight starts at 0. Gives that moment's Unix time, by most of
/// the wall clocks, and the logs that only their wall clock could place.
pub fn align(logs: &mut [Log]) -> (Option<f64>, Vec<usize>) {
    let (mut waiting, mut placed) = (Vec::from_iter(0..logs.len()), Vec::<usize>::new());
    let (own, mut sent, mut unsure) =
        (Vec::from_iter(logs.iter().map(sent_times)), Sent::new(), Vec::new());
    while !waiting.is_empty() {
        let by_reports =
            waiting.iter().filter_map(|&index| Some((shift_by(&own[index], &sent)?, index)));
        let (index, shift_s) = match by_reports.min_by_key(|&((relays, _), _)| relays) {
            Some(((_, shift_s), index)) => (index, shift_s),
            None => {
                // Its own node's clock is a better guide than another's.
                let (index, is_same) =
                    (waiting[0], |log: &&Log| log.address() == logs[waiting[0]].address());
                let all = || placed.iter().map(|&it| &logs[it]);
                let same_utc_s = start_utc_s(all().filter(is_same));
                unsure.extend((same_utc_s.is_none() && !placed.is_empty()).then_some(index));
                let both = logs[index].start_utc_s.zip(same_utc_s.or(start_utc_s(all())));
                (index, both.map_or(0.0, |(its_s, flight_s)| its_s - flight_s))
            }
        };
        logs[index].shift_s = shift_s;
        for (&report, &(t_s, relays)) in &own[index] {
            let known = sent.entry(report).or_insert((t_s + shift_s, relays));
            if relays < known.1 {
                *known = (t_s + shift_s, relays);
            }
        }
        waiting.retain(|&other| other != index);
        placed.push(index);
    }
    let first_s = logs.iter().map(|log| log.on_s().start).fold(f64::INFINITY, f64::min);
    logs.iter_mut().for_each(|log| log.shift_s -= first_s);
    (start_utc_s(logs.iter()), unsure)
}

/// Of two middle clocks the later, since one that was never set is behind.
fn start_utc_s<'a>(logs: impl Iterator<Item = &'a Log>) -> Option<f64> {
    let mut each = Vec::from_iter(logs.filter_map(|log| Some(log.start_utc_s? - log.shift_s)));
    each.sort_by(f64::total_cmp);
    each.get(each.len() / 2).copied()
}

/// Each relay holds a report for half a HELLO interval, on average.
fn sent_times(log: &Log) -> Sent {
    let each = log
        .reports
        .iter()
        .flat_map(|(&origin, series)| series.all().iter().map(move |it| (origin, it)));
    each.map(|(origin, (t_s, it))| {
        ((origin, it.seq.0), (t_s - f64::from(it.relays) * log.hello_interval_s / 2.0, it.relays))
    })
    .collect()
}

/// From the shared reports that passed the fewest relays, with how many that is.
fn shift_by(own: &Sent, placed: &Sent) -> Option<(u16, f64)> {
    let shared = own.iter().filter_map(|(report, &(own_s, relays))| {
        placed.get(report).map(|&(t_s, more)| (u16::from(relays) + u16::from(more), t_s - own_s))
    });
    let mut shared = Vec::from_iter(shared);
    shared.sort_by_key(|&(relays, _)| relays);
    let (most_relays, _) = *shared.get(LEAST_AGREEING - 1)?;
    shared.retain(|&(relays, _)| relays <= most_relays);
    let shift_s = median(shared.iter().map(|&(_, shift_s)| shift_s))?;
    let agreeing = shared.iter().filter(|(_, its_s)| (its_s - shift_s).abs() < AGREEMENT_S).count();
    (agreeing >= LEAST_AGREEING.max(shared.len() / 2)).then_some((most_relays, shift_s))
}

/// As RFC 3339 writes it.
pub fn utc(unix_s: f64) -> Option<String> {
    let time = DateTime::from_timestamp_millis((unix_s * 1e3).round() as i64)?;
    Some(time.to_rfc3339_opts(SecondsFormat::Millis, true))
}
