//! Networks and addresses that a node stops announcing.

use super::mesh::{Mesh, address, interface, port_address};
use crate::{olsr::Settings, wire::Body};

const DEFAULT: &str = "0.0.0.0/0";

/// A chain with a gateway at each end.
fn two_gateways(seed: u64) -> Mesh {
    let mut mesh = Mesh::with(&Settings::default(), seed, &Mesh::chain_links(8));
    [0, 7]
        .into_iter()
        .for_each(|end| mesh.routers[end].set_networks(mesh.now, vec![DEFAULT.parse().unwrap()]));
    mesh.run(40.0);
    assert_eq!(mesh.next_hop(3, DEFAULT), Some(address(2)));
    mesh
}

fn all_go_east(mesh: &Mesh) -> bool {
    (0..7).all(|node| mesh.next_hop(node, DEFAULT) == Some(address(node + 1)))
}

#[test]
fn a_withdrawn_network_moves_to_the_other_gateway_at_once_and_stays_there() {
    for seed in 0..20 {
        let mut mesh = two_gateways(seed);
        mesh.routers[0].set_networks(mesh.now, Vec::new());
        let moved_s = mesh.run_until(0.5, |mesh| {
            let is_sent_back = mesh.next_hop(1, DEFAULT) == Some(address(0));
            assert!(!is_sent_back || mesh.next_hop(0, DEFAULT).is_none(), "seed {seed}");
            all_go_east(mesh)
        });
        assert!(moved_s.is_some(), "seed {seed}");
        assert_eq!(mesh.run_until(60.0, |mesh| !all_go_east(mesh)), None, "seed {seed}");
    }
}

#[test]
fn an_announcement_that_the_withdrawal_overtook_brings_nothing_back() {
    let mut mesh = two_gateways(0);
    mesh.sent.clear();
    mesh.delivery.remove(&((0, 0), (1, 0)));
    mesh.routers[0]
        .set_networks(mesh.now, vec![DEFAULT.parse().unwrap(), "10.9.0.0/16".parse().unwrap()]);
    mesh.run_until(1.0, |mesh| {
        mesh.messages().any(|(_, from, header, body)| {
            from == 0 && header.hops == 0 && matches!(body, Body::Hna(_))
        })
    })
    .unwrap();
    let late = mesh.sent.iter().rfind(|sent| sent.from.0 == 0).unwrap().bytes.clone();
    mesh.set_link(0, 1, 1.0);
    mesh.routers[0].set_networks(mesh.now, Vec::new());
    mesh.run(0.8);
    mesh.inject(1, address(0), &late);
    assert!(all_go_east(&mesh));
}

#[test]
fn a_gateway_that_restarts_as_none_takes_its_network_along() {
    let mut mesh = two_gateways(0);
    mesh.reboot(0, vec![interface((0, 0))]);
    mesh.run(3.0);
    assert!(all_go_east(&mesh));
}

#[test]
fn the_address_of_a_radio_that_has_gone_is_withdrawn() {
    let mut mesh = Mesh::new(&Mesh::chain_links(3));
    let alias = format!("{}/32", port_address((0, 1)));
    for radios in [2, 1] {
        mesh.routers[0]
            .set_interfaces(mesh.now, (0..radios).map(|radio| interface((0, radio))).collect());
        mesh.run(3.0);
        assert_eq!(mesh.next_hop(2, &alias).is_some(), radios == 2);
    }
}
