//! Every metric: its name, its help text and where its value lies in a snapshot. A value that is
//! unknown has no series, so that it cannot pass for zero.

use polsr_api::{
    Counters, FixStatus, LinkState, LinkStatus, MulticastStatus, RouteStatus, Snapshot, WatchState,
    WatchStatus,
};

use crate::exposition::{Page, Series, label};

/// A name, its help text, and how to read its value from a `T`.
type Metric<T, V> = (&'static str, &'static str, fn(&T) -> V);

const FIX_GAUGES: [Metric<FixStatus, Option<f64>>; 4] = [
    ("polsr_fix_age_seconds", "Time since the last fix.", |fix| Some(fix.age_s)),
    ("polsr_position_latitude_degrees", "Latitude of the last fix.", |fix| Some(fix.position.lat)),
    ("polsr_position_longitude_degrees", "Longitude of the last fix.", |fix| {
        Some(fix.position.lon)
    }),
    ("polsr_position_altitude_meters", "Height of the last fix above mean sea level.", |fix| {
        fix.position.alt_m
    }),
];

const WATCH_GAUGES: [Metric<WatchStatus, Option<f64>>; 4] = [
    (
        "polsr_watch_unknown",
        "1 while the forecast lacks the position or signal that it had.",
        |watch| Some((watch.state == WatchState::Unknown).into()),
    ),
    (
        "polsr_watch_seconds_left",
        "Forecast life of any path to the destination; +Inf with no loss in sight.",
        |watch| {
            (!matches!(watch.state, WatchState::Waiting | WatchState::Unknown))
                .then(|| watch.seconds_left.unwrap_or(f64::INFINITY))
        },
    ),
    ("polsr_watch_warning", "1 from the warning of a loss until the danger has passed.", |watch| {
        Some((watch.warning || matches!(watch.state, WatchState::Near | WatchState::Lost)).into())
    }),
    ("polsr_watch_reach_meters", "How long a link is taken to get before it fails.", |watch| {
        watch.reach_m
    }),
];

const LINK_GAUGES: [Metric<LinkStatus, Option<f64>>; 13] = [
    ("polsr_link_lq_ratio", "Share of the neighbour's HELLOs that we hear.", |link| Some(link.lq)),
    ("polsr_link_nlq_ratio", "Share of our HELLOs that the neighbour hears.", |link| {
        Some(link.nlq)
    }),
    ("polsr_link_etx", "Expected transmissions for one delivery.", |link| link.etx),
    ("polsr_link_distance_meters", "Distance to the neighbour.", |link| link.distance_m),
    (
        "polsr_link_relative_speed_meters_per_second",
        "Rate at which the distance grows; negative when the nodes close.",
        |link| Some(link.relative_speed_mps),
    ),
    ("polsr_link_weight", "What motion multiplies ETX by.", |link| Some(link.weight)),
    ("polsr_link_cost", "ETX times the weight times the interface's multiplier.", |link| link.cost),
    ("polsr_link_symmetric", "1 if each end hears the other.", |link| {
        Some((link.state == LinkState::Symmetric).into())
    }),
    ("polsr_link_mpr", "1 if we chose the neighbour to relay our floods.", |link| {
        Some(link.mpr.into())
    }),
    ("polsr_link_mpr_selector", "1 if the neighbour chose us to relay its floods.", |link| {
        Some(link.mpr_selector.into())
    }),
    ("polsr_link_signal_dbm", "Signal from the neighbour.", |link| link.radio.signal_dbm),
    ("polsr_link_signal_forecast_dbm", "Signal expected at the look-ahead horizon.", |link| {
        link.radio.signal_forecast_dbm
    }),
    (
        "polsr_link_tx_bitrate_bytes_per_second",
        "Bitrate of the last unicast to the neighbour.",
        |link| link.radio.tx_bitrate_mbps.map(|mbps| mbps * 1e6 / 8.0),
    ),
];

const LINK_COUNTERS: [Metric<LinkStatus, Option<u64>>; 5] = [
    ("polsr_link_hellos_heard_total", "HELLOs heard on the link.", |link| Some(link.hellos_heard)),
    ("polsr_link_hellos_missed_total", "HELLOs missed on the link.", |link| {
        Some(link.hellos_missed)
    }),
    ("polsr_link_tx_packets_total", "Unicast frames for the neighbour.", |link| {
        link.radio.tx_packets
    }),
    ("polsr_link_tx_retries_total", "Repeated tries of those frames.", |link| {
        link.radio.tx_retries
    }),
    ("polsr_link_tx_failed_total", "Frames that the radio gave up on.", |link| {
        link.radio.tx_failed
    }),
];

const ROUTE_GAUGES: [Metric<RouteStatus, Option<f64>>; 3] = [
    ("polsr_route_cost", "Cost of the path to the destination.", |route| Some(route.cost)),
    ("polsr_route_hops", "Links on the path to the destination.", |route| Some(route.hops.into())),
    (
        "polsr_route_send_bytes_per_second",
        "UDP payload that can be sent to the destination without building a queue.",
        |route| route.send_kbps.map(|kbps| 125.0 * f64::from(kbps)),
    ),
];

const TOTALS: [Metric<Counters, u64>; 6] = [
    ("polsr_packets_sent_total", "OLSR packets sent.", |n| n.packets_sent),
    ("polsr_packets_received_total", "OLSR packets received.", |n| n.packets_received),
    ("polsr_sent_bytes_total", "UDP payload of the OLSR packets sent.", |n| n.bytes_sent),
    ("polsr_received_bytes_total", "UDP payload of the OLSR packets received.", |n| {
        n.bytes_received
    }),
    ("polsr_route_changes_total", "Routes added, moved or removed.", |n| n.route_changes),
    ("polsr_path_computations_total", "Shortest-path computations.", |n| n.path_computations),
];

const MULTICAST_TOTALS: [Metric<MulticastStatus, u64>; 3] = [
    ("polsr_multicast_sent_total", "Datagrams that programs and LANs here sent.", |it| it.sent),
    ("polsr_multicast_received_total", "Datagrams from the mesh.", |it| it.received),
    ("polsr_multicast_relayed_total", "Datagrams sent on for other nodes.", |it| it.relayed),
];

const MULTICAST_GAUGES: [Metric<MulticastStatus, f64>; 2] = [
    ("polsr_multicast_budget_ratio", "Share of the channel that multicast may take.", |it| {
        it.budget_percent / 100.0
    }),
    ("polsr_multicast_limited_senders", "Senders that are over their share.", |it| {
        it.limited.len() as f64
    }),
];

pub fn render(snapshot: &Snapshot) -> String {
    let mut page = Page::new();
    node(&mut page, snapshot);
    fix(&mut page, snapshot.fix.as_ref());
    watches(&mut page, snapshot);
    links(&mut page, &snapshot.links);
    routes(&mut page, &snapshot.routes);
    totals(&mut page, &snapshot.counters);
    snapshot.multicast.iter().for_each(|status| multicast(&mut page, status));
    page.render()
}

fn node(page: &mut Page, snapshot: &Snapshot) {
    let labels = vec![label("address", snapshot.address), label("metric", &snapshot.metric)];
    page.gauge("polsr_node_info", "The node's main address and link metric.", [(labels, 1.0)]);
    let faults = unlabelled(snapshot.faults.len() as f64);
    page.gauge("polsr_faults", "Faults that hold now; `polsr status` lists them.", [faults]);
    let overloaded = unlabelled(snapshot.overloaded.len() as f64);
    page.gauge("polsr_overloaded_nodes", "Overloaded nodes on our streams' way.", [overloaded]);
    page.gauge("polsr_uptime_seconds", "Time since the start.", [unlabelled(snapshot.uptime_s)]);
}

fn fix(page: &mut Page, fix: Option<&FixStatus>) {
    let fresh = unlabelled(fix.is_some_and(|fix| !fix.stale).into());
    page.gauge(
        "polsr_fix_fresh",
        "1 if the node has a fix recent enough to weight links.",
        [fresh],
    );
    for (name, help, value) in FIX_GAUGES {
        page.gauge(name, help, fix.and_then(value).map(unlabelled));
    }
}

fn watches(page: &mut Page, snapshot: &Snapshot) {
    for (name, help, value) in WATCH_GAUGES {
        let series =
            |watch: &WatchStatus| Some((vec![label("destination", watch.address)], value(watch)?));
        page.gauge(name, help, snapshot.watches().filter_map(series));
    }
}

fn links(page: &mut Page, links: &[LinkStatus]) {
    let labels = |link: &LinkStatus| {
        vec![
            label("neighbour", link.neighbour),
            label("address", link.address),
            label("interface", &link.interface),
        ]
    };
    let links: Vec<_> = links.iter().map(|link| (labels(link), link)).collect();
    for (name, help, value) in LINK_GAUGES {
        let known = links.iter().filter_map(|(labels, link)| Some((labels.clone(), value(link)?)));
        page.gauge(name, help, known);
    }
    for (name, help, total) in LINK_COUNTERS {
        let known = links.iter().filter_map(|(labels, link)| Some((labels.clone(), total(link)?)));
        page.counter(name, help, known);
    }
}

fn routes(page: &mut Page, routes: &[RouteStatus]) {
    page.gauge("polsr_routes", "Destinations with a route.", [unlabelled(routes.len() as f64)]);
    for (name, help, value) in ROUTE_GAUGES {
        // No next-hop label: every route change would begin a new series.
        let series = |route: &RouteStatus| {
            Some((vec![label("destination", route.destination)], value(route)?))
        };
        page.gauge(name, help, routes.iter().filter_map(series));
    }
}

fn totals(page: &mut Page, counters: &Counters) {
    for (name, help, total) in TOTALS {
        page.counter(name, help, [unlabelled(total(counters))]);
    }
    let drops =
        counters.drops.iter().map(|(reason, &total)| (vec![label("reason", reason)], total));
    page.counter("polsr_drops_total", "Packets and messages dropped.", drops);
    page.fractional_counter(
        "polsr_path_computation_seconds_total",
        "Time spent computing shortest paths.",
        counters.path_computation_s,
    );
}

fn multicast(page: &mut Page, status: &MulticastStatus) {
    for (name, help, total) in MULTICAST_TOTALS {
        page.counter(name, help, [unlabelled(total(status))]);
    }
    for (name, help, value) in MULTICAST_GAUGES {
        page.gauge(name, help, [unlabelled(value(status))]);
    }
    let drops = status.drops.iter().map(|(reason, &total)| (vec![label("reason", reason)], total));
    page.counter("polsr_multicast_drops_total", "Datagrams and packets dropped.", drops);
    page.fractional_counter(
        "polsr_multicast_airtime_seconds_total",
        "Reckoned airtime of the copies that were sent or heard.",
        status.airtime_s,
    );
}

fn unlabelled<T>(value: T) -> Series<T> {
    (Vec::new(), value)
}
