//! Reads and writes our own kernel routes, in ways that cannot match anyone else's.

use std::{collections::BTreeSet, fmt, io, net::IpAddr};

use anyhow::{Result, bail};
use ipnet::IpNet;
use nix::libc::{EEXIST, ENODEV, ESRCH};
use rtnetlink::{
    RouteMessageBuilder,
    packet_core::{NLM_F_APPEND, NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE},
    packet_route::{
        RouteNetlinkMessage::{DelRoute, NewRoute},
        route::{RouteMessage, RouteScope, RouteType},
    },
};
use tracing::{info, warn};

use super::{gateway::bears_on, listing::ListedRoute};
use crate::daemon::{config::KernelConfig, kernel::netlink::Netlink, process::GAIN_PRIVILEGES};

/// What IPv6 makes of a priority of 0.
const IPV6_DEFAULT_PRIORITY: u32 = 1024;

/// That of a route which leads nowhere, so that any other to its destination beats it.
const LAST_PRIORITY: u32 = u32::MAX - 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct KernelRoute {
    pub destination: IpNet,
    pub way: Way,
}

/// The last two keep the destination's traffic from a shorter prefix.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Way {
    Via(Via),
    /// Senders get an error.
    Refused,
    /// Into a device that drops it, so that they get none.
    Dropped {
        device_index: u32,
        source: Option<IpAddr>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Via {
    pub gateway: IpAddr,
    pub device_index: u32,
    /// What our own connections are from. `None` leaves it to Linux.
    pub source: Option<IpAddr>,
}

impl KernelRoute {
    /// IPv6 refuses a gateway that the table reaches by another interface. So the route to a
    /// neighbour itself is written with none, and before the routes that lead through it.
    pub fn is_direct(&self) -> bool {
        matches!(self.way, Way::Via(via) if via.gateway.is_ipv6() && self.destination == via.gateway.into())
    }
}

impl fmt::Display for KernelRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.way {
            Way::Via(via) => write!(f, "{} via {}", self.destination, via.gateway),
            Way::Refused => write!(f, "{} (unreachable)", self.destination),
            Way::Dropped { .. } => write!(f, "{} (lost)", self.destination),
        }
    }
}

/// What our table holds at our priority.
#[derive(Debug, Default)]
pub struct Contents {
    pub ours: BTreeSet<KernelRoute>,
    /// Destinations to which someone else has a route too.
    pub contested: BTreeSet<IpNet>,
}

/// The routes in one kernel table that bear our protocol number.
pub struct RouteTable {
    pub kernel: Netlink,
    config: KernelConfig,
    /// Ours to announce, so that the others' routes to them matter.
    pub networks: Vec<IpNet>,
}

impl RouteTable {
    /// Removes what a crashed run left behind, and checks that we may write routes at all.
    pub fn take_over(kernel: Netlink, config: KernelConfig) -> Result<Self> {
        kernel.heed_filters();
        let mut table = Self { kernel, config, networks: Vec::new() };
        match table.clear() {
            Ok(0) => {}
            Ok(count) => info!("removed {count} routes left by an earlier run"),
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                bail!("not allowed to change routes; {GAIN_PRIVILEGES}")
            }
            Err(error) => warn!("cannot remove an earlier run's routes: {error}; will retry"),
        }
        Ok(table)
    }

    /// Overwrites the first route with this destination and priority, whoever owns it. So it is
    /// only for a destination that is not contested.
    pub fn replace(&mut self, route: KernelRoute) -> io::Result<()> {
        self.kernel.change(NewRoute(self.message_for(route)?), NLM_F_CREATE | NLM_F_REPLACE)
    }

    /// Adds a route behind its equals. IPv6 would merge it with them, so there it must be alone.
    pub fn append(&mut self, route: KernelRoute) -> io::Result<()> {
        let is_ipv4 = route.destination.addr().is_ipv4();
        let placing = if is_ipv4 { NLM_F_APPEND } else { NLM_F_EXCL };
        match self.kernel.change(NewRoute(self.message_for(route)?), NLM_F_CREATE | placing) {
            // This very route is there, and a disturbed listing left it out.
            Err(error) if is_ipv4 && error.raw_os_error() == Some(EEXIST) => Ok(()),
            outcome => outcome,
        }
    }

    /// The request names our protocol number, which the kernel compares.
    pub fn delete(&mut self, route: KernelRoute) -> io::Result<()> {
        self.delete_matching(self.message_for(route)?)
    }

    fn delete_matching(&mut self, message: RouteMessage) -> io::Result<()> {
        match self.kernel.change(DelRoute(message), 0) {
            Err(error) if matches!(error.raw_os_error(), Some(ESRCH | ENODEV)) => Ok(()),
            other => other,
        }
    }

    /// Whether a change to the route can change what [`RouteTable::read`] gives.
    pub fn depends_on(&self, route: &ListedRoute) -> bool {
        is_of_use(self.config, &self.networks, route)
    }

    /// With the others' routes that compete with ours, or bear on our networks.
    pub fn read(&mut self) -> io::Result<(Contents, Vec<ListedRoute>)> {
        let (config, networks) = (self.config, &self.networks);
        let table = networks.is_empty().then_some(config.table);
        let all = ListedRoute::list(&mut self.kernel, table, |it| is_of_use(config, networks, it))?;
        let (ours, others): (Vec<_>, Vec<_>) = all.into_iter().partition(|it| is_ours(config, it));
        let as_written = |route: &ListedRoute| {
            let &ListedRoute { destination, gateway, device_index, source, .. } = route;
            let way = match (route.kind, route.priority) {
                (RouteType::Unreachable, LAST_PRIORITY) => Way::Refused,
                (_, LAST_PRIORITY) => Way::Dropped { device_index: device_index?, source },
                _ if competes(config, route) => {
                    let direct = (destination.prefix_len() == 128).then(|| destination.addr());
                    Way::Via(Via {
                        gateway: gateway.or(direct)?,
                        device_index: device_index?,
                        source,
                    })
                }
                _ => return None,
            };
            Some(KernelRoute { destination, way })
        };
        let rivals = others.iter().filter(|route| competes(config, route));
        let contents = Contents {
            ours: ours.iter().filter_map(as_written).collect(),
            contested: rivals.map(|route| route.destination).collect(),
        };
        Ok((contents, others))
    }

    /// Removes every route that bears our number, and counts them.
    pub fn clear(&mut self) -> io::Result<usize> {
        let config = self.config;
        let ours =
            ListedRoute::list(&mut self.kernel, Some(config.table), |it| is_ours(config, it))?;
        for route in &ours {
            let any = self.tagged(route.destination)?.kind(RouteType::Unspec);
            self.delete_matching(any.scope(RouteScope::NoWhere).priority(route.priority).build())?;
        }
        // There is no such route by now, but the kernel checks our privileges before it looks.
        self.delete_matching(self.tagged(IpNet::default())?.build())?;
        Ok(ours.len())
    }

    /// A unicast route that is named as ours.
    fn tagged(&self, destination: IpNet) -> io::Result<RouteMessageBuilder> {
        RouteMessageBuilder::<IpAddr>::new()
            .table_id(self.config.table)
            .protocol(self.config.protocol.into())
            .destination_prefix(destination.addr(), destination.prefix_len())
            .map_err(io::Error::other)
    }

    /// Onlink, since a neighbour is in radio range whatever subnet its address is in.
    fn message_for(&self, route: KernelRoute) -> io::Result<RouteMessage> {
        let mut message = self.tagged(route.destination)?;
        let (device_index, source, priority) = match route.way {
            Way::Refused => {
                return Ok(message.kind(RouteType::Unreachable).priority(LAST_PRIORITY).build());
            }
            Way::Dropped { device_index, source } => (device_index, source, LAST_PRIORITY),
            Way::Via(Via { gateway, device_index, source }) => {
                if !route.is_direct() {
                    message = message.onlink().gateway(gateway).map_err(io::Error::other)?;
                }
                (device_index, source, self.config.priority)
            }
        };
        if let Some(source) = source {
            message = message.pref_source(source).map_err(io::Error::other)?;
        }
        Ok(message.priority(priority).output_interface(device_index).build())
    }
}

fn is_ours(config: KernelConfig, route: &ListedRoute) -> bool {
    (route.table, route.protocol) == (config.table, config.protocol)
}

/// Whether it has the table and the priority that our routes have.
fn competes(config: KernelConfig, route: &ListedRoute) -> bool {
    let priority = match config.priority {
        0 if route.destination.addr().is_ipv6() => IPV6_DEFAULT_PRIORITY,
        priority => priority,
    };
    (route.table, route.priority) == (config.table, priority)
}

fn is_of_use(config: KernelConfig, networks: &[IpNet], route: &ListedRoute) -> bool {
    is_ours(config, route)
        || competes(config, route)
        || networks.iter().any(|&network| bears_on(route.destination, network))
}
