//! Receives datagrams on a local address, and answers whoever sent them.

use std::{net::SocketAddr, time::Duration};

use tokio::{net::UdpSocket, time::sleep};
use tracing::warn;

use crate::{OpenError, Protocol};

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

pub async fn run(socket: UdpSocket, protocol: &mut dyn Protocol) {
    // Left unfilled, so only the pages that datagrams reach become resident.
    let mut datagram = Vec::with_capacity(MAX_DATAGRAM_BYTES);
    let mut failing = false;
    loop {
        datagram.clear();
        match socket.recv_buf_from(&mut datagram).await {
            Ok((_, sender)) => {
                failing = false;
                let reply = protocol.receive(&datagram, Some(sender)).reply;
                if !reply.is_empty() {
                    // As with a datagram lost on the way, the protocol must ask again.
                    let _ = socket.send_to(&reply, sender).await;
                }
            }
            Err(error) => {
                if !failing {
                    warn!("cannot receive positions over UDP: {error}; retrying");
                }
                failing = true;
                sleep(RETRY).await;
            }
        }
    }
}
