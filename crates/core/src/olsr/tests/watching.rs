//! Which nodes a watched address stands for, and what the watch remembers.

use polsr_api::WatchState;

use super::mesh::{Mesh, address, interface};
use crate::olsr::{ReachMemory, Watch};

struct Pilot {
    watch: Watch,
    memory: ReachMemory,
}

impl Pilot {
    fn watching(address: &str) -> Self {
        Self {
            watch: Watch::new(address.parse().unwrap(), Watch::DEFAULT_LEAD),
            memory: ReachMemory::default(),
        }
    }

    /// The state on node 0 after some seconds, with `before_each` called twice in each.
    fn after(
        &mut self,
        mesh: &mut Mesh,
        seconds: u32,
        mut before_each: impl FnMut(&mut Mesh),
    ) -> WatchState {
        for _ in 0..2 * seconds {
            before_each(mesh);
            mesh.run(0.5);
            self.memory.learn(&mesh.routers[0]);
            self.watch.update(mesh.now, &mesh.routers[0], &self.memory);
        }
        self.watch.status().state
    }

    /// Flies node 0 away from node 1, which it hears as far as `edge_m`, and restarts it.
    fn meet_edge(&mut self, mesh: &mut Mesh, edge_m: f64, turn_m: f64) -> Option<f64> {
        let mut east_m = 0.0;
        self.after(mesh, (turn_m / 10.0) as u32, |mesh| {
            east_m += 5.0;
            mesh.locate(0, east_m);
            mesh.locate(1, 0.0);
            mesh.set_link(0, 1, f64::from(east_m < edge_m));
        });
        let reach_m = self.watch.status().reach_m;
        (0..2).for_each(|node| mesh.reboot(node, vec![interface((node, 0))]));
        reach_m
    }
}

#[test]
fn a_host_behind_gateways_is_lost_with_the_last_of_them() {
    let mut mesh = Mesh::new(&[(0, 1), (0, 2), (0, 3)]);
    for (node, network) in [(1, "192.168.1.0/24"), (2, "192.168.1.0/24"), (3, "192.168.2.0/24")] {
        mesh.routers[node].set_networks(mesh.now, vec![network.parse().unwrap()]);
    }
    let mut pilot = Pilot::watching("192.168.1.9");
    assert_eq!(pilot.after(&mut mesh, 10, |_| {}), WatchState::Clear);
    assert_eq!(pilot.after(&mut mesh, 20, |mesh| mesh.isolate(1)), WatchState::Clear);
    assert_eq!(pilot.after(&mut mesh, 20, |mesh| mesh.isolate(2)), WatchState::Lost);
}

#[test]
fn a_default_route_does_not_stand_in_for_a_node_that_has_gone() {
    let mut mesh = Mesh::new(&[(0, 1), (0, 2)]);
    mesh.routers[2].set_networks(mesh.now, vec!["0.0.0.0/0".parse().unwrap()]);
    let mut pilot = Pilot::watching(&address(1).to_string());
    assert_eq!(pilot.after(&mut mesh, 10, |_| {}), WatchState::Clear);
    assert_eq!(pilot.after(&mut mesh, 20, |mesh| mesh.isolate(1)), WatchState::Lost);
}

#[test]
fn a_wider_network_is_no_proof_that_a_host_can_be_reached() {
    let mut mesh = Mesh::new(&[(0, 1), (0, 2), (0, 3)]);
    for (node, network) in [(1, "192.168.1.0/24"), (2, "192.168.0.0/16"), (3, "0.0.0.0/0")] {
        mesh.routers[node].set_networks(mesh.now, vec![network.parse().unwrap()]);
    }
    assert_eq!(Pilot::watching("10.9.9.9").after(&mut mesh, 10, |_| {}), WatchState::Waiting);
    assert_eq!(Pilot::watching("192.0.2.9").after(&mut mesh, 10, |_| {}), WatchState::Clear);
    let mut pilot = Pilot::watching("192.168.1.9");
    assert_eq!(pilot.after(&mut mesh, 10, |_| {}), WatchState::Clear);
    assert_eq!(pilot.after(&mut mesh, 70, |mesh| mesh.isolate(1)), WatchState::Lost);
}

#[test]
fn an_address_that_was_never_reached_or_is_our_own_raises_nothing() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    assert_eq!(Pilot::watching("10.9.9.9").after(&mut mesh, 20, |_| {}), WatchState::Waiting);
    let mut ourselves = Pilot::watching(&address(0).to_string());
    assert_eq!(ourselves.after(&mut mesh, 20, |mesh| mesh.isolate(1)), WatchState::Clear);
}

#[test]
fn an_obstacle_does_not_erase_the_edge_that_an_earlier_flight_found() {
    let (mut mesh, mut pilot) = (Mesh::new(&[(0, 1)]), Pilot::watching(&address(1).to_string()));
    // Each flight's edge, where it turns, and the reach that it then believes in.
    for (edge_m, turn_m, expected_m) in
        [(800.0, 900.0, 700.0), (200.0, 300.0, 175.0), (800.0, 400.0, 700.0)]
    {
        let reach_m = pilot.meet_edge(&mut mesh, edge_m, turn_m).unwrap();
        assert!((reach_m / expected_m - 1.0).abs() < 0.1, "{reach_m} for {expected_m}");
    }
}
