//! Wakes the daemon at the router's deadline.
//!
//! It is a timerfd because tokio's timer wheel wakes twice for a timer of over 64 ms, and wake-ups
//! are most of the daemon's CPU time.

use std::{
    io,
    os::fd::{AsFd, OwnedFd},
    time::Duration,
};

use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use polsr_core::time::Time;
use tokio::io::unix::AsyncFd;

use super::{clock::Clock, readiness};

pub struct Alarm {
    timer: TimerFd,
    rung: AsyncFd<OwnedFd>,
    set_for: Time,
}

impl Alarm {
    pub fn new() -> io::Result<Self> {
        let timer = TimerFd::new(
            ClockId::CLOCK_MONOTONIC,
            TimerFlags::TFD_NONBLOCK | TimerFlags::TFD_CLOEXEC,
        )?;
        let rung = readiness::watch(timer.as_fd().try_clone_to_owned()?)?;
        Ok(Self { timer, rung, set_for: Time::NEVER })
    }

    /// Most packets leave the deadline alone, and then this makes no system call.
    pub async fn ring_at(&mut self, deadline: Time, clock: Clock) -> io::Result<()> {
        if deadline != self.set_for {
            // A delay of zero would stop the timer.
            let delay = (deadline - clock.now()).max(Duration::from_nanos(1));
            self.timer.set(Expiration::OneShot(delay.into()), TimerSetTimeFlags::empty())?;
            self.set_for = deadline;
        }
        // There is nothing to read: setting the timer again resets it.
        self.rung.readable().await?.clear_ready();
        self.set_for = Time::NEVER;
        Ok(())
    }
}
