//! Sends the log to standard error.

use std::{env, io};

use nix::sys::stat::fstat;

use crate::daemon::process::log::Log;

pub fn start() {
    let log = tracing_subscriber::fmt()
        .with_writer(|| Log)
        .with_target(false)
        // Its report of a failed write would go to standard error too, and panic.
        .log_internal_errors(false);
    if goes_to_the_journal() { log.without_time().init() } else { log.init() }
}

/// The journal stamps each line itself. The variable is inherited, so it counts only if it names
/// our own standard error, as systemd.exec(5) says.
fn goes_to_the_journal() -> bool {
    let ours = fstat(io::stderr()).map(|stream| format!("{}:{}", stream.st_dev, stream.st_ino));
    ours.is_ok_and(|ours| env::var("JOURNAL_STREAM") == Ok(ours))
}
