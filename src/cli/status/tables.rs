//! A daemon's snapshot as tables: own fix, links, routes and topology.

use std::fmt;

use polsr_api::{
    EdgeStatus, FixStatus, LinkState, LinkStatus, MulticastStatus, NodeStatus, RadioStatus,
    RouteStatus, Snapshot, WatchState, WatchStatus,
};
use polsr_text::{
    names::printable,
    table::{
        Column::{Number, Text},
        Table, number,
    },
};

pub struct Status<'a>(pub &'a Snapshot);

impl fmt::Display for Status<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Snapshot { address, metric, uptime_s, fix, links, routes, topology, faults, .. } =
            self.0;
        let name = self.0.nodes.first().and_then(|us| us.name.as_deref());
        let name = name.map(|name| format!(" ({})", printable(name))).unwrap_or_default();
        writeln!(f, "Node  {address}{name}, metric {metric}, up {}", clock(*uptime_s))?;
        match fix {
            Some(fix) => writeln!(f, "Fix   {}", describe(fix))?,
            None => writeln!(f, "Fix   none: routing on plain ETX")?,
        }
        self.0.watches().try_for_each(|watch| writeln!(f, "Watch {}", outlook(watch)))?;
        faults.iter().try_for_each(|fault| writeln!(f, "Fault {}", printable(fault)))?;
        if let [_, others @ ..] = &self.0.nodes[..] {
            section(f, "Nodes", others.len(), node_table(others))?;
        }
        section(f, "Links", links.len(), link_table(links))?;
        let with_figures = links.iter().filter(|link| link.radio != RadioStatus::default());
        if with_figures.clone().next().is_some() {
            section(f, "Radio", with_figures.clone().count(), radio_table(with_figures))?;
        }
        self.0.multicast.iter().try_for_each(|status| multicast(f, status))?;
        section(f, "Routes", routes.len(), route_table(routes))?;
        section(f, "Topology", topology.len(), edge_table(topology))
    }
}

fn section(
    f: &mut impl fmt::Write,
    title: &str,
    rows: usize,
    table: impl fmt::Display,
) -> fmt::Result {
    match rows {
        0 => writeln!(f, "\n{title}: none"),
        _ => write!(f, "\n{title} ({rows})\n{table}"),
    }
}

fn multicast(f: &mut impl fmt::Write, status: &MulticastStatus) -> fmt::Result {
    let MulticastStatus { groups, lans, sent, received, relayed, drops, .. } = status;
    writeln!(f, "\nMulticast  {}", groups.join(", "))?;
    lans.iter()
        .try_for_each(|(name, role)| writeln!(f, "LAN        {}, {role}", printable(name)))?;
    writeln!(f, "Datagrams  {sent} sent, {received} received, {relayed} relayed")?;
    let drops = drops.iter().filter(|&(_, &count)| count > 0);
    let drops =
        Vec::from_iter(drops.map(|(why, count)| format!("{count} {}", why.replace('_', " "))));
    writeln!(f, "Dropped    {}", if drops.is_empty() { "none".into() } else { drops.join(", ") })?;
    let MulticastStatus { airtime_s, budget_percent, .. } = status;
    writeln!(f, "Airtime    {airtime_s:.1} s so far; at most {budget_percent:.0} % of the channel")
}

fn clock(elapsed_s: f64) -> String {
    let seconds = elapsed_s as u64;
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn describe(fix: &FixStatus) -> String {
    let position = fix.position;
    let altitude = position.alt_m.map(|alt_m| format!("altitude {alt_m:.1} m"));
    let speed = fix.velocity.map(|v| format!("{:.1} m/s", v.east_mps.hypot(v.north_mps)));
    let stale = if fix.stale { " (stale: routing on plain ETX)" } else { "" };
    let parts = [
        Some(format!("{:.6}, {:.6}", position.lat, position.lon)),
        altitude,
        speed,
        Some(format!("{:.1} s old{stale}", fix.age_s)),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn outlook(WatchStatus { address, state, seconds_left, reach_m, warning }: &WatchStatus) -> String {
    let left = seconds_left.map_or("no loss in sight".into(), |left| format!("{left:.0} s left"));
    let reach =
        reach_m.map_or("reach in metres not learned yet".into(), |m| format!("reach {m:.0} m"));
    match state {
        WatchState::Waiting => format!("{address}, no path yet; {reach}"),
        WatchState::Clear => format!("{address}, {left}; {reach}"),
        WatchState::Near => format!("{address}, WARNING, {left}; {reach}"),
        WatchState::Lost => format!("{address}, LOST; {reach}"),
        WatchState::Unknown => {
            let stands = if *warning { "WARNING stands, " } else { "" };
            format!("{address}, {stands}UNKNOWN for want of a position or a signal; {reach}")
        }
    }
}

fn node_table(nodes: &[NodeStatus]) -> impl fmt::Display {
    let columns = [
        Text("Address"),
        Text("Name"),
        Text("State"),
        Number("Last heard"),
        Text("Position"),
        Number("Altitude m"),
        Number("Its age"),
        Number("Stream kbit/s"),
    ];
    let row = |node: &NodeStatus| {
        let state = match (node.lost, node.seconds_left, node.path.len()) {
            (true, ..) => "LOST".into(),
            (_, Some(left_s), _) => format!("{left_s} s left"),
            (_, _, 1) => "1 hop".into(),
            (_, _, hops) => format!("{hops} hops"),
        };
        [
            node.address.to_string(),
            node.name.as_deref().map_or("-".into(), printable),
            state + if node.has_fix == Some(false) { ", no fix" } else { "" },
            format!("{} ago", clock(node.last_heard_s)),
            node.position.map_or("-".into(), |at| format!("{:.6},{:.6}", at.lat, at.lon)),
            number(node.position.and_then(|at| at.alt_m), 0),
            node.position_age_s.map_or("-".into(), clock),
            number(Some(f64::from(node.stream_kbps)).filter(|&kbps| kbps > 0.0), 0),
        ]
    };
    Table::new(columns, nodes.iter().map(row))
}

fn link_table(links: &[LinkStatus]) -> impl fmt::Display {
    let columns = [
        Text("Neighbour"),
        Text("Interface"),
        Text("State"),
        Number("LQ"),
        Number("NLQ"),
        Number("ETX"),
        Number("Distance m"),
        Number("Parting m/s"),
        Number("Weight"),
        Number("Cost"),
        Text("Role"),
        Text("Position"),
    ];
    let row = |link: &LinkStatus| {
        let state = match link.state {
            LinkState::Symmetric => "symmetric",
            LinkState::Asymmetric => "asymmetric",
            LinkState::Lost => "lost",
        };
        let role = match (link.mpr, link.mpr_selector) {
            (true, true) => "MPR+selector",
            (true, false) => "MPR",
            (false, true) => "selector",
            (false, false) => "-",
        };
        [
            link.neighbour.to_string(),
            link.interface.clone(),
            state.into(),
            number(link.lq, 2),
            number(link.nlq, 2),
            number(link.etx, 2),
            number(link.distance_m, 0),
            number(link.relative_speed_mps, 1),
            number(link.weight, 2),
            number(link.cost, 2),
            role.into(),
            link.position.map_or("-".into(), |at| format!("{:.5},{:.5}", at.lat, at.lon)),
        ]
    };
    Table::new(columns, links.iter().map(row))
}

fn radio_table<'a>(links: impl Iterator<Item = &'a LinkStatus>) -> impl fmt::Display {
    let columns = [
        Text("Neighbour"),
        Text("Interface"),
        Number("Signal dBm"),
        Number("Forecast dBm"),
        Number("Mbit/s"),
        Number("Sent"),
        Number("Retries"),
        Number("Failed"),
    ];
    let total = |count: Option<u64>| count.map_or("-".into(), |count| count.to_string());
    let row = |LinkStatus { neighbour, interface, radio, .. }: &LinkStatus| {
        [
            neighbour.to_string(),
            interface.clone(),
            number(radio.signal_dbm, 0),
            number(radio.signal_forecast_dbm, 0),
            number(radio.tx_bitrate_mbps, 1),
            total(radio.tx_packets),
            total(radio.tx_retries),
            total(radio.tx_failed),
        ]
    };
    Table::new(columns, links.map(row))
}

fn route_table(routes: &[RouteStatus]) -> impl fmt::Display {
    let columns = [
        Text("Destination"),
        Text("Next hop"),
        Text("Interface"),
        Number("Hops"),
        Number("Cost"),
        Number("Send kbit/s"),
    ];
    let row = |route: &RouteStatus| {
        [
            route.destination.to_string(),
            route.next_hop.to_string(),
            route.interface.clone(),
            route.hops.to_string(),
            number(route.cost, 2),
            number(route.send_kbps.map(f64::from), 0),
        ]
    };
    Table::new(columns, routes.iter().map(row))
}

fn edge_table(edges: &[EdgeStatus]) -> impl fmt::Display {
    let row =
        |edge: &EdgeStatus| [edge.from.to_string(), edge.to.to_string(), number(edge.cost, 2)];
    Table::new([Text("From"), Text("To"), Number("Cost")], edges.iter().map(row))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_node_with_a_stale_fix_shows_its_link_and_route_and_says_why_weights_are_off() {
        let snapshot = json!({
            "address": "10.0.0.1", "metric": "speed", "uptime_s": 3725.4,
            "fix": {
                "lat": 46.5191, "lon": 6.5668, "alt_m": 450.0, "age_s": 9.0, "stale": true,
                "velocity": {"east_mps": 3.0, "north_mps": 4.0, "up_mps": 0.0},
            },
            "links": [{
                "neighbour": "10.0.0.2", "address": "10.0.0.2", "interface": "wlan0",
                "state": "symmetric", "lq": 1.0, "nlq": 0.5, "etx": 2.0,
                "position": {"lat": 46.52, "lon": 6.57}, "relative_speed_mps": 0.0,
                "weight": 1.0, "cost": 2.0, "mpr": true, "mpr_selector": false,
                "hellos_heard": 9, "hellos_missed": 0, "signal_dbm": -81, "tx_packets": 950,
            }],
            "routes": [{
                "destination": "0.0.0.0/0", "next_hop": "10.0.0.2", "interface": "wlan0",
                "hops": 1, "cost": 2.0, "send_kbps": 2400,
            }],
            "topology": [], "counters": {}, "faults": ["wlan1 has no carrier"],
        });
        let expected = "\
Node  10.0.0.1, metric speed, up 1:02:05
Fix   46.519100, 6.566800, altitude 450.0 m, 5.0 m/s, 9.0 s old (stale: routing on plain ETX)
Fault wlan1 has no carrier

Links (1)
Neighbour  Interface  State        LQ   NLQ   ETX  Distance m  Parting m/s  Weight  Cost  Role  Position
10.0.0.2   wlan0      symmetric  1.00  0.50  2.00           -          0.0    1.00  2.00  MPR   46.52000,6.57000

Radio (1)
Neighbour  Interface  Signal dBm  Forecast dBm  Mbit/s  Sent  Retries  Failed
10.0.0.2   wlan0             -81             -       -   950        -       -

Routes (1)
Destination  Next hop  Interface  Hops  Cost  Send kbit/s
0.0.0.0/0    10.0.0.2  wlan0         1  2.00         2400

Topology: none
";
        assert_eq!(Status(&serde_json::from_value(snapshot).unwrap()).to_string(), expected);
    }
}
