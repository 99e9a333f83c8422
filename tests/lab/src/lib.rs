//! A mesh on the bench: real processes in network namespaces, on a bridge that lets chosen pairs
//! hear each other. The namespaces have no names, so they vanish with the process that made them.
//!
//! Everything here panics on failure, as a test should.

mod namespace;
mod needs;
mod network;
mod peers;
mod process;
mod receiver;
mod route_watch;
mod tools;
mod usage;

use std::{
    thread,
    time::{Duration, Instant},
};

pub use namespace::Namespace;
pub use needs::{lacks, lacks_root};
pub use network::{INTERFACE, Lab, PORT, address, address6};
pub use peers::{is_installed, start_olsrd};
pub use process::Process;
pub use receiver::{Pty, Receiver};
pub use route_watch::RouteWatch;
pub use tools::tool_folder;
pub use usage::{Measured, measure};

/// Generous, since it is reached only when a test fails.
const PATIENCE: Duration = Duration::from_secs(60);

/// Asks again and again until there is an answer.
#[track_caller]
pub fn wait_for<T>(what: &str, mut answer: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(answer) = answer() {
            return answer;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(25));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}
