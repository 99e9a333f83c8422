//! Where the daemon's files are, unless the settings say otherwise.

use std::path::{Path, PathBuf};

pub const DEFAULT_REACH_FILE: &str = "/var/lib/polsr/reach.json";
pub const DEFAULT_SOCKET: &str = "/run/polsrd.sock";
/// Where configs/polsrd.service puts it, since only root may write to /run itself.
pub const SERVICE_SOCKET: &str = "/run/polsr/polsrd.sock";

/// Where to look for the daemon. systemd removes the service's socket with it, so that one is never
/// stale.
pub fn usual_socket() -> PathBuf {
    if Path::new(SERVICE_SOCKET).exists() { SERVICE_SOCKET } else { DEFAULT_SOCKET }.into()
}

/// Beside the control socket, for `polsr events`.
pub fn events_socket(control_socket: &Path) -> PathBuf {
    control_socket.with_added_extension("events")
}
