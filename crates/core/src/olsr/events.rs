//! What the router's parts have to say: cues for the sender, and notices for the operator.

use std::net::IpAddr;

use super::{DropReason, counters::Counters};

/// A host that does not ask for notices loses the rest.
const MAX_NOTICES: usize = 16;

/// Something that others may need to hear of. The sender decides whether they do, and when.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cue {
    /// A neighbour does not know yet that we hear it, or that it is our MPR.
    NeighbourWaits,
    /// A neighbour has a new neighbour, which gets no floods until we name an MPR for it.
    NewTwoHop { is_reachable: bool },
    /// A node has joined or restarted, and knows nothing of the mesh.
    Newcomer,
    /// What we advertise has changed in a way that decides who can be reached.
    AdvertsChanged,
    /// A link that paths depend on has another cost, which can wait.
    CostChanged,
    /// A link that carries traffic has failed, or has become much worse.
    TrafficAtRisk,
    /// Traffic is on a weak link, and the next beats would show a better one too late.
    WayOutWanted,
}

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
pub struct Events {
    cues: Vec<Cue>,
    notices: Vec<Notice>,
    pub counters: Counters,
}

impl Events {
    pub fn cue(&mut self, cue: Cue) {
        self.cues.push(cue);
    }

    pub fn notice(&mut self, notice: Notice) {
        if self.notices.len() < MAX_NOTICES && !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    /// Counts a packet or message that went unused.
    pub fn refuse(&mut self, reason: DropReason, from: IpAddr) {
        self.counters.count_drop(reason);
        if !reason.is_routine() {
            self.notice(Notice::Refused(reason, from));
        }
    }

    pub fn take_cues(&mut self) -> impl Iterator<Item = Cue> {
        self.cues.drain(..)
    }

    pub fn take_notices(&mut self) -> impl Iterator<Item = Notice> {
        self.notices.drain(..)
    }
}
