//! Adds up one router's runs.

use std::{collections::BTreeMap, time::Duration};

use super::{
    interval,
    router::{FlowResult, Footprint, LossByCause, Moment, MulticastResult, RouterResult, rounded},
    runs::RunRecord,
};
use crate::sim::{
    FlowKind, Scenario,
    chatter::ChatterTally,
    delays::Delays,
    scenario::Flow,
    tally::{Counts, FlowTally, Tally, Usage},
};

#[derive(Debug)]
pub struct Totals {
    router: String,
    flows: Vec<FlowTotals>,
    multicasts: Vec<ChatterTally>,
    outage_by_run: BTreeMap<u32, Outage>,
    loss_percent_by_run: BTreeMap<u32, f64>,
    longest_outage_s: usize,
    route_changes: u64,
    next_hop_changes: u64,
    busy: Option<Duration>,
    sending: Duration,
    control_packets: u64,
    control_bytes: u64,
    node_seconds: u64,
    first_deliveries: Vec<Duration>,
    usage: Usage,
    start_utc_by_run: BTreeMap<u32, String>,
    pub(super) warnings: Vec<String>,
}

#[derive(Debug)]
struct FlowTotals {
    kind: FlowKind,
    delays: Delays,
    seconds: Vec<Counts>,
    outage: Outage,
    /// The datagrams that arrived in the other seconds.
    watchable: u64,
    first_run: Vec<Moment>,
    runs: Option<RunRecord>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Outage {
    seconds: u64,
    of_seconds: u64,
}

impl Outage {
    fn plus(self, other: Self) -> Self {
        Self {
            seconds: self.seconds + other.seconds,
            of_seconds: self.of_seconds + other.of_seconds,
        }
    }

    fn percent(self) -> f64 {
        percent(self.seconds, self.of_seconds)
    }
}

impl Totals {
    pub fn new(router: String, scenario: &Scenario) -> Self {
        let flow = |flow: &Flow| FlowTotals {
            kind: flow.kind,
            delays: Delays::default(),
            seconds: vec![Counts::default(); scenario.duration_s as usize],
            outage: Outage::default(),
            watchable: 0,
            first_run: Vec::new(),
            runs: scenario.planned_end(flow).map(|_| RunRecord::default()),
        };
        Self {
            router,
            flows: scenario.flows.iter().map(flow).collect(),
            multicasts: scenario.multicasts.iter().map(|_| ChatterTally::default()).collect(),
            outage_by_run: BTreeMap::new(),
            loss_percent_by_run: BTreeMap::new(),
            longest_outage_s: 0,
            route_changes: 0,
            next_hop_changes: 0,
            busy: None,
            sending: Duration::ZERO,
            control_packets: 0,
            control_bytes: 0,
            node_seconds: 0,
            first_deliveries: Vec::new(),
            usage: Usage::default(),
            start_utc_by_run: BTreeMap::new(),
            warnings: Vec::new(),
        }
    }

    pub fn add(&mut self, run: u32, tally: Tally) {
        self.control_bytes += tally.control_bytes;
        self.control_packets += tally.control_packets;
        self.busy = tally.busy.map(|busy| busy + self.busy.unwrap_or_default());
        self.sending += tally.sending;
        self.node_seconds += tally.node_seconds;
        self.usage += tally.usage;
        self.start_utc_by_run.extend(tally.start_utc.map(|utc| (run, utc)));
        self.warnings.extend(tally.warnings);
        self.multicasts.iter_mut().zip(&tally.chatter.tallies).for_each(|(sum, it)| sum.add(it));
        let (mut run_outage, mut all) = (Outage::default(), Counts::default());
        for (total, flow) in self.flows.iter_mut().zip(tally.flows) {
            if total.kind == FlowKind::Commands {
                total.add(run, flow);
                continue;
            }
            all += sum(&flow.seconds);
            let outages = flow.seconds.split(|counts| !counts.is_outage());
            self.longest_outage_s = outages.map(<[_]>::len).fold(self.longest_outage_s, usize::max);
            self.route_changes += flow.route_changes;
            self.next_hop_changes += flow.next_hop_changes;
            self.first_deliveries.extend(flow.first_delivery);
            run_outage = run_outage.plus(total.add(run, flow));
        }
        self.loss_percent_by_run.insert(run, loss_percent(&all).unwrap_or(0.0));
        self.outage_by_run.insert(run, run_outage);
    }

    fn of_kind(&self, kind: FlowKind) -> (Counts, Delays) {
        let (mut counts, mut delays) = (Counts::default(), Delays::default());
        for flow in self.flows.iter().filter(|flow| flow.kind == kind) {
            counts += sum(&flow.seconds);
            delays.add(&flow.delays);
        }
        (counts, delays)
    }

    pub(super) fn result(mut self, scenario: &Scenario) -> RouterResult {
        let (all, delays) = self.of_kind(FlowKind::Video);
        let (commands, command_delays) = self.of_kind(FlowKind::Commands);
        let by_run: Vec<_> = self.outage_by_run.values().map(|outage| outage.percent()).collect();
        let outage_percent =
            self.outage_by_run.into_values().fold(Outage::default(), Outage::plus).percent();
        let around = |half: f64| {
            [-half, half].map(|side| rounded((outage_percent + side).clamp(0.0, 100.0)))
        };
        self.first_deliveries.sort();
        let videos = scenario.flows.iter().filter(|flow| flow.kind == FlowKind::Video).count();
        let flights = (by_run.len() * videos) as u64;
        let flown_ms = 1000 * by_run.len() as u64 * u64::from(scenario.duration_s);

        let name = |node: usize| scenario.nodes[node].name.clone();
        let flows = self.flows.into_iter().zip(&scenario.flows).map(|(totals, flow)| FlowResult {
            from: name(flow.from),
            to: name(flow.to),
            kind: flow.kind,
            outage_percent: totals.outage.percent(),
            loss_percent: loss_percent(&sum(&totals.seconds)).unwrap_or(0.0),
            delay_p95_ms: totals.delays.percentile_ms(95),
            watchable_kbps: ratio(
                8 * flow.datagram_bytes as u64 * totals.watchable,
                1000 * totals.outage.of_seconds,
            ),
            loss_percent_by_second: totals.seconds.iter().map(loss_percent).collect(),
            first_run: totals.first_run,
            runs: totals.runs,
        });
        let mut chatter = ChatterTally::default();
        self.multicasts.iter().for_each(|flow| chatter.add(flow));
        let undelivered = |it: &ChatterTally| percent(it.due - it.delivered, it.due);
        RouterResult {
            multicast: (chatter.due > 0).then(|| MulticastResult {
                loss_percent: undelivered(&chatter),
                repeats: chatter.repeats,
                delay_p95_ms: chatter.delays.percentile_ms(95),
                loss_percent_by_flow: self.multicasts.iter().map(undelivered).collect(),
            }),
            router: self.router,
            outage_percent,
            outage_ci95_percent: interval::half_width(&by_run).map(around),
            longest_outage_s: self.longest_outage_s,
            loss_percent: loss_percent(&all).unwrap_or(0.0),
            loss_percent_by_run: self.loss_percent_by_run.into_values().collect(),
            loss_percent_by_cause: LossByCause {
                radio: percent(all.lost_on_radio, all.sent()),
                no_route: percent(all.no_route, all.sent()),
                looped: percent(all.looped, all.sent()),
                queue: percent(all.lost_in_queue, all.sent()),
                late: percent(all.late, all.sent()),
            },
            mean_hops: (all.delivered > 0).then(|| ratio(all.hops, all.delivered)),
            route_changes: ratio(self.route_changes, flights),
            next_hop_changes: ratio(self.next_hop_changes, flights),
            control_packets_per_node_s: ratio(self.control_packets, self.node_seconds),
            delay_median_ms: delays.percentile_ms(50),
            delay_p95_ms: delays.percentile_ms(95),
            command_loss_percent: loss_percent(&commands),
            command_delay_p95_ms: command_delays.percentile_ms(95),
            airtime_percent: self.busy.map(|_| percent(self.sending.as_millis() as u64, flown_ms)),
            channel_busy_percent: self
                .busy
                .map(|busy| percent(busy.as_millis() as u64, 1000 * self.node_seconds)),
            control_bytes_per_node_s: ratio(self.control_bytes, self.node_seconds),
            first_delivery_s: self
                .first_deliveries
                .get(self.first_deliveries.len() / 2)
                .map(|time| rounded(time.as_secs_f64())),
            footprint: (self.usage.samples > 0).then(|| Footprint {
                cpu_ms_per_node_min: rounded(
                    60e3 * self.usage.cpu.as_secs_f64() / self.usage.samples as f64,
                ),
                resident_kib: self.usage.resident_kib / self.usage.samples,
                private_kib: self.usage.private_kib / self.usage.samples,
            }),
            start_utc_by_run: self.start_utc_by_run.values().cloned().collect(),
            outage_percent_by_run: by_run,
            flows: flows.collect(),
        }
    }
}

impl FlowTotals {
    /// Gives the run's own outage.
    fn add(&mut self, run: u32, flow: FlowTally) -> Outage {
        if let Some(runs) = &mut self.runs {
            runs.add(run, &flow.seconds);
        }
        self.delays.add(&flow.delays);
        let mut outage = Outage::default();
        for (total, &counts) in self.seconds.iter_mut().zip(&flow.seconds) {
            *total += counts;
            self.watchable += if counts.is_outage() { 0 } else { counts.delivered };
            outage = outage.plus(Outage {
                seconds: counts.is_outage().into(),
                of_seconds: (counts.sent() > 0).into(),
            });
        }
        let moments = flow.paths.into_iter().zip(&flow.seconds);
        self.first_run.extend(
            moments.map(|(path, counts)| Moment { path, loss_percent: loss_percent(counts) }),
        );
        self.outage = self.outage.plus(outage);
        outage
    }
}

fn sum<'a>(seconds: impl IntoIterator<Item = &'a Counts>) -> Counts {
    let mut total = Counts::default();
    seconds.into_iter().for_each(|&counts| total += counts);
    total
}

fn loss_percent(counts: &Counts) -> Option<f64> {
    counts.loss().map(|loss| rounded(100.0 * loss))
}

fn ratio(part: u64, whole: u64) -> f64 {
    rounded(part as f64 / whole.max(1) as f64)
}

fn percent(part: u64, whole: u64) -> f64 {
    ratio(100 * part, whole)
}
