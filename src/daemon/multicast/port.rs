//! Reads and writes Ethernet frames on one interface.

use std::{
    io,
    net::{IpAddr, Ipv4Addr},
    os::fd::{AsFd, AsRawFd, BorrowedFd},
};

use nix::{
    libc::{self, ETH_P_ALL, ETH_P_IP, ETH_P_IPV6},
    sys::socket::{LinkAddr, recvfrom, setsockopt, sockopt::RcvBufForce},
};
use polsr_api::Mac;
use polsr_core::multicast::{Group, Piece};
use socket2::{Domain, InterfaceIndexOrAddress, SockAddr, SockAddrStorage, Socket, Type};

use crate::daemon::kernel::{Link, OUR_MARK, bpf::Program};

const HEADER_LEN: usize = 14;
pub const EVERYONE: Mac = Mac([0xff; 6]);
/// It holds the fragments of several of the longest datagrams.
const BUFFER_BYTES: usize = 512 * 1024;
/// Frames read before the router gets its turn.
const BURST_FRAMES: usize = 32;

/// What tells an interface from one that has changed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Place {
    pub index: u32,
    pub mac: Mac,
    mtu: usize,
}

impl Place {
    /// `None` unless it has Ethernet's frames.
    pub fn of(link: &Link) -> Option<Self> {
        Some(Self { index: link.index, mac: link.mac?, mtu: link.mtu })
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Frame<'a> {
    pub to: Mac,
    pub from: Mac,
    pub ethertype: u16,
    pub payload: &'a [u8],
    /// Whether this host is sending it.
    pub is_leaving: bool,
}

pub struct Port {
    pub place: Place,
    socket: Socket,
    /// A socket for each group, since Linux limits those of one.
    memberships: Vec<Socket>,
    failed_writes: u64,
}

impl Port {
    /// It reads what `wanted` takes, coming or going. Without that it only writes.
    pub fn open(place: Place, wanted: Option<&Program>) -> io::Result<Self> {
        // With no protocol yet, nothing arrives before the filter is there.
        let socket = Socket::new(Domain::PACKET, Type::RAW.nonblocking(), None)?;
        socket.set_mark(OUR_MARK)?;
        if let Some(program) = wanted {
            socket.attach_filter(&program.to_filter())?;
            setsockopt(&socket, RcvBufForce, &BUFFER_BYTES)
                .or_else(|_| socket.set_recv_buffer_size(BUFFER_BYTES))?;
        }
        socket.bind(&link_address(place.index, wanted.map_or(0, |_| ETH_P_ALL as u16)))?;
        Ok(Self { place, socket, memberships: Vec::new(), failed_writes: 0 })
    }

    /// Has switches and the card pass the groups' frames. A program's socket then gets them from this
    /// interface too, whichever it has joined on.
    pub fn join(&mut self, groups: &[Group]) -> io::Result<()> {
        for group in groups.iter().filter(|group| !group.is_broadcast()) {
            let index = self.place.index;
            let socket = match group.address {
                IpAddr::V4(group) => {
                    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
                    socket.join_multicast_v4_n(&group, &InterfaceIndexOrAddress::Index(index))?;
                    socket
                }
                // Without IPv6 here, its groups are still relayed.
                IpAddr::V6(group) => match Socket::new(Domain::IPV6, Type::DGRAM, None) {
                    Ok(socket) if socket.join_multicast_v6(&group, index).is_ok() => socket,
                    _ => continue,
                },
            };
            self.memberships.push(socket);
        }
        Ok(())
    }

    /// Gives a bounded burst of frames, each in turn in `buffer`.
    pub fn read(&self, buffer: &mut [u8], mut take: impl FnMut(Frame)) {
        for _ in 0..BURST_FRAMES {
            let Ok((len, way)) = recvfrom::<LinkAddr>(self.socket.as_raw_fd(), buffer) else {
                return;
            };
            let is_leaving = way.is_some_and(|way| way.pkttype() == libc::PACKET_OUTGOING);
            let Some((header, payload)) = buffer[..len].split_first_chunk::<HEADER_LEN>() else {
                continue;
            };
            let mac = |at: usize| Mac(std::array::from_fn(|index| header[at + index]));
            let ethertype = u16::from_be_bytes([header[12], header[13]]);
            take(Frame { to: mac(0), from: mac(6), ethertype, payload, is_leaving });
        }
    }

    /// Never waits.
    pub fn write(&mut self, to: Mac, ethertype: u16, payload: &[u8]) {
        let frame = [&to.0[..], &self.place.mac.0, &ethertype.to_be_bytes(), payload].concat();
        let sent = self.socket.send_to(&frame, &link_address(self.place.index, ethertype));
        self.failed_writes += u64::from(sent.is_err());
    }

    /// To one host, or else to the piece's group. `ident` is for its fragments, if it must be cut.
    pub fn write_piece(&mut self, to: Option<Mac>, piece: Piece, ident: u32) {
        let (mac, ethertype) = match piece.sender().group {
            IpAddr::V4(Ipv4Addr::BROADCAST) => (EVERYONE, ETH_P_IP),
            // RFC 1112 section 6.4, and RFC 2464 section 7.
            IpAddr::V4(group) => {
                let [_, b, c, d] = group.octets();
                (Mac([0x01, 0x00, 0x5e, b & 0x7f, c, d]), ETH_P_IP)
            }
            IpAddr::V6(group) => {
                let [.., a, b, c, d] = group.octets();
                (Mac([0x33, 0x33, a, b, c, d]), ETH_P_IPV6)
            }
        };
        for part in piece.split(self.place.mtu, ident) {
            let mut packet = Vec::with_capacity(part.packet_len());
            part.write(&mut packet);
            self.write(to.unwrap_or(mac), ethertype as u16, &packet);
        }
    }

    /// The frames that could not be written, or read in time, since this was last asked.
    pub fn take_losses(&mut self) -> u64 {
        let mut counts = libc::tpacket_stats { tp_packets: 0, tp_drops: 0 };
        let mut len = size_of_val(&counts) as libc::socklen_t;
        // SAFETY: the kernel writes at most `len` bytes, which is the size of `counts`.
        unsafe {
            let (socket, counts) = (self.socket.as_raw_fd(), (&raw mut counts).cast());
            libc::getsockopt(socket, libc::SOL_PACKET, libc::PACKET_STATISTICS, counts, &mut len)
        };
        u64::from(counts.tp_drops) + std::mem::take(&mut self.failed_writes)
    }
}

impl AsFd for Port {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

fn link_address(index: u32, ethertype: u16) -> SockAddr {
    let mut storage = SockAddrStorage::zeroed();
    // SAFETY: a `sockaddr_ll` fits the storage, is valid as zeros, and is what the family says.
    unsafe {
        let address = storage.view_as::<libc::sockaddr_ll>();
        address.sll_family = libc::AF_PACKET as u16;
        address.sll_protocol = ethertype.to_be();
        address.sll_ifindex = index.cast_signed();
        SockAddr::new(storage, size_of::<libc::sockaddr_ll>() as libc::socklen_t)
    }
}
