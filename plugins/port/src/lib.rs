//! What the position plugins share: a serial or UDP [`Port`] that outlives its device's faults, and
//! the back-off of an [`Outage`]. A plugin brings only its [`Protocol`].

mod error;
mod outage;
mod port;
mod serial;
mod terminal;
mod udp;

pub use error::OpenError;
pub use outage::Outage;
pub use port::{Access, Input, Outcome, Port, Protocol};
