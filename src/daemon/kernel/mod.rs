//! What the daemon asks of Linux: interfaces, routes and sysctls.

pub mod devices;
pub mod route_table;
pub mod route_writer;
pub mod sysctl;
#[cfg(test)]
mod tests;

use std::io;

use anyhow::{Context, Result};

/// The remedy for any refusal that comes from a lack of privilege.
pub const GAIN_PRIVILEGES: &str = "run polsrd as root (sudo), or give it the capabilities: \
    sudo setcap cap_net_admin,cap_net_bind_service,cap_net_raw+ep \"$(command -v polsrd)\"";

/// Opens rtnetlink. Its task ends when the last clone of the handle is dropped.
pub fn connect() -> Result<rtnetlink::Handle> {
    let (connection, handle, _unsolicited) =
        rtnetlink::new_connection().context("cannot open a netlink socket")?;
    tokio::spawn(connection);
    Ok(handle)
}

fn to_io_error(error: rtnetlink::Error) -> io::Error {
    match error {
        rtnetlink::Error::NetlinkError(refusal) => refusal.to_io(),
        other => io::Error::other(other),
    }
}
