//! What the router has noticed that its operator should know.

use std::net::IpAddr;

use super::{DropReason, Router};

/// A host that does not ask for notices loses the rest.
const MAX_WAITING: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Notice {
    /// Two nodes use this address, which may be ours.
    SharedAddress(IpAddr),
    /// We have heard this neighbour well for a while, and it does not hear us.
    OneWayLink(IpAddr),
    /// Something that a healthy mesh does not send came from this address.
    Refused(DropReason, IpAddr),
    /// We have lost our way to this many nodes, such as this one.
    Unreachable(usize, IpAddr),
    /// We have found a way to this many nodes, such as this one.
    Reachable(usize, IpAddr),
}

#[derive(Debug, Default)]
pub struct Notices(Vec<Notice>);

impl Notices {
    pub fn push(&mut self, notice: Notice) {
        if self.0.len() < MAX_WAITING && !self.0.contains(&notice) {
            self.0.push(notice);
        }
    }
}

impl Router {
    pub fn take_notices(&mut self) -> impl Iterator<Item = Notice> {
        self.notices.0.drain(..)
    }

    /// Counts a packet or message that went unused.
    pub fn refuse(&mut self, reason: DropReason, from: IpAddr) {
        self.counters.count_drop(reason);
        if !reason.is_routine() {
            self.notices.push(Notice::Refused(reason, from));
        }
    }
}
