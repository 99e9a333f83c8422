//! What the daemon asks of Linux: interfaces, routes and sysctls.

pub mod addresses;
pub mod devices;
pub mod listing;
pub mod monitor;
pub mod neighbours;
pub mod plain;
pub mod route_table;
pub mod route_writer;
pub mod senders;
pub mod sysctl;
mod sysctl_file;
#[cfg(test)]
mod tests;

use std::io;

use anyhow::{Context, Result};
use rtnetlink::sys::AsyncSocket;

/// The remedy for any refusal that comes from a lack of privilege.
pub const GAIN_PRIVILEGES: &str = "run polsrd as root (sudo), or give it the capabilities: \
    sudo setcap cap_net_admin,cap_net_bind_service,cap_net_raw+ep \"$(command -v polsrd)\"";

/// Our connection to rtnetlink. Its task ends when the last clone is dropped.
#[derive(Clone)]
pub struct Netlink {
    pub handle: rtnetlink::Handle,
    /// The kernel marks the changes that we make with this.
    port: u32,
}

impl Netlink {
    pub fn connect() -> Result<Self> {
        let (mut connection, handle, _unsolicited) =
            rtnetlink::new_connection().context("cannot open a netlink socket")?;
        let address = connection
            .socket_mut()
            .socket_mut()
            .bind_auto()
            .context("cannot bind a netlink socket")?;
        tokio::spawn(connection);
        Ok(Self { handle, port: address.port_number() })
    }
}

pub fn to_io_error(error: rtnetlink::Error) -> io::Error {
    match error {
        rtnetlink::Error::NetlinkError(refusal) => refusal.to_io(),
        other => io::Error::other(other),
    }
}
