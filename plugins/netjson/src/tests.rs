//! A node with one neighbour, and a third node beyond it.

use polsr_api::Snapshot;
use serde_json::{Value, from_str, from_value, json};

fn snapshot() -> Snapshot {
    let snapshot = json!({
        "address": "10.0.0.1", "metric": "speed", "uptime_s": 9.0, "counters": {},
        "fix": {"lat": 46.5, "lon": 6.5, "age_s": 0.1, "stale": false},
        "links": [{
            "neighbour": "10.0.0.2", "address": "10.1.0.2", "interface": "wlan0",
            "position": {"lat": 46.6, "lon": 6.6}, "state": "symmetric", "lq": 1.0, "nlq": 1.0,
            "relative_speed_mps": 0.0, "weight": 1.0, "mpr": true, "mpr_selector": false,
            "hellos_heard": 18, "hellos_missed": 0,
        }],
        "routes": [{
            "destination": "10.0.0.3/32", "next_hop": "10.1.0.2", "interface": "wlan0",
            "hops": 2, "cost": 3.5,
        }],
        "topology": [
            {"from": "10.0.0.1", "to": "10.0.0.2", "cost": 1.0},
            {"from": "10.0.0.2", "to": "10.0.0.3", "cost": 2.5},
        ],
    });
    from_value(snapshot).unwrap()
}

#[test]
fn the_graph_lists_both_ends_of_every_link_and_places_those_it_can() {
    let expected = json!({
        "type": "NetworkGraph", "protocol": "polsr", "version": env!("CARGO_PKG_VERSION"),
        "metric": "speed", "router_id": "10.0.0.1",
        "nodes": [
            {"id": "10.0.0.1", "properties": {"location": {"lat": 46.5, "lng": 6.5}}},
            {
                "id": "10.0.0.2", "local_addresses": ["10.1.0.2"],
                "properties": {"location": {"lat": 46.6, "lng": 6.6}},
            },
            {"id": "10.0.0.3"},
        ],
        "links": [
            {"source": "10.0.0.1", "target": "10.0.0.2", "cost": 1.0},
            {"source": "10.0.0.2", "target": "10.0.0.3", "cost": 2.5},
        ],
    });
    assert_eq!(from_str::<Value>(&crate::graph(&snapshot())).unwrap(), expected);
}

#[test]
fn a_lone_node_with_a_stale_fix_is_listed_without_a_place() {
    let mut alone = Snapshot { links: vec![], topology: vec![], ..snapshot() };
    alone.fix.as_mut().unwrap().stale = true;
    let graph: Value = from_str(&crate::graph(&alone)).unwrap();
    assert_eq!((&graph["nodes"], &graph["links"]), (&json!([{"id": "10.0.0.1"}]), &json!([])));
}

#[test]
fn each_route_has_the_four_required_members() {
    let routes: Value = from_str(&crate::routes(&snapshot())).unwrap();
    let route =
        json!({"destination": "10.0.0.3/32", "next": "10.1.0.2", "device": "wlan0", "cost": 3.5});
    assert_eq!((&routes["type"], &routes["routes"]), (&json!("NetworkRoutes"), &json!([route])));
}
