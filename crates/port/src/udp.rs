//! Receives datagrams on a local address, and answers whoever sent them.

use std::{io, net::SocketAddr, time::Duration};

use tokio::{net::UdpSocket, time::sleep};
use tracing::{info, warn};

use crate::{Endpoint, OpenError, Outage, Protocol};

const MAX_DATAGRAM_BYTES: usize = 65_535;
const RETRY: Duration = Duration::from_secs(1);

pub fn socket_at(addr: SocketAddr) -> io::Result<UdpSocket> {
    let socket = std::net::UdpSocket::bind(addr)?;
    socket.set_nonblocking(true)?;
    UdpSocket::from_std(socket)
}

pub fn bind(addr: SocketAddr) -> Result<UdpSocket, OpenError> {
    socket_at(addr).map_err(|cause| OpenError::Socket { addr, cause })
}

/// Waits until the name leads to an address that can be listened on.
pub async fn bind_by_name(name: Endpoint) -> UdpSocket {
    let mut outage = Outage::default();
    loop {
        let mut cause = String::new();
        match name.addresses().await {
            Ok(addresses) => {
                for addr in addresses {
                    match bind(addr) {
                        Ok(socket) => {
                            info!("listening for positions on UDP {addr}");
                            return socket;
                        }
                        Err(error) => cause = error.to_string(),
                    }
                }
            }
            Err(error) => {
                cause = format!("cannot listen for positions on UDP {name}: {error}; retrying")
            }
        }
        outage.wait(cause).await;
    }
}

/// Left unfilled, so only the pages that datagrams reach become resident.
pub fn buffer() -> Vec<u8> {
    Vec::with_capacity(MAX_DATAGRAM_BYTES)
}

/// If it cannot be sent, it is as if it were lost on the way.
pub async fn answer(socket: &UdpSocket, reply: &[u8], to: SocketAddr) {
    if !reply.is_empty() {
        let _ = socket.send_to(reply, to).await;
    }
}

pub async fn run(socket: UdpSocket, protocol: &mut dyn Protocol) {
    let mut datagram = buffer();
    let mut failing = false;
    loop {
        datagram.clear();
        match socket.recv_buf_from(&mut datagram).await {
            Ok((_, sender)) => {
                failing = false;
                answer(&socket, &protocol.receive(&datagram, Some(sender)).reply, sender).await;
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
