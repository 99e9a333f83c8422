//! Reads and writes our own kernel routes, in ways that cannot match anyone else's.

use std::{collections::BTreeSet, fmt, io, net::IpAddr};

use anyhow::{Result, bail};
use ipnet::IpNet;
use nix::libc::{
    ENODEV, ESRCH, NLM_F_APPEND, NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE, RT_SCOPE_NOWHERE,
    RT_SCOPE_UNIVERSE, RT_TABLE_UNSPEC, RTA_DST, RTA_GATEWAY, RTA_OIF, RTA_PREFSRC, RTA_PRIORITY,
    RTA_TABLE, RTM_DELROUTE, RTM_NEWROUTE, RTN_UNICAST, RTN_UNREACHABLE, RTN_UNSPEC,
};
use polsr_netlink::{Socket, Writer};
use tracing::{info, warn};

use super::{GAIN_PRIVILEGES, family, listing::ListedRoute};
use crate::daemon::config::KernelConfig;

const RTNH_F_ONLINK: u32 = 4;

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
    pub kernel: Socket,
    config: KernelConfig,
}

impl RouteTable {
    /// Removes what a crashed run left behind, and checks that we may write routes at all.
    pub fn take_over(kernel: Socket, config: KernelConfig) -> Result<Self> {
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
        self.kernel.order(RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE, &self.message_for(route).0)
    }

    /// Adds a route behind its equals. IPv6 would merge it with them, so there it must be alone.
    pub fn append(&mut self, route: KernelRoute) -> io::Result<()> {
        let placing = if route.destination.addr().is_ipv4() { NLM_F_APPEND } else { NLM_F_EXCL };
        self.kernel.order(RTM_NEWROUTE, NLM_F_CREATE | placing, &self.message_for(route).0)
    }

    /// The request names our protocol number, which the kernel compares.
    pub fn delete(&mut self, route: KernelRoute) -> io::Result<()> {
        self.delete_matching(self.message_for(route))
    }

    fn delete_matching(&mut self, message: Writer) -> io::Result<()> {
        match self.kernel.order(RTM_DELROUTE, 0, &message.0) {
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
            if (route.kind, route.priority) == (RTN_UNREACHABLE, LAST_PRIORITY) {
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
            let any = self.tagged(route.destination, RTN_UNSPEC, 0);
            self.delete_matching(any.u32(RTA_PRIORITY, route.priority))?;
        }
        // There is no such route by now, but the kernel checks our privileges before it looks.
        self.delete_matching(self.tagged(IpNet::default(), RTN_UNICAST, 0))?;
        Ok(leftovers.len())
    }

    /// An `rtmsg`, and what names the route as ours. With no `kind`, it matches any kind and scope.
    fn tagged(&self, destination: IpNet, kind: u8, flags: u32) -> Writer {
        let scope = if kind == RTN_UNSPEC { RT_SCOPE_NOWHERE } else { RT_SCOPE_UNIVERSE };
        let header = [
            [family(destination.addr()), destination.prefix_len(), 0, 0],
            [RT_TABLE_UNSPEC, self.config.protocol, scope, kind],
            flags.to_ne_bytes(),
        ];
        Writer(header.concat())
            .u32(RTA_TABLE, self.config.table)
            .address(RTA_DST, destination.addr())
    }

    /// Onlink, since a neighbour is in radio range whatever subnet its address is in.
    fn message_for(&self, route: KernelRoute) -> Writer {
        let Some(Via { gateway, device_index, source }) = route.via else {
            let refusal = self.tagged(route.destination, RTN_UNREACHABLE, 0);
            return refusal.u32(RTA_PRIORITY, LAST_PRIORITY);
        };
        let mut message = if route.is_direct() {
            self.tagged(route.destination, RTN_UNICAST, 0)
        } else {
            self.tagged(route.destination, RTN_UNICAST, RTNH_F_ONLINK).address(RTA_GATEWAY, gateway)
        };
        if let Some(source) = source {
            message = message.address(RTA_PREFSRC, source);
        }
        message.u32(RTA_PRIORITY, self.config.priority).u32(RTA_OIF, device_index)
    }
}
