//! Emulation: real daemons in network namespaces, over the radio of replay or over ns-3.
//!
//! Only recordings have a name in the file system, and each daemon dies with the thread that started
//! it. So however this process ends, the kernel clears everything away.

mod clock;
mod daemon;
mod files;
mod frame;
mod host;
mod medium;
mod nmea;
mod programs;
mod session;
mod tap;
mod uart;

use std::net::{Ipv4Addr, SocketAddrV4};

pub use clock::Pace;
pub use programs::check_programs;
pub use session::{Options, run};
pub use uart::Baud;

/// Each node's one interface.
const INTERFACE: &str = "wlan0";
/// Where each `polsrd` listens for its driver's figures.
const RADIO_FEED: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::LOCALHOST, 2250);
/// Where each daemon finds the scenario's key, in a /run of its own.
const KEY_FILE: &str = "/run/scenario.key";
