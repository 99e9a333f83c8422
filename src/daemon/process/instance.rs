//! Allows one daemon in a network namespace: two would undo each other's routes and sysctls.

use std::{
    io::{self, ErrorKind},
    net::{Ipv4Addr, SocketAddrV4, UdpSocket},
    os::{
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram},
    },
};

use anyhow::{Context, Result, bail};
use polsr_core::wire::PORT;
use socket2::{Domain, Socket, Type};

const ANY: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, PORT);

/// TCP port 698, bound and never listened on. It belongs to the network namespace, the kernel frees
/// it however the process ends, and only a privileged user can take it.
#[must_use = "dropping this lets another daemon start"]
pub struct InstanceLock {
    _port: Socket,
    /// The lock of release 0.1.0, which any user can take.
    _name: Option<UnixDatagram>,
}

impl InstanceLock {
    pub fn acquire() -> Result<Self> {
        let is_taken = |error: Option<&io::Error>| {
            error.is_some_and(|error| error.kind() == ErrorKind::AddrInUse)
        };
        let port = Socket::new(Domain::IPV4, Type::STREAM, None)
            .and_then(|port| port.bind(&ANY.into()).map(|()| port));
        let name = UnixDatagram::bind_addr(&SocketAddr::from_abstract_name("polsrd")?);
        let has_old_daemon =
            is_taken(name.as_ref().err()) && is_taken(UdpSocket::bind(ANY).as_ref().err());
        if is_taken(port.as_ref().err()) || has_old_daemon {
            bail!(
                "another polsrd is running in this network namespace; stop it first \
                 (find it with: ss -ulpn sport = {PORT}). One daemon serves several interfaces: \
                 repeat -i"
            );
        }
        Ok(Self { _port: port.context("cannot check for another polsrd")?, _name: name.ok() })
    }
}
