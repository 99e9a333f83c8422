//! The sockets of one of our UDP ports, one on each interface.

use std::{
    io::{self, IoSlice},
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    os::fd::{AsFd, AsRawFd, BorrowedFd},
};

use anyhow::{Error, Result, anyhow};
use nix::{
    libc,
    sys::socket::{ControlMessage, MsgFlags, SockaddrStorage, sendmsg},
};
use polsr_core::{
    multicast,
    olsr::Outgoing,
    wire::{ALL_ROUTERS, Family, PORT},
};
use socket2::{Domain, Socket, Type};
use tracing::{info, warn};

use super::{
    arrival::{self, Arrival},
    on_link::GREATEST_TTL,
};
use crate::daemon::{kernel::Device, process::GAIN_PRIVILEGES};

/// The limited broadcast, which olsrd hears too and uses where an interface has no broadcast
/// address. Unlike a subnet's, it reaches neighbours with /32 addresses or in other subnets.
const BROADCAST: Ipv4Addr = Ipv4Addr::BROADCAST;
/// DSCP CS6, network control: Wi-Fi queues it ahead of the payload's traffic.
const NETWORK_CONTROL: u32 = 0xC0;
/// TC_PRIO_CONTROL. Linux's own queues go by this, and would put CS6 among the payload's traffic.
const PRIORITY: u32 = 7;
/// The largest 802.11 payload, in case a neighbour's MTU is above ours.
const SMALLEST_BUFFER_BYTES: usize = 2304;
/// Packets read from one socket before the timers get their turn.
const BURST_PACKETS: usize = 32;
/// More than a socket's buffer holds.
const MOST_WAITING_PACKETS: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Service {
    Routing,
    Multicast,
}

impl Service {
    fn port(self) -> u16 {
        match self {
            Self::Routing => PORT,
            Self::Multicast => multicast::PORT,
        }
    }
}

/// Interfaces are numbered as [`Sockets::devices`] lists them.
pub struct Sockets {
    service: Service,
    ports: Vec<Port>,
    buffer: Vec<u8>,
    failed_sends: u64,
}

struct Port {
    device: Device,
    socket: UdpSocket,
    failing: bool,
    own: OwnTraffic,
}

/// The router's share of an interface's totals, with the headers that those count.
#[derive(Clone, Copy, Default)]
pub struct OwnTraffic {
    pub packets_sent: u64,
    pub bytes_sent: u64,
    pub bytes_received: u64,
}

impl std::ops::Add for OwnTraffic {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            packets_sent: self.packets_sent + other.packets_sent,
            bytes_sent: self.bytes_sent + other.bytes_sent,
            bytes_received: self.bytes_received + other.bytes_received,
        }
    }
}

fn on_wire(device: &Device, payload_bytes: usize) -> u64 {
    const ETHERNET_BYTES: usize = 14;
    (ETHERNET_BYTES + Family::of(device.address).transport_len() + payload_bytes) as u64
}

impl Sockets {
    pub fn new(service: Service) -> Self {
        Self { service, ports: Vec::new(), buffer: Vec::new(), failed_sends: 0 }
    }

    /// Listens on these devices and no others. Those that fail are left out, with the reasons.
    pub fn rebind(&mut self, devices: &[Device], mut opened: impl FnMut(&Device)) -> Vec<Error> {
        let mut kept = std::mem::take(&mut self.ports);
        kept.retain(|port| devices.contains(&port.device));
        let mut faults = Vec::new();
        for device in devices {
            if let Some(index) = kept.iter().position(|port| port.device == *device) {
                self.ports.push(kept.swap_remove(index));
                continue;
            }
            match open(self.service, device) {
                Ok(socket) => {
                    opened(device);
                    self.ports.push(Port {
                        device: device.clone(),
                        socket,
                        failing: false,
                        own: OwnTraffic::default(),
                    });
                }
                Err(error) => {
                    faults.push(explain(self.service, &format!(" on {}", device.name), error))
                }
            }
        }
        self.buffer.resize(
            devices.iter().map(|device| device.mtu).fold(SMALLEST_BUFFER_BYTES, usize::max),
            0,
        );
        faults
    }

    pub fn can_use(&self, device: &Device) -> bool {
        self.devices().any(|ours| ours.index == device.index) || open(self.service, device).is_ok()
    }

    pub fn devices(&self) -> impl Iterator<Item = &Device> {
        self.ports.iter().map(|port| &port.device)
    }

    pub fn device(&self, interface: usize) -> &Device {
        &self.ports[interface].device
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.ports.iter().map(|port| port.socket.as_fd())
    }

    /// Passes on a bounded burst of packets.
    pub fn receive(&mut self, mut deliver: impl FnMut(usize, &Device, Arrival, &[u8])) {
        for (interface, Port { device, socket, own, .. }) in self.ports.iter_mut().enumerate() {
            for _ in 0..BURST_PACKETS {
                let Ok((length, arrival)) = arrival::receive(socket, &mut self.buffer) else {
                    break;
                };
                // Our own broadcasts come back, but not by way of the interface.
                own.bytes_received +=
                    if arrival.from == device.address { 0 } else { on_wire(device, length) };
                deliver(interface, device, arrival, &self.buffer[..length]);
            }
        }
    }

    pub fn discard_waiting(&self) {
        for port in &self.ports {
            (0..MOST_WAITING_PACKETS)
                .take_while(|_| port.socket.recv(&mut [0]).is_ok())
                .for_each(drop);
        }
    }

    /// Never waits: a packet that the kernel cannot take is lost, as it might be on the air.
    pub fn send(&mut self, packet: &Outgoing) {
        let port = &mut self.ports[packet.interface];
        let (name, was_failing) = (&port.device.name, port.failing);
        match send(&port.socket, self.service.port(), &port.device, packet) {
            Ok(_) => {
                (port.failing, port.own.packets_sent) = (false, port.own.packets_sent + 1);
                port.own.bytes_sent += on_wire(&port.device, packet.bytes.len());
                if was_failing {
                    info!("sending on {name} again");
                }
            }
            // A full queue comes and goes too often to log, and so does one neighbour.
            Err(error) if error.kind() == io::ErrorKind::WouldBlock || packet.to.is_some() => {
                self.failed_sends += 1
            }
            Err(error) => {
                port.failing = true;
                self.failed_sends += 1;
                if !was_failing {
                    warn!("cannot send on {name}: {error}; check the interface and the firewall");
                }
            }
        }
    }

    pub fn own_traffic(&self, interface: usize) -> OwnTraffic {
        self.ports.get(interface).map(|port| port.own).unwrap_or_default()
    }

    /// Whether the kernel refused the last broadcast.
    pub fn is_failing(&self, interface: usize) -> bool {
        self.ports[interface].failing
    }

    pub fn failed_sends(&self) -> u64 {
        self.failed_sends
    }
}

/// Finds out at the start, rather than when an interface turns up, whether we may use the port.
pub fn check_privileges() -> Result<()> {
    match UdpSocket::bind((Ipv4Addr::UNSPECIFIED, PORT)) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            Err(explain(Service::Routing, "", error))
        }
        _ => Ok(()),
    }
}

/// Without SO_REUSEADDR, so that another OLSR daemon on the interface is noticed.
fn open(service: Service, device: &Device) -> io::Result<UdpSocket> {
    let any = if device.address.is_ipv4() {
        IpAddr::from(Ipv4Addr::UNSPECIFIED)
    } else {
        Ipv6Addr::UNSPECIFIED.into()
    };
    let local = SocketAddr::new(any, service.port());
    let socket = Socket::new(Domain::for_address(local), Type::DGRAM.nonblocking(), None)?;
    arrival::prepare(&socket, device)?;
    socket.bind_device(Some(device.name.as_bytes()))?;
    let is_routing = service == Service::Routing;
    let (class, priority) = if is_routing { (NETWORK_CONTROL, PRIORITY) } else { (0, 0) };
    if local.is_ipv4() {
        socket.set_broadcast(true)?;
        socket.set_tos_v4(class)?;
        if !is_routing {
            socket.set_ttl_v4(GREATEST_TTL.into())?;
        }
    } else {
        socket.set_only_v6(true)?;
        socket.set_tclass_v6(class)?;
        socket.set_unicast_hops_v6(if is_routing { 1 } else { GREATEST_TTL.into() })?;
        socket.set_multicast_loop_v6(false)?;
        socket.join_multicast_v6(&ALL_ROUTERS, device.index)?;
    }
    // After the TOS, which overwrites it.
    socket.set_priority(priority)?;
    socket.bind(&local.into())?;
    Ok(socket.into())
}

/// The source is named. Left to itself, Linux would send IPv6 from the link-local address, and IPv4
/// from a new address that we have yet to notice.
fn send(socket: &UdpSocket, port: u16, device: &Device, packet: &Outgoing) -> io::Result<usize> {
    let send_from = |source, everyone: IpAddr, flags| {
        let to = SockaddrStorage::from(SocketAddr::new(packet.to.unwrap_or(everyone), port));
        sendmsg(socket.as_raw_fd(), &[IoSlice::new(&packet.bytes)], &[source], flags, Some(&to))
    };
    Ok(match device.address {
        IpAddr::V4(source) => {
            let from = libc::in_pktinfo {
                ipi_ifindex: device.index.cast_signed(),
                ipi_spec_dst: libc::in_addr { s_addr: u32::from_ne_bytes(source.octets()) },
                ipi_addr: libc::in_addr { s_addr: 0 },
            };
            // A probe tests one link, wherever our route to that neighbour leads.
            let direct = MsgFlags::from_bits_retain(libc::MSG_DONTROUTE);
            send_from(ControlMessage::Ipv4PacketInfo(&from), BROADCAST.into(), direct)?
        }
        IpAddr::V6(source) => {
            let from = libc::in6_pktinfo {
                ipi6_addr: libc::in6_addr { s6_addr: source.octets() },
                ipi6_ifindex: device.index,
            };
            send_from(ControlMessage::Ipv6PacketInfo(&from), ALL_ROUTERS.into(), MsgFlags::empty())?
        }
    })
}

fn explain(service: Service, place: &str, error: io::Error) -> Error {
    let number = service.port();
    let port = format!("UDP port {number}{place}");
    let user = if service == Service::Routing { "the other OLSR daemon" } else { "what uses it" };
    match error.kind() {
        io::ErrorKind::PermissionDenied => {
            Error::new(error).context(format!("not allowed to use {port} ({GAIN_PRIVILEGES})"))
        }
        io::ErrorKind::AddrInUse => {
            anyhow!("{port} is in use; stop {user} (find it with: ss -ulpn sport = {number})")
        }
        _ => anyhow!("cannot open {port}: {error}"),
    }
}
