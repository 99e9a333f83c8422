//! The OLSR sockets: UDP port 698, one on each interface.

use std::{
    future::poll_fn,
    io,
    net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket},
    task::Poll,
};

use anyhow::{Result, anyhow};
use nix::libc::{
    BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, PACKET_LOOPBACK, SKF_AD_OFF, SKF_AD_PKTTYPE,
};
use socket2::{Domain, SockFilter, Socket, Type};
use tokio::io::{Interest, unix::AsyncFd};
use tracing::{info, warn};

use super::{
    kernel::{GAIN_PRIVILEGES, devices::Device},
    readiness,
};
use crate::wire::PORT;

/// The limited broadcast, which olsrd hears too and uses where an interface has no broadcast
/// address. Unlike a subnet's, it reaches neighbours with /32 addresses or in other subnets.
const BROADCAST: (Ipv4Addr, u16) = (Ipv4Addr::BROADCAST, PORT);
/// DSCP CS6, network control: Wi-Fi queues it ahead of the payload's traffic.
const NETWORK_CONTROL_TOS: u32 = 0xC0;
/// The largest 802.11 payload, in case a neighbour's MTU is above ours.
const SMALLEST_BUFFER_BYTES: usize = 2304;
/// Packets read from one socket before the timers get their turn.
const BURST_PACKETS: usize = 32;

/// The kernel loops each broadcast back to its sender, which would cost us a wake-up.
const IGNORE_OWN_BROADCASTS: [SockFilter; 4] = [
    SockFilter::new((BPF_LD | BPF_ABS) as u16, 0, 0, (SKF_AD_OFF + SKF_AD_PKTTYPE).cast_unsigned()),
    SockFilter::new((BPF_JMP | BPF_JEQ) as u16, 0, 1, PACKET_LOOPBACK as u32),
    SockFilter::new(BPF_RET as u16, 0, 0, 0),
    SockFilter::new(BPF_RET as u16, 0, 0, u32::MAX),
];

/// Interfaces are numbered as in the slice given to [`Sockets::bind`].
pub struct Sockets {
    ports: Vec<Port>,
    buffer: Vec<u8>,
    failed_sends: u64,
}

struct Port {
    interface_name: String,
    socket: AsyncFd<UdpSocket>,
    failing: bool,
}

impl Sockets {
    pub fn bind(devices: &[Device]) -> Result<Self> {
        let port = |Device { name, .. }: &Device| {
            let socket = open(name).map_err(|error| explain(name, &error))?;
            Ok(Port { interface_name: name.clone(), socket, failing: false })
        };
        let mtus = devices.iter().map(|device| device.mtu);
        Ok(Self {
            ports: devices.iter().map(port).collect::<Result<_>>()?,
            buffer: vec![0; mtus.fold(SMALLEST_BUFFER_BYTES, usize::max)],
            failed_sends: 0,
        })
    }

    /// Waits until some socket may have a packet.
    pub async fn readable(&self) {
        poll_fn(|context| {
            let ready =
                self.ports.iter().any(|port| port.socket.poll_read_ready(context).is_ready());
            if ready { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
    }

    /// Passes on a bounded burst of packets, each with its interface and sender. Returns whether
    /// more may be waiting.
    pub fn receive(&mut self, mut deliver: impl FnMut(usize, IpAddr, &[u8])) -> bool {
        let mut more = false;
        'ports: for (interface, port) in self.ports.iter().enumerate() {
            for _ in 0..BURST_PACKETS {
                let read = |socket: &UdpSocket| socket.recv_from(&mut self.buffer);
                let Ok((length, sender)) = port.socket.try_io(Interest::READABLE, read) else {
                    continue 'ports;
                };
                deliver(interface, sender.ip(), &self.buffer[..length]);
            }
            more = true;
        }
        more
    }

    /// Never waits: a packet that the kernel cannot take is lost, as it might be on the air.
    pub fn broadcast(&mut self, interface: usize, packet: &[u8]) {
        let Some(port) = self.ports.get_mut(interface) else { return };
        let (name, was_failing) = (&port.interface_name, port.failing);
        match port.socket.get_ref().send_to(packet, BROADCAST) {
            Ok(_) => {
                port.failing = false;
                if was_failing {
                    info!("sending on {name} again");
                }
            }
            // A full queue comes and goes too often to log.
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => self.failed_sends += 1,
            Err(error) => {
                port.failing = true;
                self.failed_sends += 1;
                if !was_failing {
                    warn!("cannot send on {name}: {error}; check the interface and the firewall");
                }
            }
        }
    }

    pub fn failed_sends(&self) -> u64 {
        self.failed_sends
    }
}

/// Without SO_REUSEADDR, so that another OLSR daemon on the interface is noticed.
fn open(interface_name: &str) -> io::Result<AsyncFd<UdpSocket>> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM.nonblocking(), None)?;
    socket.set_broadcast(true)?;
    socket.attach_filter(&IGNORE_OWN_BROADCASTS)?;
    socket.set_tos_v4(NETWORK_CONTROL_TOS)?;
    socket.bind_device(Some(interface_name.as_bytes()))?;
    socket.bind(&SocketAddr::from((Ipv4Addr::UNSPECIFIED, PORT)).into())?;
    readiness::watch(socket.into())
}

fn explain(interface_name: &str, error: &io::Error) -> anyhow::Error {
    let port = format!("UDP port {PORT} on {interface_name}");
    match error.kind() {
        io::ErrorKind::PermissionDenied => anyhow!("not allowed to use {port}; {GAIN_PRIVILEGES}"),
        io::ErrorKind::AddrInUse => anyhow!(
            "{port} is in use; stop the other OLSR daemon (find it with: ss -ulpn sport = {PORT})"
        ),
        _ => anyhow!("cannot open {port}: {error}"),
    }
}
