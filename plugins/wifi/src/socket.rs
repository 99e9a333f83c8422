//! Requests and replies over generic netlink.

use std::{
    io,
    os::fd::{AsRawFd, OwnedFd},
};

use netlink_packet_core::{
    NLM_F_ACK, NLM_F_DUMP, NLM_F_REQUEST, NLMSG_DONE, NLMSG_ERROR, NetlinkBuffer,
};
use nix::{
    libc::{CTRL_ATTR_FAMILY_ID, CTRL_ATTR_FAMILY_NAME, CTRL_CMD_GETFAMILY, GENL_ID_CTRL},
    sys::socket::{AddressFamily, MsgFlags, SockFlag, SockProtocol, SockType, recv, send, socket},
};

use crate::attributes::{Attributes, Writer};

const HEADER_LEN: usize = 16;
const GENERIC_HEADER_LEN: usize = 4;
/// The kernel fills a dump's datagram up to this, or to the size that we read if that is more.
const DATAGRAM_BYTES: usize = 8192;

pub struct Nl80211 {
    /// The kernel has queued each reply by the time that we ask for it, so this never waits.
    socket: OwnedFd,
    family: u16,
    sequence: u32,
    datagram: Vec<u8>,
}

impl Nl80211 {
    /// `None` if the kernel has no Wi-Fi loaded.
    pub fn open() -> io::Result<Option<Self>> {
        let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
        let socket =
            socket(AddressFamily::Netlink, SockType::Raw, flags, SockProtocol::NetlinkGeneric)?;
        let datagram = vec![0; DATAGRAM_BYTES];
        let mut controller = Self { socket, family: GENL_ID_CTRL as u16, sequence: 0, datagram };
        // Asking for it by name would load the module on a machine that has no radio.
        let mut family = None;
        controller.dump(CTRL_CMD_GETFAMILY as u8, Writer::default(), &mut |each| {
            if each.bytes(CTRL_ATTR_FAMILY_NAME as u16) == Some(*b"nl80211\0") {
                family = each.u16(CTRL_ATTR_FAMILY_ID as u16);
            }
        })?;
        Ok(family.map(|family| Self { family, ..controller }))
    }

    pub(crate) fn order(&mut self, command: u8, request: Writer) -> io::Result<()> {
        self.ask(command, request, &mut |_| {})
    }

    pub(crate) fn ask(&mut self, command: u8, request: Writer, read: Reader) -> io::Result<()> {
        self.exchange(command, NLM_F_ACK, request, read)
    }

    pub(crate) fn dump(&mut self, command: u8, request: Writer, read: Reader) -> io::Result<()> {
        self.exchange(command, NLM_F_DUMP, request, read)
    }

    fn exchange(&mut self, command: u8, flags: u16, body: Writer, read: Reader) -> io::Result<()> {
        self.sequence = self.sequence.wrapping_add(1);
        let mut request = [&[0; HEADER_LEN][..], &[command, 1, 0, 0], &body.0].concat();
        let length = request.len() as u32;
        let mut header = NetlinkBuffer::new(&mut request);
        header.set_length(length);
        header.set_message_type(self.family);
        header.set_flags(NLM_F_REQUEST | flags);
        header.set_sequence_number(self.sequence);
        send(self.socket.as_raw_fd(), &request, MsgFlags::empty())?;
        loop {
            let length = recv(self.socket.as_raw_fd(), &mut self.datagram, MsgFlags::empty())?;
            if let Some(outcome) = read_replies(&self.datagram[..length], self.sequence, read) {
                return outcome;
            }
        }
    }
}

/// Takes the attributes of each reply.
type Reader<'a> = &'a mut dyn FnMut(Attributes);

/// `None` if more datagrams are to come.
fn read_replies(mut datagram: &[u8], sequence: u32, read: Reader) -> Option<io::Result<()>> {
    while !datagram.is_empty() {
        let Ok(reply) = NetlinkBuffer::new_checked(datagram) else {
            return Some(Err(io::ErrorKind::InvalidData.into()));
        };
        let payload = reply.payload();
        match reply.message_type() {
            _ if reply.sequence_number() != sequence => {}
            NLMSG_DONE | NLMSG_ERROR => {
                return Some(match payload.first_chunk().copied().map(i32::from_ne_bytes) {
                    Some(code @ ..0) => Err(io::Error::from_raw_os_error(code.saturating_neg())),
                    _ => Ok(()),
                });
            }
            _ => read(Attributes(payload.get(GENERIC_HEADER_LEN..).unwrap_or_default())),
        }
        let end = (HEADER_LEN + payload.len()).next_multiple_of(4);
        datagram = datagram.get(end..).unwrap_or_default();
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reply(kind: u16, sequence: u32, payload: &[u8]) -> Vec<u8> {
        let length = ((HEADER_LEN + payload.len()) as u32).to_ne_bytes();
        [&length[..], &kind.to_ne_bytes(), &[0; 2], &sequence.to_ne_bytes(), &[0; 4], payload]
            .concat()
    }

    #[test]
    fn a_dump_skips_replies_to_older_requests_and_ends_with_its_error() {
        let entry =
            |value| [vec![0; GENERIC_HEADER_LEN], Writer::default().u32(1, value).0].concat();
        let datagram = [
            reply(30, 6, &entry(1)),
            reply(NLMSG_DONE, 6, &[0; 4]),
            reply(30, 7, &entry(2)),
            reply(NLMSG_DONE, 7, &(-95_i32).to_ne_bytes()),
        ]
        .concat();
        let mut values = Vec::new();
        let outcome = read_replies(&datagram, 7, &mut |each| values.extend(each.u32(1)));
        assert_eq!((values, outcome.unwrap().unwrap_err().raw_os_error()), (vec![2], Some(95)));

        for end in 0..datagram.len() {
            let outcome = read_replies(&datagram[..end], 7, &mut |_| {});
            assert!(!matches!(outcome, Some(Ok(()))), "cut at {end}, it passed for whole");
        }
    }
}
