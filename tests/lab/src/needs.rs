//! What some tests cannot run without.

use std::{
    env, fs,
    io::{self, Write},
};

use nix::unistd::geteuid;

/// Says why a test is skipped, if it is.
pub fn lacks(what: &str, present: bool) -> bool {
    if !present {
        let _ = writeln!(io::stderr(), "skipped a test that needs {what}");
    }
    !present
}

/// A user namespace will not do: its root can neither open /dev/net/tun nor leave a PID namespace.
pub fn lacks_root() -> bool {
    let is_root = geteuid().is_root()
        && fs::read_to_string("/proc/self/uid_map").unwrap().contains("4294967295");
    assert!(is_root || env::var("CI").as_deref() != Ok("true"), "CI must run as root");
    lacks("root", is_root)
}
