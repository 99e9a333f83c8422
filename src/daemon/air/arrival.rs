//! Reads a packet together with how it came: by broadcast, or to us alone and from how far.

use std::{
    io::{self, IoSliceMut},
    net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket},
    os::fd::AsRawFd,
};

use nix::{
    libc::{
        ARPHRD_ETHER, BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, PACKET_HOST, PACKET_LOOPBACK,
        SKF_AD_HATYPE, SKF_AD_OFF, SKF_AD_PKTTYPE, SKF_NET_OFF,
    },
    sys::socket::{ControlMessageOwned, MsgFlags, SockaddrStorage, recvmsg, setsockopt, sockopt},
};
use socket2::{SockFilter, Socket};

use crate::daemon::kernel::Device;

/// Room for a packet's destination and its TTL, aligned as `cmsghdr` is.
#[repr(align(8))]
struct Ancillary([u8; 96]);

#[derive(Debug, Clone, Copy)]
pub struct Arrival {
    pub from: IpAddr,
    /// `None` for a broadcast.
    pub unicast_ttl: Option<u8>,
}

pub fn prepare(socket: &Socket, device: &Device) -> io::Result<()> {
    socket.attach_filter(&filter(device.address))?;
    if device.address.is_ipv4() {
        setsockopt(socket, sockopt::Ipv4PacketInfo, &true)?;
        setsockopt(socket, sockopt::Ipv4RecvTtl, &true)?;
    } else {
        setsockopt(socket, sockopt::Ipv6RecvPacketInfo, &true)?;
        setsockopt(socket, sockopt::Ipv6RecvHopLimit, &true)?;
    }
    Ok(())
}

/// Drops our own broadcasts, which the kernel loops back and would cost a wake-up. In IPv4 it also
/// drops a subnet's broadcast that comes in a frame for us alone, as from a relay that took it for
/// a host's address.
fn filter(ours: IpAddr) -> Vec<SockFilter> {
    const IPV4_DESTINATION: i32 = SKF_NET_OFF + 16;
    let load = |at: i32| SockFilter::new((BPF_LD | BPF_ABS) as u16, 0, 0, at.cast_unsigned());
    let skip = |value: u32, if_equal, if_not| {
        SockFilter::new((BPF_JMP | BPF_JEQ) as u16, if_equal, if_not, value)
    };
    let [drop, pass] =
        [0, u32::MAX].map(|bytes| move || SockFilter::new(BPF_RET as u16, 0, 0, bytes));
    let mut program =
        vec![load(SKF_AD_OFF + SKF_AD_PKTTYPE), skip(PACKET_LOOPBACK.into(), 0, 1), drop()];
    if let IpAddr::V4(ours) = ours {
        program.extend([
            skip(PACKET_HOST.into(), 0, 6),
            load(SKF_AD_OFF + SKF_AD_HATYPE),
            skip(ARPHRD_ETHER.into(), 0, 4),
            load(IPV4_DESTINATION),
            skip(ours.to_bits(), 2, 0),
            skip(Ipv4Addr::BROADCAST.to_bits(), 1, 0),
            drop(),
        ]);
    }
    program.push(pass());
    program
}

/// Gives the packet's length too.
pub fn receive(socket: &UdpSocket, buffer: &mut [u8]) -> io::Result<(usize, Arrival)> {
    let (mut parts, mut ancillary) = ([IoSliceMut::new(buffer)], Ancillary([0; _]));
    let message = recvmsg::<SockaddrStorage>(
        socket.as_raw_fd(),
        &mut parts,
        Some(&mut ancillary.0),
        MsgFlags::empty(),
    )?;
    let from = message.address.and_then(|from| {
        from.as_sockaddr_in()
            .map(|from| IpAddr::from(from.ip()))
            .or(from.as_sockaddr_in6().map(|from| from.ip().into()))
    });
    let (mut is_broadcast, mut ttl) = (false, 0);
    for note in message.cmsgs()? {
        match note {
            // For a unicast, the address to answer from is the one that it was sent to.
            ControlMessageOwned::Ipv4PacketInfo(to) => {
                is_broadcast = to.ipi_addr.s_addr != to.ipi_spec_dst.s_addr
            }
            ControlMessageOwned::Ipv6PacketInfo(to) => {
                is_broadcast = Ipv6Addr::from(to.ipi6_addr.s6_addr).segments()[0] == 0xff02
            }
            ControlMessageOwned::Ipv4Ttl(left) | ControlMessageOwned::Ipv6HopLimit(left) => {
                ttl = left as u8
            }
            _ => {}
        }
    }
    let from = from.ok_or(io::ErrorKind::InvalidData)?;
    Ok((message.bytes, Arrival { from, unicast_ttl: (!is_broadcast).then_some(ttl) }))
}
