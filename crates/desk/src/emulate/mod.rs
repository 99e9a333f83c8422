//! Emulation: real daemons in network namespaces, over the radio model of replay, in real time.
//!
//! Only recordings have a name in the file system, and each daemon dies with the thread that started
//! it. So however this process ends, the kernel clears everything away.

mod daemon;
mod frame;
mod host;
mod nmea;
mod programs;
mod recordings;
mod session;
mod tap;
mod traffic;

pub use programs::check_programs;
pub use session::run;

/// Each node's one interface.
const INTERFACE: &str = "wlan0";
