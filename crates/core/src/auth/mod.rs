//! Keeps strangers out: a tag on every packet, and replay protection without a clock, after
//! RFC 8967. docs/protocol.md has the threat model.
//!
//! A [`Guard`] stands between the sockets and the router, and like the router it does no I/O.

mod gate;
mod guard;
mod keys;
mod peer;
mod seal;
#[cfg(test)]
mod tests;

pub use guard::Guard;
pub use keys::{BadKeys, KEY_LEN, Keys};
pub use seal::overhead;
