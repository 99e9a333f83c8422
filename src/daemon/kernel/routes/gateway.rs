//! Announces a network only while the kernel has a way to it, and keeps its traffic from looping.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
};

use ipnet::IpNet;
use nix::libc::{RT_TABLE_LOCAL, RT_TABLE_MAIN};
use rtnetlink::packet_route::route::RouteType::{Local, Unicast};

use super::listing::ListedRoute;

/// Half of the default route, or a few parts, is how VPNs outrank it.
const LONGEST_DEFAULT_LEN: u8 = 7;

/// Whether a short prefix holds addresses of the Internet's, as multicast's and fc00::/7 do not.
fn leads_outward(prefix: IpNet) -> bool {
    match prefix.network() {
        IpAddr::V4(address) => address.octets()[0] < 224,
        IpAddr::V6(address) => address.segments()[0] < 0xfc00,
    }
}

/// Whether it is a default route, or a part of one.
pub fn is_default(prefix: IpNet) -> bool {
    prefix.prefix_len() <= LONGEST_DEFAULT_LEN
}

/// Whether a route to `destination` could have any bearing on announcing the network.
pub fn bears_on(destination: IpNet, network: IpNet) -> bool {
    destination.contains(&network)
        || network.contains(&destination) && (is_default(destination) || !is_default(network))
}

/// How surely a route leads to a network, from least to most.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Backing {
    #[default]
    None,
    /// It is a default route, and the network is not.
    Default,
    /// It is in a table that a rule may or may not lead to.
    OtherTable,
    Part,
    Whole,
}

/// What a node's kernel holds besides the mesh's routes.
pub struct Uplinks<'a> {
    pub routes: &'a [ListedRoute],
    /// The table of the mesh's routes, and the indices of its interfaces.
    pub table: u32,
    pub mesh_devices: &'a [u32],
}

impl Uplinks<'_> {
    fn backing(&self, network: IpNet, route: &ListedRoute) -> Backing {
        let to = route.destination;
        let is_on_mesh = route.device_index.is_some_and(|index| self.mesh_devices.contains(&index));
        let backing = match route.kind {
            Local if to.contains(&network) => Backing::Whole,
            Unicast if to == network => Backing::Whole,
            Unicast if is_on_mesh => Backing::None,
            Unicast if is_default(network) => {
                let overlaps = to.contains(&network) || network.contains(&to);
                if is_default(to) && overlaps && leads_outward(to) {
                    Backing::Whole
                } else {
                    Backing::None
                }
            }
            Unicast if to.contains(&network) => {
                if is_default(to) {
                    Backing::Default
                } else {
                    Backing::Whole
                }
            }
            Unicast if network.contains(&to) => Backing::Part,
            _ => Backing::None,
        };
        let is_usual =
            [RT_TABLE_MAIN.into(), RT_TABLE_LOCAL.into(), self.table].contains(&route.table);
        if is_usual { backing } else { backing.min(Backing::OtherTable) }
    }

    /// Whether a shorter prefix than the network's own takes its traffic, and not into the mesh.
    pub fn cover(&self, network: IpNet) -> bool {
        self.routes.iter().any(|route| {
            route.has_carrier
                && route.destination != network
                && route.destination.contains(&network)
                && self.backing(network, route) > Backing::None
        })
    }
}

#[derive(Default)]
pub struct Gateway {
    /// The surest route that each configured network has ever had. A less sure one does not replace
    /// it: a LAN that has gone is not reached by the default route that remains.
    surest: BTreeMap<IpNet, Backing>,
    /// The interfaces that those routes leave by.
    devices: BTreeSet<u32>,
}

impl Gateway {
    pub fn devices(&self) -> impl Iterator<Item = u32> {
        self.devices.iter().copied()
    }

    /// Parts `networks` into those to announce and those to hold back.
    pub fn sort(
        &mut self,
        networks: &[IpNet],
        needs_route: bool,
        uplinks: &Uplinks,
    ) -> (Vec<IpNet>, Vec<IpNet>) {
        let before = std::mem::take(&mut self.surest);
        self.devices.clear();
        networks.iter().partition(|&&network| {
            let (mut now, mut ever) =
                (Backing::None, before.get(&network).copied().unwrap_or_default());
            for route in uplinks.routes {
                let backing = uplinks.backing(network, route);
                ever = ever.max(backing);
                self.devices.extend(
                    route.device_index.filter(|_| backing > Backing::None && route.kind == Unicast),
                );
                now = now.max(if route.has_carrier { backing } else { Backing::None });
            }
            self.surest.insert(network, ever);
            now == ever && (!needs_route || now > Backing::Default)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the network is announced after each of these sets of routes in turn. A route that
    /// ends in `!` has no carrier.
    fn announced(network: &str, needs_route: bool, tables: &[&str]) -> Vec<bool> {
        let route = |text: &str| ListedRoute {
            destination: text.trim_end_matches('!').parse().unwrap(),
            table: RT_TABLE_MAIN.into(),
            protocol: 0,
            kind: Unicast,
            priority: 0,
            gateway: None,
            device_index: Some(9),
            source: None,
            has_carrier: !text.ends_with('!'),
        };
        let mut gateway = Gateway::default();
        let step = |table: &&str| {
            let routes: Vec<_> = table.split_whitespace().map(route).collect();
            let uplinks =
                Uplinks { routes: &routes, table: RT_TABLE_MAIN.into(), mesh_devices: &[2] };
            gateway.sort(&[network.parse().unwrap()], needs_route, &uplinks).1.is_empty()
        };
        tables.iter().map(step).collect()
    }

    #[test]
    fn a_default_route_is_backed_by_another_or_by_its_halves_and_not_by_a_lan() {
        let tables =
            ["", "0.0.0.0/0", "0.0.0.0/0!", "10.0.0.0/8 224.0.0.0/4", "0.0.0.0/1 128.0.0.0/1"];
        assert_eq!(announced("0.0.0.0/0", false, &tables), [true, true, false, false, true]);
        assert_eq!(announced("0.0.0.0/0", true, &tables), [false, true, false, false, true]);
    }

    #[test]
    fn a_lan_that_has_gone_is_not_backed_by_the_default_route() {
        let tables = ["0.0.0.0/0", "0.0.0.0/0 192.168.1.0/24", "0.0.0.0/0", "192.168.0.0/16"];
        assert_eq!(announced("192.168.1.0/24", false, &tables), [true, true, false, true]);
        assert_eq!(announced("192.168.1.0/24", true, &tables), [false, true, false, true]);
    }

    #[test]
    fn an_aggregate_is_backed_by_any_of_its_parts() {
        assert_eq!(
            announced("10.8.0.0/16", true, &["10.8.1.0/24", "10.8.2.0/24", ""]),
            [true, true, false]
        );
    }
}
