//! What Linux knows of our traffic: how much each interface sends, and its ARP and NDISC entries.
//!
//! This is asked twice a second, so it is plain netlink with no task, wake-up or full parse. The
//! kernel answers within the call that asks. rtnetlink(7) has the layouts.

use std::{
    io,
    net::IpAddr,
    os::fd::{AsRawFd, OwnedFd},
};

use nix::{
    libc::{
        AF_INET, AF_INET6, NDA_DST, NDA_LLADDR, NLM_F_ACK, NLM_F_CREATE, NLM_F_DUMP, NLM_F_MULTI,
        NLM_F_REQUEST, NLMSG_DONE, NLMSG_ERROR, NTF_USE, NUD_FAILED, NUD_NONE, NUD_STALE,
        RTM_GETNEIGH, RTM_GETSTATS, RTM_NEWNEIGH,
    },
    sys::socket::{AddressFamily, MsgFlags, SockFlag, SockProtocol, SockType, recv, send, socket},
};
use polsr_api::Mac;

const HEADER_LEN: usize = 16;
/// Of both `ndmsg` and `if_stats_msg`. Each has the interface's index in its second word.
const FIXED_LEN: usize = 12;
const IFLA_STATS_LINK_64: u16 = 1;
/// The kernel fills a dump's parts to the size of our reads, and to 8 KiB at most before the first.
const BUFFER_BYTES: usize = 8192;

#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub device_index: u32,
    pub address: IpAddr,
    pub mac: Option<Mac>,
    state: u16,
}

impl Entry {
    /// Or being resolved.
    pub fn is_resolved(&self) -> bool {
        ![NUD_NONE, NUD_FAILED].contains(&self.state)
    }

    /// An entry turns stale in about 30 s, and the next packet to it ends that.
    pub fn is_in_use(&self) -> bool {
        self.is_resolved() && self.state != NUD_STALE
    }
}

pub struct NeighbourTable {
    socket: OwnedFd,
    sequence: u32,
}

impl NeighbourTable {
    pub fn open() -> io::Result<Self> {
        let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
        let socket =
            socket(AddressFamily::Netlink, SockType::Raw, flags, SockProtocol::NetlinkRoute)?;
        Ok(Self { socket, sequence: 0 })
    }

    pub fn packets_sent(&mut self, device_index: u32) -> io::Result<u64> {
        let wanted = 1_u32 << (IFLA_STATS_LINK_64 - 1);
        let request = [[0; 4], device_index.to_ne_bytes(), wanted.to_ne_bytes()].concat();
        let mut sent = None;
        self.ask(RTM_GETSTATS, 0, &request, |reply| {
            sent = attribute(reply, IFLA_STATS_LINK_64)
                .and_then(|stats| field(stats, 8))
                .map(u64::from_ne_bytes);
        })?;
        sent.ok_or(io::ErrorKind::InvalidData.into())
    }

    /// Those of the family that `example` is of.
    pub fn entries(&mut self, example: IpAddr) -> io::Result<Vec<Entry>> {
        let mut request = [0; FIXED_LEN];
        request[0] = family(example);
        let mut entries = Vec::new();
        self.ask(RTM_GETNEIGH, NLM_F_DUMP, &request, |reply| entries.extend(entry(reply)))?;
        Ok(entries)
    }

    /// Has the kernel act as if a packet waited for this neighbour.
    pub fn resolve(&mut self, device_index: u32, address: IpAddr) -> io::Result<()> {
        let octets = match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        };
        let request = [
            &[family(address), 0, 0, 0][..],
            &device_index.to_ne_bytes(),
            &[0, 0, NTF_USE, 0],
            &(4 + octets.len() as u16).to_ne_bytes(),
            &NDA_DST.to_ne_bytes(),
            &octets,
        ];
        self.ask(RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_ACK, &request.concat(), |_| {})
    }

    /// Passes on the body of each reply.
    fn ask(
        &mut self,
        kind: u16,
        flags: i32,
        body: &[u8],
        mut take: impl FnMut(&[u8]),
    ) -> io::Result<()> {
        self.sequence = self.sequence.wrapping_add(1);
        let request = [
            &((HEADER_LEN + body.len()) as u32).to_ne_bytes()[..],
            &kind.to_ne_bytes(),
            &((NLM_F_REQUEST | flags) as u16).to_ne_bytes(),
            &self.sequence.to_ne_bytes(),
            &[0; 4],
            body,
        ];
        send(self.socket.as_raw_fd(), &request.concat(), MsgFlags::empty())?;
        let mut buffer = [0; BUFFER_BYTES];
        loop {
            let len = recv(self.socket.as_raw_fd(), &mut buffer, MsgFlags::empty())?;
            let messages = records(&buffer[..len], |message| {
                field(message, 0).map(|len| u32::from_ne_bytes(len) as usize)
            });
            for message in
                messages.filter(|message| field(message, 8) == Some(self.sequence.to_ne_bytes()))
            {
                let [kind, flags] =
                    [4, 6].map(|at| field(message, at).map_or(0, u16::from_ne_bytes));
                let body = message.get(HEADER_LEN..).unwrap_or_default();
                if [NLMSG_ERROR, NLMSG_DONE].contains(&kind.into()) {
                    return match field(body, 0).map_or(0, i32::from_ne_bytes) {
                        0.. => Ok(()),
                        error => Err(io::Error::from_raw_os_error(error.saturating_neg())),
                    };
                }
                take(body);
                if i32::from(flags) & NLM_F_MULTI == 0 {
                    return Ok(());
                }
            }
        }
    }
}

fn family(address: IpAddr) -> u8 {
    (if address.is_ipv4() { AF_INET } else { AF_INET6 }) as u8
}

fn entry(message: &[u8]) -> Option<Entry> {
    let octets = attribute(message, NDA_DST)?;
    let address =
        field::<16>(octets, 0).map(IpAddr::from).or(field::<4>(octets, 0).map(IpAddr::from))?;
    let (device_index, state) =
        (u32::from_ne_bytes(field(message, 4)?), u16::from_ne_bytes(field(message, 8)?));
    let mac = attribute(message, NDA_LLADDR).and_then(|octets| octets.try_into().ok()).map(Mac);
    Some(Entry { device_index, address, mac, state })
}

fn attribute(message: &[u8], kind: u16) -> Option<&[u8]> {
    let mut all = records(message.get(FIXED_LEN..)?, |each| {
        field(each, 0).map(|len| u16::from_ne_bytes(len).into())
    });
    all.find(|each| field(each, 2) == Some(kind.to_ne_bytes()))?.get(4..)
}

/// Messages and attributes alike start with their length, and are padded to four bytes.
fn records(mut bytes: &[u8], len_of: fn(&[u8]) -> Option<usize>) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let record = bytes.get(..len_of(bytes).filter(|&len| len >= 4)?)?;
        bytes = bytes.get(record.len().next_multiple_of(4)..).unwrap_or_default();
        Some(record)
    })
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}
