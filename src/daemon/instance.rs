//! Allows one daemon in a network namespace: two would undo each other's routes and sysctls.

use std::{
    io,
    os::{
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram},
    },
};

use anyhow::{Context, Result, bail};

/// An abstract socket name. Unlike a PID file it belongs to the network namespace, and the kernel
/// frees it however the process ends.
#[must_use = "dropping this lets another daemon start"]
pub struct InstanceLock {
    _socket: UnixDatagram,
}

impl InstanceLock {
    pub fn acquire() -> Result<Self> {
        match UnixDatagram::bind_addr(&SocketAddr::from_abstract_name("polsrd")?) {
            Ok(socket) => Ok(Self { _socket: socket }),
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => bail!(
                "another polsrd is running in this network namespace; stop it first \
                 (find it with: ss -xap src @polsrd). One daemon serves several interfaces: \
                 repeat -i"
            ),
            Err(error) => Err(error).context("cannot check for another polsrd"),
        }
    }
}
