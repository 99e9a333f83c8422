//! The protocol: OLSR (RFC 3626) with link quality and position.
//!
//! A [`Router`] is six parts, each of which owns its state:
//!
//! | Part | Knows |
//! |---|---|
//! | `neighbourhood` | The nodes that we hear, how well, and whom they hear |
//! | `database` | What the whole mesh has advertised, and our best paths over it |
//! | `adverts` | What we have told the mesh of our own links and networks |
//! | `load` | How full the channel is, here and along each path |
//! | `roster` | Each node's name and course, and when it was last heard |
//! | `sender` | What to send when. The others only give it cues |
//!
//! `router/flow.rs` shows a packet's whole way through them. A [`Watch`] and an [`Adviser`] only look on.

mod address_map;
mod addresses;
mod adverts;
mod adviser;
mod counters;
mod database;
mod events;
mod identity;
mod limits;
mod load;
mod neighbourhood;
mod roster;
mod router;
mod routes;
mod sender;
mod settings;
#[cfg(test)]
pub(crate) mod tests;
mod traffic;
mod watch;

pub use addresses::{PrefixFilter, check_prefix, is_unicast, leads_to};
pub use adviser::{Adviser, Overload};
pub use counters::DropReason;
pub use events::Notice;
pub use identity::Interface;
pub use load::{ChannelTime, Usage};
pub(crate) use neighbourhood::Outlet;
pub use neighbourhood::{LinkId, Observation, Reading};
pub use roster::{Profile, Sighting};
pub use router::Router;
pub use routes::Route;
pub use sender::Outgoing;
pub use settings::Settings;
pub use traffic::TrafficMeter;
pub use watch::{Alert, Lifetimes, ReachMemory, Watch};
