//! What the daemon asks of Linux: interfaces, routes and sysctls.

pub mod addresses;
pub mod devices;
pub mod listing;
pub mod monitor;
pub mod neighbours;
pub mod route_table;
pub mod route_writer;
pub mod senders;
pub mod sysctl;
mod sysctl_file;
#[cfg(test)]
mod tests;

use std::net::IpAddr;

use anyhow::{Context, Result};
use nix::libc::{AF_INET, AF_INET6};
use polsr_netlink::Socket;

/// The remedy for any refusal that comes from a lack of privilege.
pub const GAIN_PRIVILEGES: &str = "run polsrd as root (sudo), or give it the capabilities: \
    sudo setcap cap_net_admin,cap_net_bind_service,cap_net_raw+ep \"$(command -v polsrd)\"";

pub fn connect() -> Result<Socket> {
    Socket::route().context("cannot open a netlink socket")
}

fn family(address: IpAddr) -> u8 {
    (if address.is_ipv4() { AF_INET } else { AF_INET6 }) as u8
}
