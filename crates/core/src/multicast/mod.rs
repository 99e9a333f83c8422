//! Carries UDP multicast and broadcast across the mesh. docs/multicast.md has the method.
//!
//! A host takes each IP packet for one of its [`Group`]s as a [`Piece`], and gives it to the
//! [`Relay`], which reads the router's links and changes nothing there. Every node that relays gets
//! each piece once.

mod budget;
mod group;
mod held;
mod lan;
mod message;
mod piece;
mod relay;
mod seen;
#[cfg(test)]
mod tests;

pub use budget::Settings;
pub use group::{Group, Selector};
pub use lan::{Claim, Lan, Role};
pub use piece::Piece;
pub use relay::{Output, Relay};

/// The UDP port between relays. Having their own keeps them out of the router's queues.
pub const PORT: u16 = 699;
