//! The part of nl80211 that polsr speaks: stations and surveys for the daemon, and joining for `polsr cell`.
//!
//! The kernel asks the driver inside our system call, and a driver may ask its firmware, so any
//! call here can take seconds. The wl-nl80211 crate makes those calls on the async runtime's
//! thread, which in polsrd all the plugins share. It also decodes every attribute, where we pick
//! out a few and cannot be upset by the rest.
//!
//! The numbers are those of linux/nl80211.h, under the same names.

mod abilities;
mod interface;
mod join;
mod socket;
mod stations;
mod survey;

pub use abilities::{Abilities, Band, Channel};
pub use interface::{Interface, Mode};
pub use join::{Cell, Tuning, Width};
pub use socket::Nl80211;
pub use stations::StationEntry;
pub use survey::SurveyEntry;
