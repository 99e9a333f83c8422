//! The three contracts between `polsrd` and its plugins: a [`FixSource`] brings positions in, a
//! [`RadioSource`] brings the driver's figures, and a [`SnapshotConsumer`] takes the router's state
//! out.
//!
//! Plugins run as tasks on the daemon's only thread, so they must never block it.

#[cfg(feature = "plugin")]
mod cockpit;
mod fix;
mod multicast;
mod node;
#[cfg(feature = "plugin")]
mod notice;
#[cfg(feature = "plugin")]
mod plugin;
mod snapshot;
mod station;

#[cfg(feature = "plugin")]
pub use cockpit::Cockpit;
pub use fix::{Fix, InvalidPosition, Position, Velocity};
pub use multicast::{MulticastSender, MulticastStatus};
pub use node::NodeStatus;
#[cfg(feature = "plugin")]
pub use notice::{Notice, Notices, Severity};
#[cfg(feature = "plugin")]
pub use plugin::{
    FixSink, FixSource, RadioInterface, RadioReceiver, RadioSink, RadioSource, SnapshotConsumer,
    SnapshotRequest, SnapshotSource, Task, TimedFix,
};
pub use snapshot::{
    Counters, EdgeStatus, FixStatus, LinkState, LinkStatus, PathStatus, RadioStatus, RouteStatus,
    Snapshot, WatchState, WatchStatus,
};
pub use station::{InvalidMac, Mac, RadioFigures, Station, Survey};
