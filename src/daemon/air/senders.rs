//! Learns neighbours' MAC addresses from the frames that their HELLOs come in, with no ARP exchange.
//!
//! Nothing wakes for this socket. While it is not read its buffer is full, and frames cost nothing.

use std::{io, net::IpAddr, os::fd::AsRawFd};

use nix::{
    libc::{
        BPF_ABS, BPF_H, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, ETH_P_IP, ETH_P_IPV6, PACKET_BROADCAST,
        PACKET_MULTICAST, SKF_AD_OFF, SKF_AD_PKTTYPE,
    },
    sys::socket::{LinkAddr, recvfrom},
};
use polsr_api::Mac;
use polsr_core::wire::{Family, PORT};
use socket2::{Domain, SockFilter, Socket, Type};

const BUFFER_BYTES: usize = 64 * 1024;
/// More than the buffer holds.
const MOST_WAITING_FRAMES: usize = 256;
const IPV4_HEADER_LEN: u32 = 20;
const IPV6_HEADER_LEN: u32 = 40;

/// A link-layer address, and the IP address that goes with it.
#[derive(Debug, Clone, Copy)]
pub struct Sender {
    pub device_index: u32,
    pub mac: Mac,
    pub address: IpAddr,
}

pub struct SenderTap {
    pub family: Family,
    socket: Socket,
}

impl SenderTap {
    /// Needs CAP_NET_RAW.
    pub fn open(family: Family) -> io::Result<Self> {
        let (ethertype, header_len) = match family {
            Family::V4 => (ETH_P_IP, IPV4_HEADER_LEN),
            Family::V6 => (ETH_P_IPV6, IPV6_HEADER_LEN),
        };
        let protocol = i32::from((ethertype as u16).to_be());
        let socket = Socket::new(Domain::PACKET, Type::DGRAM.nonblocking(), Some(protocol.into()))?;
        socket.attach_filter(&broadcasts_to_our_port(header_len))?;
        socket.set_recv_buffer_size(BUFFER_BYTES)?;
        Ok(Self { family, socket })
    }

    pub fn waiting(&self) -> impl Iterator<Item = Sender> {
        let read = |_| {
            let mut header = [0; IPV6_HEADER_LEN as usize];
            let (_, from) = recvfrom::<LinkAddr>(self.socket.as_raw_fd(), &mut header).ok()?;
            Some(from.and_then(|from| self.sender(&header, &from)))
        };
        (0..MOST_WAITING_FRAMES).map_while(read).flatten()
    }

    fn sender(&self, header: &[u8], from: &LinkAddr) -> Option<Sender> {
        let address = match self.family {
            Family::V4 => IpAddr::from(*header.get(12..)?.first_chunk::<4>()?),
            Family::V6 => IpAddr::from(*header.get(8..)?.first_chunk::<16>()?),
        };
        let is_broadcast = [PACKET_BROADCAST, PACKET_MULTICAST].contains(&from.pkttype());
        let (device_index, mac) = (from.ifindex().try_into().ok()?, Mac(from.addr()?));
        // The filter was not yet there for the first frames.
        is_broadcast.then_some(Sender { device_index, mac, address })
    }
}

/// A unicast may have been relayed, and would bear the relay's MAC address.
fn broadcasts_to_our_port(header_len: u32) -> [SockFilter; 7] {
    let [load, is, pass] = [BPF_LD | BPF_ABS, BPF_JMP | BPF_JEQ, BPF_RET].map(|code| code as u16);
    [
        SockFilter::new(load, 0, 0, (SKF_AD_OFF + SKF_AD_PKTTYPE).cast_unsigned()),
        SockFilter::new(is, 1, 0, PACKET_BROADCAST.into()),
        SockFilter::new(is, 0, 3, PACKET_MULTICAST.into()),
        SockFilter::new(load | BPF_H as u16, 0, 0, header_len + 2),
        SockFilter::new(is, 0, 1, PORT.into()),
        SockFilter::new(pass, 0, 0, header_len),
        SockFilter::new(pass, 0, 0, 0),
    ]
}
