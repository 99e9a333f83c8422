//! A netlink socket that needs no task: the kernel answers within the call that asks. The daemon
//! sends rtnetlink's messages over it, and the nl80211 reader writes and reads its own attributes.

mod attributes;
mod socket;

pub use attributes::{Attributes, Writer};
pub use socket::{SENDER_AT, Socket, events};

/// The bytes from `at`, if there are that many.
pub fn field<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

pub fn word(bytes: &[u8], at: usize) -> Option<u32> {
    field(bytes, at).map(u32::from_ne_bytes)
}

/// Messages and attributes alike are padded to four bytes.
fn take_record<'a>(bytes: &mut &'a [u8], len: usize) -> Option<&'a [u8]> {
    let record = bytes.get(..len)?;
    *bytes = bytes.get(len.next_multiple_of(4)..).unwrap_or_default();
    Some(record)
}
