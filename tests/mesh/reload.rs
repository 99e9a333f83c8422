//! SIGHUP, and the prefix filters that it can change.

use std::net::Ipv4Addr;

use polsr_lab::{Lab, RouteWatch, address, wait_until};

use crate::daemon::{Daemon, number};

/// Waits until these are all the networks that a node routes to.
#[track_caller]
fn wait_for_networks(lab: &Lab, node: usize, expected: &[&str]) {
    wait_until(&format!("routes to {expected:?}"), || {
        let routes = lab.nodes[node].sh("ip route show proto 98");
        let destinations = routes.lines().filter_map(|route| route.split(' ').next());
        destinations.filter(|to| to.parse::<Ipv4Addr>().is_err()).eq(expected.iter().copied())
    });
}

#[test]
fn new_settings_take_effect_and_no_route_is_dropped() {
    let lab = Lab::chain(3);
    let daemons = [0, 1, 2].map(|node| Daemon::configured(&lab, node, ""));
    lab.wait_for_ping(0, address(2), 2);
    let watches = [0, 1, 2].map(|node| RouteWatch::start(&lab, node));

    for interval_s in [1.5, 0.3] {
        daemons[1].reconfigure(&format!(
            "announce = ['10.88.0.0/24']\nposition = {{ lat = 45, lon = 7 }}\n\
             [[interface]]\nname = 'wlan0'\ncost_multiplier = 4\n\
             [routing]\nmetric = 'etx'\nhello_interval_s = {interval_s}"
        ));
        let heard = || number(&daemons[0].link(1)["hellos_heard"]);
        let before = heard();
        wait_until("HELLOs at the new interval", || heard() >= before + 3.0);
    }
    wait_for_networks(&lab, 0, &["10.88.0.0/24"]);
    assert_eq!(daemons[0].link(1)["position"]["lat"], 45.0);
    assert_eq!(daemons[1].status()["metric"], "etx");
    assert!(number(&daemons[1].link(0)["cost"]) >= 4.0);
    watches.iter().for_each(RouteWatch::assert_none_deleted);

    daemons[1].reconfigure("");
    wait_for_networks(&lab, 0, &[]);
    wait_until("the position to go", || daemons[0].link(1)["position"].is_null());
}

#[test]
fn a_bad_file_leaves_the_old_settings_running() {
    let lab = Lab::chain(2);
    let _neighbour = Daemon::start(&lab, 0, &[]);
    let daemon = Daemon::configured(&lab, 1, "announce = ['10.88.0.0/24']\nrouting.metric = 'etx'");
    wait_for_networks(&lab, 0, &["10.88.0.0/24"]);
    let routes = RouteWatch::start(&lab, 0);

    daemon.reconfigure("routing.metric = 'speed'\nrouting.alpha = 7");
    std::fs::remove_file(lab.file("polsrd1.toml")).unwrap();
    daemon.reload();
    daemon.assert_logged_once(&["polsrd1.toml:2: ", "cannot read"]);
    assert_eq!(daemon.status()["metric"], "etx");
    routes.assert_none_deleted();
}

#[test]
fn a_change_that_takes_a_restart_is_named_and_the_others_apply() {
    let lab = Lab::chain(2);
    let daemons = [0, 1].map(|node| Daemon::configured(&lab, node, ""));
    lab.wait_for_ping(0, address(1), 1);
    daemons[0].reconfigure("kernel.priority = 5\nrouting.metric = 'etx'");
    daemons[0].assert_logged_once(&["the change to [kernel] takes a restart"]);
    assert_eq!(daemons[0].status()["metric"], "etx");
    assert!(lab.nodes[0].sh("ip route show proto 98").contains("metric 6980"));
}

#[test]
fn a_neighbour_on_another_metric_is_a_fault_until_it_changes_and_a_retired_key_is_noted() {
    let lab = Lab::chain(2);
    let daemons = [(0, "routing = { metric = 'lookahead', comfort = 0.5 }"), (1, "")]
        .map(|(node, config)| Daemon::configured(&lab, node, config));
    let is_named = || daemons[0].tables().contains("10.77.0.2 runs the metric speed");
    wait_until("the fault", is_named);
    daemons[1].reconfigure("routing.metric = 'lookahead'");
    wait_until("the fault to end", || !is_named());
    daemons[0].assert_logged_once(&["ignoring comfort"]);
}

#[test]
fn filters_choose_a_nodes_own_routes_and_not_those_of_nodes_behind_it() {
    let lab = Lab::chain(3);
    let all = ["default", "10.88.1.0/24", "10.88.2.0/24", "192.168.4.0/24"];
    let offer = format!("announce = {all:?}").replace("default", "0.0.0.0/0");
    let _gateway = Daemon::configured(&lab, 0, &format!("{offer}\nrouting.tc_interval_s = 1"));
    let filters = "accept_prefixes = ['10.88.0.0/16']\nreject_prefixes = ['10.88.2.0/24']";
    let relay = Daemon::configured(&lab, 1, filters);
    let _far = Daemon::start(&lab, 2, &[]);
    wait_for_networks(&lab, 2, &all);
    wait_for_networks(&lab, 1, &["10.88.1.0/24"]);
    assert!(relay.drops("filtered_prefix") >= 3);

    relay.reconfigure("reject_prefixes = ['0.0.0.0/0', '10.88.1.0/24']");
    wait_for_networks(&lab, 1, &["10.88.2.0/24", "192.168.4.0/24"]);
    relay.assert_logged_once(&["our filter refuses"]);
}
