//! Reads and writes our own kernel routes, in ways that cannot match anyone else's.

use std::{
    collections::BTreeSet,
    fmt, io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
};

use anyhow::{Context, Result, bail};
use futures_util::{StreamExt, TryStreamExt};
use ipnet::IpNet;
use nix::libc::{ENODEV, ESRCH};
use rtnetlink::{
    RouteMessageBuilder,
    packet_core::{
        NLM_F_ACK, NLM_F_APPEND, NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE, NLM_F_REQUEST,
        NetlinkMessage, NetlinkPayload,
    },
    packet_route::{
        AddressFamily, RouteNetlinkMessage,
        route::{RouteAddress, RouteAttribute, RouteMessage},
    },
};
use tracing::info;

use super::{GAIN_PRIVILEGES, Netlink, to_io_error};
use crate::daemon::config::KernelConfig;

/// What IPv6 makes of a priority of 0.
const IPV6_DEFAULT_PRIORITY: u32 = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct KernelRoute {
    pub destination: IpNet,
    pub gateway: IpAddr,
    pub device_index: u32,
}

impl KernelRoute {
    /// IPv6 refuses a gateway that the table reaches by another interface. So the route to a
    /// neighbour itself is written with none, and before the routes that lead through it.
    pub fn is_direct(&self) -> bool {
        self.gateway.is_ipv6() && self.destination == self.gateway.into()
    }
}

impl fmt::Display for KernelRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} via {}", self.destination, self.gateway)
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
    pub netlink: Netlink,
    config: KernelConfig,
}

impl RouteTable {
    /// Removes what a crashed run left behind, and checks that we may write routes at all.
    pub async fn take_over(netlink: Netlink, config: KernelConfig) -> Result<Self> {
        let table = Self { netlink, config };
        match table.remove_leftovers().await {
            Ok(0) => {}
            Ok(count) => info!("removed {count} routes left by an earlier run"),
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                bail!("not allowed to change routes; {GAIN_PRIVILEGES}")
            }
            Err(error) => return Err(error).context("cannot remove an earlier run's routes"),
        }
        Ok(table)
    }

    /// Overwrites the first route with this destination and priority, whoever owns it. So it is
    /// only for a destination that is not contested.
    pub async fn replace(&self, route: KernelRoute) -> io::Result<()> {
        self.send(
            RouteNetlinkMessage::NewRoute(self.message_for(route)?),
            NLM_F_CREATE | NLM_F_REPLACE,
        )
        .await
    }

    /// Adds a route behind its equals. IPv6 would merge it with them, so there it must be alone.
    pub async fn append(&self, route: KernelRoute) -> io::Result<()> {
        let placing = if route.gateway.is_ipv4() { NLM_F_APPEND } else { NLM_F_EXCL };
        self.send(RouteNetlinkMessage::NewRoute(self.message_for(route)?), NLM_F_CREATE | placing)
            .await
    }

    /// The request names our protocol number, which the kernel compares.
    pub async fn delete(&self, route: KernelRoute) -> io::Result<()> {
        self.delete_matching(self.message_for(route)?).await
    }

    async fn delete_matching(&self, message: RouteMessage) -> io::Result<()> {
        match self.send(RouteNetlinkMessage::DelRoute(message), 0).await {
            Err(error) if matches!(error.raw_os_error(), Some(ESRCH | ENODEV)) => Ok(()),
            other => other,
        }
    }

    pub async fn read(&self) -> io::Result<Contents> {
        let mut contents = Contents::default();
        self.for_each(|message, fields| {
            let Some(destination) = fields.destination(&message) else { return };
            let priority = match self.config.priority {
                0 if destination.addr().is_ipv6() => IPV6_DEFAULT_PRIORITY,
                priority => priority,
            };
            let direct = (destination.prefix_len() == 128).then(|| destination.addr());
            match (fields.gateway.or(direct), fields.device_index) {
                _ if fields.priority != priority => false,
                (Some(gateway), Some(device_index)) if self.is_ours(&message) => {
                    contents.ours.insert(KernelRoute { destination, gateway, device_index })
                }
                _ => contents.contested.insert(destination),
            };
        })
        .await?;
        Ok(contents)
    }

    async fn remove_leftovers(&self) -> io::Result<usize> {
        let mut leftovers = Vec::new();
        self.for_each(|message, _| leftovers.extend(self.is_ours(&message).then_some(message)))
            .await?;
        for route in &leftovers {
            self.delete_matching(route.clone()).await?;
        }
        // There is no such route by now, but the kernel checks our privileges before it looks.
        let mut default_route = self.tagged().build();
        default_route.header.address_family = AddressFamily::Inet;
        self.delete_matching(default_route).await?;
        Ok(leftovers.len())
    }

    /// Visits every IPv4 and IPv6 route in our table.
    async fn for_each(&self, mut visit: impl FnMut(RouteMessage, Fields)) -> io::Result<()> {
        let mut dump = self.netlink.handle.route().get(RouteMessage::default()).execute();
        while let Some(message) = dump.try_next().await.map_err(to_io_error)? {
            let fields = Fields::of(&message);
            if fields.table == self.config.table && fields.destination(&message).is_some() {
                visit(message, fields);
            }
        }
        Ok(())
    }

    fn is_ours(&self, route: &RouteMessage) -> bool {
        u8::from(route.header.protocol) == self.config.protocol
    }

    fn tagged(&self) -> RouteMessageBuilder<IpAddr> {
        RouteMessageBuilder::<IpAddr>::new()
            .protocol(self.config.protocol.into())
            .table_id(self.config.table)
            .priority(self.config.priority)
    }

    /// Onlink, since a neighbour is in radio range whatever subnet its address is in.
    fn message_for(&self, route: KernelRoute) -> io::Result<RouteMessage> {
        let builder = self
            .tagged()
            .destination_prefix(route.destination.addr(), route.destination.prefix_len())
            .map_err(io::Error::other)?
            .output_interface(route.device_index);
        if route.is_direct() {
            return Ok(builder.build());
        }
        Ok(builder.gateway(route.gateway).map_err(io::Error::other)?.onlink().build())
    }

    async fn send(&self, request: RouteNetlinkMessage, flags: u16) -> io::Result<()> {
        let mut request = NetlinkMessage::from(request);
        request.header.flags = NLM_F_REQUEST | NLM_F_ACK | flags;
        let mut replies = self.netlink.handle.clone().request(request).map_err(to_io_error)?;
        match replies.next().await.map(|reply| reply.payload) {
            Some(NetlinkPayload::Error(reply)) if reply.code.is_some() => Err(reply.to_io()),
            _ => Ok(()),
        }
    }
}

/// The attributes of a route that concern us.
#[derive(Default)]
struct Fields {
    table: u32,
    priority: u32,
    network: Option<IpAddr>,
    gateway: Option<IpAddr>,
    device_index: Option<u32>,
}

impl Fields {
    fn of(message: &RouteMessage) -> Self {
        let ip = |address: &RouteAddress| match *address {
            RouteAddress::Inet(address) => Some(IpAddr::from(address)),
            RouteAddress::Inet6(address) => Some(address.into()),
            _ => None,
        };
        // The header's field is one byte, too small for tables past 255.
        let mut fields = Self { table: message.header.table.into(), ..Self::default() };
        for attribute in &message.attributes {
            match attribute {
                RouteAttribute::Table(table) => fields.table = *table,
                RouteAttribute::Priority(priority) => fields.priority = *priority,
                RouteAttribute::Destination(address) => fields.network = ip(address),
                RouteAttribute::Gateway(address) => fields.gateway = ip(address),
                RouteAttribute::Oif(index) => fields.device_index = Some(*index),
                _ => {}
            }
        }
        fields
    }

    fn destination(&self, message: &RouteMessage) -> Option<IpNet> {
        let default = match message.header.address_family {
            AddressFamily::Inet => IpAddr::from(Ipv4Addr::UNSPECIFIED),
            AddressFamily::Inet6 => Ipv6Addr::UNSPECIFIED.into(),
            _ => return None,
        };
        IpNet::new(self.network.unwrap_or(default), message.header.destination_prefix_length).ok()
    }
}
