//! What a scrape holds.

use std::{
    collections::BTreeSet,
    io::Write,
    process::{Command, Stdio},
};

use polsr_api::LinkState;

use crate::rig::Node;

const LINK: &str = r#"{neighbour="10.0.0.2",address="10.1.0.2",interface="wlan0"}"#;

fn samples(page: &str) -> BTreeSet<&str> {
    page.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect()
}

fn assert_promtool_accepts(page: &str) {
    let mut promtool = Command::new("promtool")
        .args(["check", "metrics"])
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("promtool is missing; install Debian's prometheus package");
    promtool.stdin.take().unwrap().write_all(page.as_bytes()).unwrap();
    let output = promtool.wait_with_output().unwrap();
    assert!(output.status.success(), "{}\n{page}", String::from_utf8_lossy(&output.stderr));
}

#[tokio::test]
async fn a_scrape_holds_the_snapshot_and_passes_promtool() {
    let page = Node::start().scrape().await;
    let expected = format!(
        r#"polsr_node_info{{address="10.0.0.1",metric="speed"}} 1
polsr_uptime_seconds 61.5
polsr_fix_fresh 1
polsr_fix_age_seconds 0.125
polsr_position_latitude_degrees 46.5
polsr_position_longitude_degrees -6.25
polsr_position_altitude_meters 412
polsr_link_lq_ratio{LINK} 0.5
polsr_link_nlq_ratio{LINK} 0.8
polsr_link_etx{LINK} 2.5
polsr_link_distance_meters{LINK} 230
polsr_link_relative_speed_meters_per_second{LINK} -3.5
polsr_link_weight{LINK} 0.6
polsr_link_cost{LINK} 1.5
polsr_link_symmetric{LINK} 1
polsr_link_mpr{LINK} 1
polsr_link_mpr_selector{LINK} 0
polsr_link_hellos_heard_total{LINK} 100
polsr_link_hellos_missed_total{LINK} 20
polsr_link_signal_dbm{LINK} -81
polsr_link_signal_forecast_dbm{LINK} -83.5
polsr_link_tx_bitrate_bytes_per_second{LINK} 2250000
polsr_link_tx_packets_total{LINK} 950
polsr_link_tx_retries_total{LINK} 61
polsr_link_tx_failed_total{LINK} 2
polsr_watch_seconds_left{{destination="10.0.0.3"}} 7
polsr_watch_warning{{destination="10.0.0.3"}} 1
polsr_watch_reach_meters{{destination="10.0.0.3"}} 380.5
polsr_watch_unknown{{destination="10.0.0.3"}} 0
polsr_multicast_sent_total 21
polsr_multicast_received_total 22
polsr_multicast_relayed_total 23
polsr_multicast_drops_total{{reason="over_budget"}} 24
polsr_multicast_airtime_seconds_total 2.5
polsr_multicast_budget_ratio 0.15
polsr_multicast_limited_senders 0
polsr_faults 1
polsr_overloaded_nodes 0
polsr_route_send_bytes_per_second{{destination="10.0.0.3/32"}} 300000
polsr_routes 1
polsr_route_cost{{destination="10.0.0.3/32"}} 3.25
polsr_route_hops{{destination="10.0.0.3/32"}} 2
polsr_route_changes_total 5
polsr_path_computations_total 6
polsr_path_computation_seconds_total 0.00075
polsr_packets_sent_total 11
polsr_sent_bytes_total 1200
polsr_packets_received_total 13
polsr_received_bytes_total 1400
polsr_drops_total{{reason="malformed"}} 4
polsr_drops_total{{reason="duplicate"}} 0"#
    );
    assert_eq!(samples(&page), samples(&expected));
    assert_promtool_accepts(&page);
}

#[tokio::test]
async fn a_departed_neighbour_leaves_no_series() {
    let node = Node::start();
    assert!(node.scrape().await.contains("10.0.0.2"));
    node.state.send_modify(|state| state.links.clear());
    assert!(!node.scrape().await.contains("polsr_link_"));
}

#[tokio::test]
async fn unknown_values_are_absent_rather_than_zero() {
    let node = Node::start();
    node.state.send_modify(|state| {
        state.fix = None;
        let link = &mut state.links[0];
        (link.state, link.etx, link.cost, link.distance_m) = (LinkState::Lost, None, None, None);
        link.radio = polsr_api::RadioStatus::default();
    });
    let page = node.scrape().await;
    for absent in
        ["position_", "fix_age", "link_etx", "link_cost", "link_distance", "link_signal", "link_tx"]
    {
        assert!(!page.contains(&format!("polsr_{absent}")), "{page}");
    }
    assert!(samples(&page).contains("polsr_fix_fresh 0"));
    assert!(samples(&page).contains(&*format!("polsr_link_symmetric{LINK} 0")));
    assert_promtool_accepts(&page);
}

#[tokio::test]
async fn with_no_loss_in_sight_the_seconds_left_are_endless() {
    let node = Node::start();
    node.state.send_modify(|state| state.watch.as_mut().unwrap().seconds_left = None);
    let page = node.scrape().await;
    assert!(samples(&page).contains(r#"polsr_watch_seconds_left{destination="10.0.0.3"} +Inf"#));
    assert_promtool_accepts(&page);
}

#[tokio::test]
async fn a_stale_fix_keeps_its_position_and_is_not_fresh() {
    let node = Node::start();
    node.state.send_modify(|state| state.fix.as_mut().unwrap().stale = true);
    let page = node.scrape().await;
    let expected = samples("polsr_fix_fresh 0\npolsr_position_latitude_degrees 46.5");
    assert!(samples(&page).is_superset(&expected), "{page}");
}

#[tokio::test]
async fn any_interface_name_survives_as_text() {
    let node = Node::start();
    let names = [
        (r#"a"} 1"#, r#"a\"} 1"#),
        (r#"a\"b"#, r#"a\\\"b"#),
        (r"a\", r"a\\"),
        (r"a\\", r"a\\\\"),
        (r"a\n", r"a\\n"),
        ("a\\\né", r"a\\\né"),
    ];
    node.state.send_modify(|state| {
        let link = state.links.remove(0);
        for (name, _) in names {
            state.links.push(polsr_api::LinkStatus { interface: name.into(), ..link.clone() });
        }
    });
    let page = node.scrape().await;
    for (_, escaped) in names {
        let sample = format!("polsr_link_etx{} 2.5", LINK.replace("wlan0", escaped));
        assert!(samples(&page).contains(&*sample), "{sample} is not in\n{page}");
    }
    assert_promtool_accepts(&page);
}

#[tokio::test]
async fn the_reference_lists_every_metric_with_its_type_and_no_other() {
    let page = Node::start().scrape().await;
    let exported: BTreeSet<_> =
        page.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split_once(' ')).collect();
    let documented: BTreeSet<_> = include_str!("../../../../docs/monitoring.md")
        .lines()
        .filter(|line| line.starts_with("| `polsr_"))
        .map(|row| row.split('|').map(|cell| cell.trim_matches([' ', '`'])).collect::<Vec<_>>())
        .map(|cells| (cells[1], cells[2]))
        .collect();
    assert_eq!(exported, documented);
}
