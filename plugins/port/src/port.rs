//! A port of either kind, and its contract with the protocol spoken on it.

use std::{net::SocketAddr, path::PathBuf};

use tokio::net::UdpSocket;

use crate::{OpenError, serial::Serial, udp};

/// Where the bytes come from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Input {
    /// A serial port or a pseudo-terminal. With no `baud` its speed is left alone.
    Serial { path: PathBuf, baud: Option<u32> },
    /// A local address to listen on.
    Udp(SocketAddr),
}

/// The permission that a serial device is opened with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    ReadWrite,
}

pub trait Protocol: Send {
    /// Takes the next bytes, which may begin and end anywhere. Only a datagram has a `sender`.
    fn receive(&mut self, bytes: &[u8], sender: Option<SocketAddr>) -> Outcome;
}

/// What came of some bytes.
#[derive(Debug, Default)]
pub struct Outcome {
    pub gave_fix: bool,
    /// The rest of a message is still on the wire.
    pub mid_message: bool,
    /// For whoever sent the bytes. It is dropped if it cannot go at once.
    pub reply: Vec<u8>,
}

#[derive(Debug)]
pub struct Port(Opened);

#[derive(Debug)]
enum Opened {
    Serial(Serial),
    Udp(UdpSocket),
}

impl Port {
    /// Opens `input` without waiting for data. Call it inside a tokio runtime.
    pub fn open(input: Input, access: Access) -> Result<Self, OpenError> {
        Ok(Self(match input {
            Input::Serial { path, baud } => Opened::Serial(Serial::open(path, baud, access)?),
            Input::Udp(addr) => Opened::Udp(udp::bind(addr)?),
        }))
    }

    /// Never returns.
    pub async fn run(self, mut protocol: Box<dyn Protocol>) {
        match self.0 {
            Opened::Serial(serial) => serial.run(protocol.as_mut()).await,
            Opened::Udp(socket) => udp::run(socket, protocol.as_mut()).await,
        }
    }
}
