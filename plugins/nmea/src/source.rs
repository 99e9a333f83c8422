//! The plugin as the daemon sees it.

use std::{net::SocketAddr, path::PathBuf};

use polsr_api::{FixSink, FixSource, Task};
use tokio::net::UdpSocket;

use crate::{OpenError, live::Live, serial::Serial, udp};

/// Where the sentences come from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Input {
    /// A serial port or a pseudo-terminal. With no `baud` its speed is left alone.
    Serial { path: PathBuf, baud: Option<u32> },
    /// A local address to listen on.
    Udp(SocketAddr),
}

/// An open NMEA input.
#[derive(Debug)]
pub struct NmeaSource(Opened);

#[derive(Debug)]
enum Opened {
    Serial(Serial),
    Udp(UdpSocket),
}

impl NmeaSource {
    /// Opens `input` without waiting for data. Call it inside a tokio runtime.
    pub fn open(input: Input) -> Result<Self, OpenError> {
        Ok(Self(match input {
            Input::Serial { path, baud } => Opened::Serial(Serial::open(path, baud)?),
            Input::Udp(addr) => Opened::Udp(udp::bind(addr)?),
        }))
    }
}

impl FixSource for NmeaSource {
    fn run(self: Box<Self>, sink: FixSink) -> Task {
        let live = Live::new(sink);
        match self.0 {
            Opened::Serial(serial) => Box::pin(serial.run(live)),
            Opened::Udp(socket) => Box::pin(udp::run(socket, live)),
        }
    }
}
