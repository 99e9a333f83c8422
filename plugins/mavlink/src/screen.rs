//! Speaks to a ground station's program, such as QGroundControl, from the computer that it runs on.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    time::{Duration, SystemTime},
};

use mavlink::MavlinkVersion;
use polsr_api::Notice;

use crate::{envelope::Key, signing::Signing, voice::Voice};

/// Signatures count time from the start of 2015.
const SIGNING_EPOCH: Duration = Duration::from_secs(1_420_070_400);

#[derive(Debug)]
pub struct Screen {
    address: SocketAddr,
    voice: Voice,
    /// Kept, since the program takes each new port for another link.
    socket: Option<UdpSocket>,
}

impl Screen {
    pub fn new(address: SocketAddr, key: Option<Key>) -> Self {
        Self { address, voice: Voice::new(Signing::new(key)), socket: None }
    }

    /// Shows among the messages of the vehicle with that `system` id. Never waits.
    pub fn tell(&mut self, system: u8, notice: &Notice) -> io::Result<()> {
        let since = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH + SIGNING_EPOCH);
        self.voice.signing.set_time(since.map_or(0, |since| since.as_micros() as u64 / 10));
        let frame = self.voice.tell(system, MavlinkVersion::V2, notice);
        let socket = self.socket.take().map_or_else(|| open(self.address), Ok)?;
        self.socket.insert(socket).send_to(&frame, self.address).map(drop)
    }
}

fn open(to: SocketAddr) -> io::Result<UdpSocket> {
    let any: IpAddr =
        if to.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0))?;
    socket.set_nonblocking(true)?;
    socket.set_broadcast(true)?;
    Ok(socket)
}
