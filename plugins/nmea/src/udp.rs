//! Receives sentences as datagrams. They are read as one stream, since a serial-to-UDP bridge
//! splits sentences anywhere.

use std::{net::SocketAddr, time::Duration};

use tokio::{net::UdpSocket, time::sleep};
use tracing::warn;

use crate::{OpenError, live::Live};

const MAX_DATAGRAM_BYTES: usize = 65_535;
const RETRY: Duration = Duration::from_secs(1);

pub fn bind(addr: SocketAddr) -> Result<UdpSocket, OpenError> {
    let bind = || {
        let socket = std::net::UdpSocket::bind(addr)?;
        socket.set_nonblocking(true)?;
        UdpSocket::from_std(socket)
    };
    bind().map_err(|cause| OpenError::Socket { addr, cause })
}

pub async fn run(socket: UdpSocket, mut live: Live) {
    // Left unfilled, so only the pages that datagrams reach become resident.
    let mut datagram = Vec::with_capacity(MAX_DATAGRAM_BYTES);
    let mut failing = false;
    loop {
        datagram.clear();
        match socket.recv_buf(&mut datagram).await {
            Ok(_) => {
                failing = false;
                live.feed(&datagram);
            }
            Err(error) => {
                if !failing {
                    warn!("cannot receive NMEA over UDP: {error}; retrying");
                }
                failing = true;
                sleep(RETRY).await;
            }
        }
    }
}
