//! Positions from gpsd, in its JSON protocol (gpsd_json(5)) and without libgps.
//!
//! [`GpsdSource`] is the daemon's client. The reader of `gpspipe` recordings shares [`Tpv`].

mod live;
mod source;
mod tpv;

pub use source::GpsdSource;
pub use tpv::Tpv;
