//! Asks the kernel a question, and reads only the fields that are wanted. netlink(7) has the layouts.
//!
//! The rtnetlink crate drops a whole message for one attribute that it dislikes, such as an alias
//! that is not UTF-8, and needs a task and a wake-up for each answer. The kernel answers within the
//! call that asks.

mod attributes;
mod socket;

pub use attributes::{Attributes, Writer};
pub use socket::{SENDER_AT, Socket};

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
