//! nl80211's commands, in the framing of generic netlink.

use std::io;

use nix::libc::{CTRL_ATTR_FAMILY_ID, CTRL_ATTR_FAMILY_NAME, CTRL_CMD_GETFAMILY, GENL_ID_CTRL};
use polsr_netlink::{Attributes, Socket, Writer};

/// Of `genlmsghdr`: a command, a version and padding.
const HEADER_LEN: usize = 4;

/// Takes the attributes of each reply.
type Reader<'a> = &'a mut dyn FnMut(Attributes);

pub struct Nl80211 {
    socket: Socket,
    family: u16,
}

impl Nl80211 {
    /// `None` if the kernel has no Wi-Fi loaded.
    pub fn open() -> io::Result<Option<Self>> {
        let mut controller = Self { socket: Socket::generic()?, family: GENL_ID_CTRL as u16 };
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
        self.socket.order(self.family, 0, &framed(command, request))
    }

    pub(crate) fn ask(&mut self, command: u8, request: Writer, read: Reader) -> io::Result<()> {
        let mut read = |reply: &[u8]| read(Attributes::after(HEADER_LEN, reply));
        self.socket.get(self.family, &framed(command, request), &mut read)
    }

    pub(crate) fn dump(&mut self, command: u8, request: Writer, read: Reader) -> io::Result<()> {
        let mut read = |reply: &[u8]| read(Attributes::after(HEADER_LEN, reply));
        self.socket.dump(self.family, &framed(command, request), &mut read)
    }
}

fn framed(command: u8, request: Writer) -> Vec<u8> {
    [&[command, 1, 0, 0][..], &request.0].concat()
}
