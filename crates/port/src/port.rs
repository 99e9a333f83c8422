//! A port of any kind.

use std::{net::SocketAddr, path::PathBuf};

use tokio::net::UdpSocket;

use crate::{Access, Endpoint, OpenError, Protocol, call::Call, serial::Serial, terminal, udp};

/// Where the bytes come from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Input {
    /// A serial port or a pseudo-terminal. With no `baud` its speed is left alone.
    Serial { path: PathBuf, baud: Option<u32> },
    /// A local address to listen on.
    Udp(SocketAddr),
    /// A name of this machine, to listen on once it has been looked up.
    UdpByName(Endpoint),
    /// A server that sends datagrams to whoever greets it.
    UdpOut(Endpoint),
    /// A server to connect to.
    Tcp(Endpoint),
}

impl Input {
    /// Finds what [`Port::open`] would fail on however long it waited. It changes no port's settings.
    pub fn check(&self) -> Result<(), OpenError> {
        let Self::Serial { path, baud } = self else { return Ok(()) };
        terminal::check(path, *baud)
            .or_else(|error| if error.is_mistake() { Err(error) } else { Ok(()) })
    }
}

#[derive(Debug)]
pub struct Port(Opened);

#[derive(Debug)]
enum Opened {
    Serial(Serial),
    Udp(UdpSocket),
    UdpByName(Endpoint),
    UdpOut(Endpoint),
    Tcp(Endpoint),
}

impl Port {
    /// Opens `input` without waiting for data, a name or a server. Call it inside a tokio runtime.
    pub fn open(input: Input, access: Access) -> Result<Self, OpenError> {
        Ok(Self(match input {
            Input::Serial { path, baud } => Opened::Serial(Serial::open(path, baud, access)?),
            Input::Udp(addr) => Opened::Udp(udp::bind(addr)?),
            Input::UdpByName(name) => Opened::UdpByName(name),
            Input::UdpOut(server) => Opened::UdpOut(server),
            Input::Tcp(server) => Opened::Tcp(server),
        }))
    }

    /// Never returns.
    pub async fn run(self, mut protocol: Box<dyn Protocol>) {
        match self.0 {
            Opened::Serial(serial) => serial.run(protocol).await,
            Opened::Udp(socket) => udp::run(socket, &mut *protocol).await,
            Opened::UdpByName(name) => {
                udp::run(udp::bind_by_name(name).await, &mut *protocol).await
            }
            Opened::UdpOut(server) => Call::new(server, &mut *protocol).over_udp().await,
            Opened::Tcp(server) => Call::new(server, &mut *protocol).over_tcp().await,
        }
    }
}
