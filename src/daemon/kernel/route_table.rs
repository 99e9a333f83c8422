//! Adds and deletes our own kernel routes, in ways that cannot match anyone else's.
//!
//! `NLM_F_REPLACE` is never used: it overwrites the first route with the same destination and
//! priority, whoever owns it. Instead a route is appended behind its equals, and a deletion names
//! our protocol number, which the kernel does compare.

use std::{fmt, io, net::IpAddr};

use anyhow::{Context, Result, bail};
use futures_util::{StreamExt, TryStreamExt};
use ipnet::IpNet;
use nix::libc::{EEXIST, ESRCH};
use rtnetlink::{
    Handle, RouteMessageBuilder,
    packet_core::{
        NLM_F_ACK, NLM_F_APPEND, NLM_F_CREATE, NLM_F_REQUEST, NetlinkMessage, NetlinkPayload,
    },
    packet_route::{
        AddressFamily, RouteNetlinkMessage,
        route::{RouteAttribute, RouteMessage},
    },
};
use tracing::info;

use super::{GAIN_PRIVILEGES, to_io_error};
use crate::daemon::config::KernelConfig;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct KernelRoute {
    pub destination: IpNet,
    pub gateway: IpAddr,
    pub device_index: u32,
}

impl fmt::Display for KernelRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} via {}", self.destination, self.gateway)
    }
}

/// The routes in one kernel table that bear our protocol number.
pub struct RouteTable {
    netlink: Handle,
    config: KernelConfig,
}

impl RouteTable {
    /// Removes what a crashed run left behind, and checks that we may write routes at all.
    pub async fn take_over(netlink: Handle, config: KernelConfig) -> Result<Self> {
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

    pub async fn add(&self, route: KernelRoute) -> io::Result<()> {
        let request = RouteNetlinkMessage::NewRoute(self.message_for(route)?);
        // With these flags, "exists" means a route equal in every field, protocol included.
        tolerate(EEXIST, self.send(request, NLM_F_CREATE | NLM_F_APPEND).await)
    }

    pub async fn delete(&self, route: KernelRoute) -> io::Result<()> {
        self.delete_matching(self.message_for(route)?).await
    }

    async fn delete_matching(&self, message: RouteMessage) -> io::Result<()> {
        tolerate(ESRCH, self.send(RouteNetlinkMessage::DelRoute(message), 0).await)
    }

    async fn remove_leftovers(&self) -> io::Result<usize> {
        let mut every_route = RouteMessage::default();
        every_route.header.address_family = AddressFamily::Inet;
        let dump = self.netlink.route().get(every_route).execute();
        let ours = dump.try_filter(|route| std::future::ready(self.owns(route)));
        let leftovers: Vec<RouteMessage> = ours.try_collect().await.map_err(to_io_error)?;
        for route in &leftovers {
            self.delete_matching(route.clone()).await?;
        }
        // There is no such route by now, but the kernel checks our privileges before it looks.
        let mut default_route = self.tagged().build();
        default_route.header.address_family = AddressFamily::Inet;
        self.delete_matching(default_route).await?;
        Ok(leftovers.len())
    }

    fn owns(&self, route: &RouteMessage) -> bool {
        // The header's field is one byte, too small for tables past 255.
        let table = route.attributes.iter().find_map(|attribute| match attribute {
            RouteAttribute::Table(table) => Some(*table),
            _ => None,
        });
        u8::from(route.header.protocol) == self.config.protocol
            && table.unwrap_or(route.header.table.into()) == self.config.table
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
            .and_then(|builder| builder.gateway(route.gateway))
            .map_err(io::Error::other)?;
        Ok(builder.output_interface(route.device_index).onlink().build())
    }

    async fn send(&self, request: RouteNetlinkMessage, flags: u16) -> io::Result<()> {
        let mut request = NetlinkMessage::from(request);
        request.header.flags = NLM_F_REQUEST | NLM_F_ACK | flags;
        let mut replies = self.netlink.clone().request(request).map_err(to_io_error)?;
        match replies.next().await.map(|reply| reply.payload) {
            Some(NetlinkPayload::Error(reply)) if reply.code.is_some() => Err(reply.to_io()),
            _ => Ok(()),
        }
    }
}

fn tolerate(errno: i32, result: io::Result<()>) -> io::Result<()> {
    match result {
        Err(error) if error.raw_os_error() == Some(errno) => Ok(()),
        other => other,
    }
}
