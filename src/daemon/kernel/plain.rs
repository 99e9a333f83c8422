//! Asks rtnetlink a question, and reads only the fields that are wanted. rtnetlink(7) has the layouts.
//!
//! The crate's parser drops a whole message for one attribute that it dislikes, such as an alias
//! that is not UTF-8, and needs a task and a wake-up. The kernel answers within the call that asks.

use std::{
    io,
    net::IpAddr,
    os::fd::{AsRawFd, OwnedFd},
};

use nix::{
    libc::{AF_INET, AF_INET6, NLM_F_MULTI, NLM_F_REQUEST, NLMSG_DONE, NLMSG_ERROR},
    sys::socket::{AddressFamily, MsgFlags, SockFlag, SockProtocol, SockType, recv, send, socket},
};

const HEADER_LEN: usize = 16;
/// The kernel fills a dump's parts to the size of our reads, or to that of its longest message.
const FIRST_BUFFER_BYTES: usize = 8192;

pub struct Kernel {
    socket: OwnedFd,
    sequence: u32,
    buffer: Vec<u8>,
}

impl Kernel {
    pub fn open() -> io::Result<Self> {
        let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
        let socket =
            socket(AddressFamily::Netlink, SockType::Raw, flags, SockProtocol::NetlinkRoute)?;
        Ok(Self { socket, sequence: 0, buffer: vec![0; FIRST_BUFFER_BYTES] })
    }

    /// Passes on the body of each reply.
    pub fn ask(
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
        loop {
            let len = recv(self.socket.as_raw_fd(), &mut self.buffer, MsgFlags::MSG_TRUNC)?;
            if len > self.buffer.len() {
                // The rest of the answer is of no use, so it goes with the socket.
                *self = Self { buffer: vec![0; len.next_power_of_two()], ..Self::open()? };
                return Err(io::Error::other("an answer was too long"));
            }
            let messages = records(&self.buffer[..len], |message| {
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

pub fn family(address: IpAddr) -> u8 {
    (if address.is_ipv4() { AF_INET } else { AF_INET6 }) as u8
}

pub fn address(octets: &[u8]) -> Option<IpAddr> {
    <[u8; 16]>::try_from(octets)
        .map(IpAddr::from)
        .or(<[u8; 4]>::try_from(octets).map(IpAddr::from))
        .ok()
}

pub fn encode_attribute(kind: u16, value: &[u8]) -> Vec<u8> {
    [&(4 + value.len() as u16).to_ne_bytes()[..], &kind.to_ne_bytes(), value].concat()
}

pub fn encode_address(kind: u16, address: IpAddr) -> Vec<u8> {
    match address {
        IpAddr::V4(address) => encode_attribute(kind, &address.octets()),
        IpAddr::V6(address) => encode_attribute(kind, &address.octets()),
    }
}

/// Among those that follow the `fixed_len` bytes at a message's start.
pub fn attribute(message: &[u8], fixed_len: usize, kind: u16) -> Option<&[u8]> {
    let mut all = records(message.get(fixed_len..)?, |each| {
        field(each, 0).map(|len| u16::from_ne_bytes(len).into())
    });
    all.find(|each| field(each, 2) == Some(kind.to_ne_bytes()))?.get(4..)
}

pub fn word(bytes: &[u8], at: usize) -> Option<u32> {
    field(bytes, at).map(u32::from_ne_bytes)
}

/// Messages and attributes alike start with their length, and are padded to four bytes.
fn records(mut bytes: &[u8], len_of: fn(&[u8]) -> Option<usize>) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let record = bytes.get(..len_of(bytes).filter(|&len| len >= 4)?)?;
        bytes = bytes.get(record.len().next_multiple_of(4)..).unwrap_or_default();
        Some(record)
    })
}

pub fn field<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}
