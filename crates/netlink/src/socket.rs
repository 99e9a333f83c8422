//! Requests and their replies.

use std::{
    io,
    os::fd::{AsRawFd, OwnedFd},
};

use nix::{
    libc::{self, NLM_F_ACK, NLM_F_DUMP, NLM_F_DUMP_INTR, NLM_F_REQUEST, NLMSG_DONE, NLMSG_ERROR},
    sys::socket::{
        AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType, bind, getsockname,
        recv, send, socket,
    },
};

use crate::{field, take_record, word};

/// Of `nlmsghdr`: length, type, flags, sequence number and sender.
const HEADER_LEN: usize = 16;
/// Where an event's header has the [port](Socket::port) that caused it.
pub const SENDER_AT: u32 = 12;
/// The kernel fills a dump's parts to the size of our reads, or to that of its longest message.
const ROUTE_BUFFER_BYTES: usize = 8192;
/// The most that it fills. A station that does not fit is asked of the driver again for the next part.
const GENERIC_BUFFER_BYTES: usize = 32 * 1024;

/// Takes the body of each reply.
type Reader<'a> = &'a mut dyn FnMut(&[u8]);

pub struct Socket {
    /// The kernel has queued each reply by the time that we ask for it, so this never waits.
    socket: OwnedFd,
    sequence: u32,
    buffer: Vec<u8>,
}

impl Socket {
    /// For interfaces, addresses, routes and neighbours, as in rtnetlink(7).
    pub fn route() -> io::Result<Self> {
        Self::open(SockProtocol::NetlinkRoute, ROUTE_BUFFER_BYTES)
    }

    pub fn generic() -> io::Result<Self> {
        Self::open(SockProtocol::NetlinkGeneric, GENERIC_BUFFER_BYTES)
    }

    fn open(protocol: SockProtocol, buffer_bytes: usize) -> io::Result<Self> {
        let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
        let socket = socket(AddressFamily::Netlink, SockType::Raw, flags, protocol)?;
        bind(socket.as_raw_fd(), &NetlinkAddr::new(0, 0))?;
        Ok(Self { socket, sequence: 0, buffer: vec![0; buffer_bytes] })
    }

    /// The kernel marks the changes that we make with this.
    pub fn port(&self) -> io::Result<u32> {
        Ok(getsockname::<NetlinkAddr>(self.socket.as_raw_fd())?.pid())
    }

    /// Has the kernel heed the filters in a request for a dump, which it can from Linux 4.20.
    pub fn heed_filters(&self) -> io::Result<()> {
        const NETLINK_GET_STRICT_CHK: libc::c_int = 12;
        let (socket, on) = (self.socket.as_raw_fd(), 1 as libc::c_int);
        let (value, len) = ((&raw const on).cast(), size_of_val(&on) as libc::socklen_t);
        // SAFETY: `value` points to `len` bytes, which outlive the call.
        let outcome = unsafe {
            libc::setsockopt(socket, libc::SOL_NETLINK, NETLINK_GET_STRICT_CHK, value, len)
        };
        Ok(nix::errno::Errno::result(outcome).map(drop)?)
    }

    /// Asks for a change. The flags are those of netlink(7), such as `NLM_F_CREATE`.
    pub fn order(&mut self, kind: u16, flags: i32, body: &[u8]) -> io::Result<()> {
        self.exchange(kind, NLM_F_ACK | flags, body, &mut |_| {})
    }

    /// Asks about one thing.
    pub fn get(&mut self, kind: u16, body: &[u8], read: Reader) -> io::Result<()> {
        self.exchange(kind, 0, body, read)
    }

    /// Asks about all things of a kind. It fails as `Interrupted` if they changed meanwhile, so that
    /// some may have been left out.
    pub fn dump(&mut self, kind: u16, body: &[u8], read: Reader) -> io::Result<()> {
        self.exchange(kind, NLM_F_DUMP, body, read)
    }

    fn exchange(&mut self, kind: u16, flags: i32, body: &[u8], read: Reader) -> io::Result<()> {
        self.sequence = self.sequence.wrapping_add(1);
        let request = message(kind, NLM_F_REQUEST | flags, self.sequence, body);
        let socket = self.socket.as_raw_fd();
        send(socket, &request, MsgFlags::empty())?;
        let mut is_disturbed = false;
        loop {
            let len = recv(socket, &mut self.buffer, MsgFlags::MSG_TRUNC)?;
            let Some(datagram) = self.buffer.get(..len) else {
                self.buffer.resize(len.next_power_of_two(), 0);
                // The rest is of no use, and no other dump can start until it has been read.
                while recv(socket, &mut self.buffer, MsgFlags::empty()).is_ok() {}
                return Err(io::Error::other("an answer was too long"));
            };
            match read_replies(datagram, self.sequence, read, &mut is_disturbed) {
                Some(Ok(())) if is_disturbed => return Err(io::ErrorKind::Interrupted.into()),
                Some(outcome) => return outcome,
                // A plain question has one answer, and no mark after it.
                None if flags == 0 && word(datagram, 8) == Some(self.sequence) => return Ok(()),
                None => {}
            }
        }
    }
}

/// The type and body of each message in a datagram of events.
pub fn events(mut datagram: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let len = word(datagram, 0)? as usize;
        let (header, body) = take_record(&mut datagram, len)?.split_at_checked(HEADER_LEN)?;
        Some((u16::from_ne_bytes(field(header, 4)?), body))
    })
}

fn message(kind: u16, flags: i32, sequence: u32, body: &[u8]) -> Vec<u8> {
    let len = ((HEADER_LEN + body.len()) as u32).to_ne_bytes();
    let flags = (flags as u16).to_ne_bytes();
    [&len[..], &kind.to_ne_bytes(), &flags, &sequence.to_ne_bytes(), &[0; 4], body].concat()
}

/// `None` unless the datagram ends the answer with an acknowledgement, an error or a dump's end.
fn read_replies(
    mut datagram: &[u8],
    sequence: u32,
    read: Reader,
    is_disturbed: &mut bool,
) -> Option<io::Result<()>> {
    while !datagram.is_empty() {
        let reply = word(datagram, 0).and_then(|len| take_record(&mut datagram, len as usize));
        let Some((header, body)) = reply.and_then(|reply| reply.split_at_checked(HEADER_LEN))
        else {
            return Some(Err(io::ErrorKind::InvalidData.into()));
        };
        if word(header, 8) != Some(sequence) {
            continue;
        }
        *is_disturbed |=
            i32::from(field(header, 6).map_or(0, u16::from_ne_bytes)) & NLM_F_DUMP_INTR != 0;
        let kind = field(header, 4).map_or(0, u16::from_ne_bytes).into();
        if [NLMSG_ERROR, NLMSG_DONE].contains(&kind) {
            return Some(match field(body, 0).map_or(0, i32::from_ne_bytes) {
                0.. => Ok(()),
                error => Err(io::Error::from_raw_os_error(error.saturating_neg())),
            });
        }
        read(body);
    }
    None
}

#[cfg(test)]
mod tests {
    use nix::libc::RTM_GETLINK;

    use super::*;

    #[test]
    fn a_dump_skips_replies_to_older_requests_and_ends_with_its_error() {
        let datagram = [
            message(30, 0, 6, &[1; 4]),
            message(NLMSG_DONE as u16, 0, 6, &[0; 4]),
            message(30, 0, 7, &[2; 4]),
            message(NLMSG_DONE as u16, 0, 7, &(-95_i32).to_ne_bytes()),
        ]
        .concat();
        let mut bodies = Vec::new();
        let outcome =
            read_replies(&datagram, 7, &mut |body| bodies.extend_from_slice(body), &mut false);
        assert_eq!((bodies, outcome.unwrap().unwrap_err().raw_os_error()), (vec![2; 4], Some(95)));

        for end in 0..datagram.len() {
            let outcome = read_replies(&datagram[..end], 7, &mut |_| {}, &mut false);
            assert!(!matches!(outcome, Some(Ok(()))), "cut at {end}, it passed for whole");
        }
    }

    #[test]
    fn an_answer_that_is_too_long_leaves_the_socket_fit_for_the_next() {
        let mut socket = Socket { buffer: vec![0; 64], ..Socket::route().unwrap() };
        let list = |socket: &mut Socket| socket.dump(RTM_GETLINK, &[0; 16], &mut |_| {});
        assert_eq!(list(&mut socket).unwrap_err().to_string(), "an answer was too long");
        socket.buffer.resize(32 * 1024, 0);
        list(&mut socket).unwrap();
    }
}
