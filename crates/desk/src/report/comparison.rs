//! A comparison of routers as tables for a terminal.

use std::fmt;

use polsr_text::{
    names::printable,
    table::{
        Column::{Number, Text},
        Table, number,
    },
};

use super::coverage;
use crate::sim::{
    FlowKind,
    results::{Comparison, RouterResult},
};

pub struct Tables<'a>(pub &'a Comparison);

impl fmt::Display for Tables<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Comparison { scenario, channel, nodes, duration_s, runs, seed, results, .. } = self.0;
        let (scenario, plural) = (printable(scenario), if *runs == 1 { "" } else { "s" });
        writeln!(
            f,
            "{scenario}: {nodes} nodes, {channel} channel, {runs} run{plural} of {duration_s} s, seed {seed}"
        )?;
        write!(f, "\n{}", router_table(results))?;
        if results.iter().any(|result| result.channel_busy_percent.is_some()) {
            write!(f, "\n{}", channel_table(results))?;
        }
        if results.iter().any(|result| result.command_loss_percent.is_some()) {
            write!(f, "\n{}", command_table(results))?;
        }
        if results.iter().any(|result| result.multicast.is_some()) {
            write!(f, "\n{}", multicast_table(results))?;
        }
        if results.iter().any(|result| result.footprint.is_some()) {
            write!(f, "\n{}", footprint_table(results))?;
        }
        if let flows @ 2.. = results.first().map_or(0, |result| result.flows.len()) {
            write!(f, "\n{}", flow_table(results, flows))?;
        }
        self.0.coverage.iter().try_for_each(|plans| coverage::write(f, plans, *runs))
    }
}

fn router_table(results: &[RouterResult]) -> impl fmt::Display {
    let columns = [
        Text("Router"),
        Number("Outage %"),
        Number("95 % CI"),
        Number("Longest s"),
        Number("Loss %"),
        Number("Radio"),
        Number("No route"),
        Number("Loop"),
        Number("Hops"),
        Number("Changes"),
        Number("Control B/s"),
    ];
    let row = |result: &RouterResult| {
        let causes = &result.loss_percent_by_cause;
        [
            printable(&result.router),
            number(result.outage_percent, 2),
            result
                .outage_ci95_percent
                .map_or("-".into(), |[low, high]| format!("{low:.2}-{high:.2}")),
            result.longest_outage_s.to_string(),
            number(result.loss_percent, 2),
            number(causes.radio, 2),
            number(causes.no_route, 2),
            number(causes.looped, 2),
            number(result.mean_hops, 2),
            number(result.route_changes, 1),
            number(result.control_bytes_per_node_s, 0),
        ]
    };
    Table::new(columns, results.iter().map(row))
}

fn channel_table(results: &[RouterResult]) -> impl fmt::Display {
    let columns = [
        Text("Shared channel"),
        Number("Busy %"),
        Number("Airtime %"),
        Number("Control packets/s"),
        Number("Delay ms"),
        Number("95th pct ms"),
        Number("Queue loss %"),
        Number("Late %"),
        Number("Next-hop changes"),
    ];
    let row = |result: &RouterResult| {
        [
            printable(&result.router),
            number(result.channel_busy_percent, 1),
            number(result.airtime_percent, 1),
            number(result.control_packets_per_node_s, 1),
            number(result.delay_median_ms, 1),
            number(result.delay_p95_ms, 1),
            number(result.loss_percent_by_cause.queue, 2),
            number(result.loss_percent_by_cause.late, 2),
            number(result.next_hop_changes, 1),
        ]
    };
    Table::new(columns, results.iter().map(row))
}

fn command_table(results: &[RouterResult]) -> impl fmt::Display {
    let row = |result: &RouterResult| {
        let (loss, delay) = (result.command_loss_percent, result.command_delay_p95_ms);
        [printable(&result.router), number(loss, 2), number(delay, 1)]
    };
    Table::new([Text("Commands"), Number("Loss %"), Number("95th pct ms")], results.iter().map(row))
}

fn multicast_table(results: &[RouterResult]) -> impl fmt::Display {
    let columns = [Text("Multicast"), Number("Loss %"), Number("Repeats"), Number("95th pct ms")];
    let row = |result: &RouterResult| {
        let all = result.multicast.as_ref()?;
        let (loss, delay) = (number(all.loss_percent, 2), number(all.delay_p95_ms, 1));
        Some([printable(&result.router), loss, all.repeats.to_string(), delay])
    };
    Table::new(columns, results.iter().filter_map(row))
}

fn footprint_table(results: &[RouterResult]) -> impl fmt::Display {
    let columns =
        [Text("Each node"), Number("CPU ms/min"), Number("Resident KiB"), Number("Private KiB")];
    let row = |result: &RouterResult| {
        let footprint = result.footprint?;
        Some([
            printable(&result.router),
            number(footprint.cpu_ms_per_node_min, 1),
            footprint.resident_kib.to_string(),
            footprint.private_kib.to_string(),
        ])
    };
    Table::new(columns, results.iter().filter_map(row))
}

/// Flow by flow, so that the routers to compare are on adjacent lines.
fn flow_table(results: &[RouterResult], flows: usize) -> impl fmt::Display {
    let columns = [
        Text("From"),
        Text("To"),
        Text("Router"),
        Number("Outage %"),
        Number("Loss %"),
        Number("95th pct ms"),
        Number("Watchable kbit/s"),
    ];
    let row = |result: &RouterResult, flow: usize| {
        let flow = result.flows.get(flow)?;
        Some([
            printable(&flow.from),
            printable(&flow.to),
            printable(&result.router),
            number((flow.kind == FlowKind::Video).then_some(flow.outage_percent), 2),
            number(flow.loss_percent, 2),
            number(flow.delay_p95_ms, 1),
            number((flow.kind == FlowKind::Video).then_some(flow.watchable_kbps), 0),
        ])
    };
    let rows = (0..flows).flat_map(|flow| results.iter().filter_map(move |each| row(each, flow)));
    Table::new(columns, rows)
}
