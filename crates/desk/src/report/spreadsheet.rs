//! A comparison of routers as CSV. The field names are the headings.

use anyhow::Result;
use polsr_text::names::spreadsheet_text;
use serde::Serialize;

use crate::sim::results::Comparison;

/// It repeats what was run, so that the rows of several comparisons can share a sheet.
#[derive(Serialize)]
struct RouterRow<'a> {
    scenario: String,
    channel: &'a str,
    runs: usize,
    router: String,
    outage_percent: f64,
    outage_ci95_low_percent: Option<f64>,
    outage_ci95_high_percent: Option<f64>,
    longest_outage_s: usize,
    loss_percent: f64,
    loss_radio_percent: f64,
    loss_no_route_percent: f64,
    loss_loop_percent: f64,
    mean_hops: Option<f64>,
    route_changes: f64,
    control_bytes_per_node_s: f64,
    first_delivery_s: Option<f64>,
    cpu_ms_per_node_min: Option<f64>,
    resident_kib: Option<u64>,
    private_kib: Option<u64>,
    loss_queue_percent: f64,
    loss_late_percent: f64,
    next_hop_changes: f64,
    control_packets_per_node_s: f64,
    delay_median_ms: Option<f64>,
    delay_p95_ms: Option<f64>,
    channel_busy_percent: Option<f64>,
    airtime_percent: Option<f64>,
    command_loss_percent: Option<f64>,
    command_delay_p95_ms: Option<f64>,
}

#[derive(Serialize)]
struct SecondRow {
    router: String,
    from: String,
    to: String,
    second: usize,
    loss_percent: Option<f64>,
}

/// A row for each router.
pub fn routers(comparison: &Comparison) -> Result<String> {
    to_csv(comparison.results.iter().map(|result| RouterRow {
        scenario: spreadsheet_text(&comparison.scenario),
        channel: comparison.channel,
        runs: comparison.runs,
        router: spreadsheet_text(&result.router),
        outage_percent: result.outage_percent,
        outage_ci95_low_percent: result.outage_ci95_percent.map(|[low, _]| low),
        outage_ci95_high_percent: result.outage_ci95_percent.map(|[_, high]| high),
        longest_outage_s: result.longest_outage_s,
        loss_percent: result.loss_percent,
        loss_radio_percent: result.loss_percent_by_cause.radio,
        loss_no_route_percent: result.loss_percent_by_cause.no_route,
        loss_loop_percent: result.loss_percent_by_cause.looped,
        mean_hops: result.mean_hops,
        route_changes: result.route_changes,
        control_bytes_per_node_s: result.control_bytes_per_node_s,
        first_delivery_s: result.first_delivery_s,
        cpu_ms_per_node_min: result.footprint.map(|used| used.cpu_ms_per_node_min),
        resident_kib: result.footprint.map(|used| used.resident_kib),
        private_kib: result.footprint.map(|used| used.private_kib),
        loss_queue_percent: result.loss_percent_by_cause.queue,
        loss_late_percent: result.loss_percent_by_cause.late,
        next_hop_changes: result.next_hop_changes,
        control_packets_per_node_s: result.control_packets_per_node_s,
        delay_median_ms: result.delay_median_ms,
        delay_p95_ms: result.delay_p95_ms,
        channel_busy_percent: result.channel_busy_percent,
        airtime_percent: result.airtime_percent,
        command_loss_percent: result.command_loss_percent,
        command_delay_p95_ms: result.command_delay_p95_ms,
    }))
}

/// A row for each router, flow and second.
pub fn seconds(comparison: &Comparison) -> Result<String> {
    let flows = comparison
        .results
        .iter()
        .flat_map(|result| result.flows.iter().map(|flow| (&result.router, flow)));
    to_csv(flows.flat_map(|(router, flow)| {
        flow.loss_percent_by_second.iter().enumerate().map(|(second, &loss_percent)| SecondRow {
            router: spreadsheet_text(router),
            from: spreadsheet_text(&flow.from),
            to: spreadsheet_text(&flow.to),
            second,
            loss_percent,
        })
    }))
}

fn to_csv(mut rows: impl Iterator<Item = impl Serialize>) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.try_for_each(|row| writer.serialize(row))?;
    Ok(String::from_utf8(writer.into_inner()?)?)
}
