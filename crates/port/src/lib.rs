//! What the position plugins share: a serial, UDP or TCP [`Port`] that outlives its device's faults, and
//! the back-off of an [`Outage`]. A plugin brings only its [`Protocol`].

mod baud;
mod call;
mod endpoint;
mod error;
mod lookup;
mod outage;
mod port;
mod protocol;
mod serial;
mod terminal;
mod udp;

pub use endpoint::Endpoint;
pub use error::OpenError;
pub use outage::Outage;
pub use port::{Input, Port};
pub use protocol::{Outcome, Protocol};
pub use terminal::Access;
