//! Reads and writes our own kernel routes, in ways that cannot match anyone else's.

use std::{collections::BTreeSet, fmt, io, net::IpAddr};

use anyhow::{Result, bail};
use ipnet::IpNet;
use nix::libc::{ENODEV, ESRCH};
use rtnetlink::{
    RouteMessageBuilder,
    packet_core::{NLM_F_APPEND, NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE},
    packet_route::{
        RouteNetlinkMessage::{DelRoute, NewRoute},
        route::{RouteMessage, RouteScope, RouteType},
    },
};
use tracing::{info, warn};

use super::listing::ListedRoute;
use crate::daemon::{config::KernelConfig, kernel::netlink::Netlink, process::GAIN_PRIVILEGES};

/// What IPv6 makes of a priority of 0.
const IPV6_DEFAULT_PRIORITY: u32 = 1024;

/// That of a route which only refuses, so that any other to its destination beats it.
const LAST_PRIORITY: u32 = u32::MAX - 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct KernelRoute {
    pub destination: IpNet,
    /// `None` refuses the destination's traffic, which a shorter prefix would otherwise take.
    pub via: Option<Via>,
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
        self.via.is_some_and(|via| via.gateway.is_ipv6() && self.destination == via.gateway.into())
    }
}

impl fmt::Display for KernelRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.via {
            Some(via) => write!(f, "{} via {}", self.destination, via.gateway),
            None => write!(f, "{} (unreachable)", self.destination),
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
}

impl RouteTable {
    /// Removes what a crashed run left behind, and checks that we may write routes at all.
    pub fn take_over(kernel: Netlink, config: KernelConfig) -> Result<Self> {
        let mut table = Self { kernel, config };
        match table.remove_leftovers() {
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
        let placing = if route.destination.addr().is_ipv4() { NLM_F_APPEND } else { NLM_F_EXCL };
        self.kernel.change(NewRoute(self.message_for(route)?), NLM_F_CREATE | placing)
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

    /// With every route of any table that is not ours.
    pub fn read(&mut self) -> io::Result<(Contents, Vec<ListedRoute>)> {
        let (ours, others) = self.list()?;
        let priority = |route: &ListedRoute| match self.config.priority {
            0 if route.destination.addr().is_ipv6() => IPV6_DEFAULT_PRIORITY,
            priority => priority,
        };
        let as_written = |route: &ListedRoute| {
            let &ListedRoute { destination, gateway, device_index, source, .. } = route;
            if (route.kind, route.priority) == (RouteType::Unreachable, LAST_PRIORITY) {
                return Some(KernelRoute { destination, via: None });
            }
            let direct = (destination.prefix_len() == 128).then(|| destination.addr());
            let via = Via { gateway: gateway.or(direct)?, device_index: device_index?, source };
            (route.priority == priority(route))
                .then_some(KernelRoute { destination, via: Some(via) })
        };
        let rivals = others
            .iter()
            .filter(|route| route.table == self.config.table && route.priority == priority(route));
        let contents = Contents {
            ours: ours.iter().filter_map(as_written).collect(),
            contested: rivals.map(|route| route.destination).collect(),
        };
        Ok((contents, others))
    }

    /// Ours, and the others.
    fn list(&mut self) -> io::Result<(Vec<ListedRoute>, Vec<ListedRoute>)> {
        let KernelConfig { table, protocol, .. } = self.config;
        let all = ListedRoute::list(&mut self.kernel)?.into_iter();
        Ok(all.partition(|route| (route.table, route.protocol) == (table, protocol)))
    }

    fn remove_leftovers(&mut self) -> io::Result<usize> {
        let (leftovers, _) = self.list()?;
        for route in &leftovers {
            let any = self.tagged(route.destination)?.kind(RouteType::Unspec);
            self.delete_matching(any.scope(RouteScope::NoWhere).priority(route.priority).build())?;
        }
        // There is no such route by now, but the kernel checks our privileges before it looks.
        self.delete_matching(self.tagged(IpNet::default())?.build())?;
        Ok(leftovers.len())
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
        let Some(Via { gateway, device_index, source }) = route.via else {
            return Ok(message.kind(RouteType::Unreachable).priority(LAST_PRIORITY).build());
        };
        if !route.is_direct() {
            message = message.onlink().gateway(gateway).map_err(io::Error::other)?;
        }
        if let Some(source) = source {
            message = message.pref_source(source).map_err(io::Error::other)?;
        }
        Ok(message.priority(self.config.priority).output_interface(device_index).build())
    }
}
