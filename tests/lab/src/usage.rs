//! What a program costs to run.

use std::{
    io::Read,
    mem::MaybeUninit,
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use nix::libc;

pub struct Measured {
    pub stdout: Vec<u8>,
    pub elapsed: Duration,
    pub cpu: Duration,
    pub peak_mb: f64,
}

/// Runs a program to its end, which must be a success.
#[expect(clippy::zombie_processes, reason = "wait4 reaps it, and unlike `wait` gives its usage")]
pub fn measure(command: &mut Command) -> Measured {
    let (start, mut stdout) = (Instant::now(), Vec::new());
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_to_end(&mut stdout).unwrap();
    let (mut status, mut usage) = (-1, MaybeUninit::<libc::rusage>::zeroed());
    // SAFETY: both pointers are valid, and zeros are a valid `rusage` even if the call fails.
    let usage = unsafe {
        libc::wait4(child.id().cast_signed(), &mut status, 0, usage.as_mut_ptr());
        usage.assume_init()
    };
    assert_eq!(status, 0, "{command:?} failed");
    let time = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
    let peak_mb = usage.ru_maxrss as f64 * 1024.0 / 1e6;
    Measured {
        stdout,
        elapsed: start.elapsed(),
        cpu: time(usage.ru_utime) + time(usage.ru_stime),
        peak_mb,
    }
}
