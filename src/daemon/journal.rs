//! Logs what keeps happening once, however often it shows.

use std::{collections::BTreeMap, fmt::Display, net::IpAddr, time::Duration};

use polsr_core::{
    olsr::{DropReason, Notice},
    time::Time,
};
use tracing::{error, info, warn};

/// A fault that has not shown for this long is over, and is logged again if it returns.
const FAULT_QUIET: Duration = Duration::from_secs(120);
/// The same for nodes coming and going, which do so in bursts.
const CHURN_QUIET: Duration = Duration::from_secs(5);

/// Addresses are left out of it, since a sender can make up any number of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    SharedAddress,
    OneWayLink,
    Refused(DropReason),
    Unreachable,
    Reachable,
    PositionJump,
    SysctlChanged,
}

#[derive(Debug, Default)]
pub struct Journal {
    last_seen: BTreeMap<Topic, Time>,
}

impl Journal {
    /// Notes that `topic` has come up, and says whether that is worth a line.
    pub fn is_news(&mut self, now: Time, topic: Topic) -> bool {
        let quiet = if matches!(topic, Topic::Reachable | Topic::Unreachable) {
            CHURN_QUIET
        } else {
            FAULT_QUIET
        };
        self.last_seen.insert(topic, now).is_none_or(|last| now - last > quiet)
    }

    pub fn tell(&mut self, now: Time, notice: Notice) {
        match notice {
            Notice::SharedAddress(address) if self.is_news(now, Topic::SharedAddress) => {
                error!(
                    "DUPLICATE ADDRESS: two nodes use {address}, and traffic for it will go astray; give each its own"
                );
            }
            Notice::OneWayLink(address) if self.is_news(now, Topic::OneWayLink) => {
                warn!(
                    "one-way link: we hear {address} well, and it does not hear us; check power, antennas, firewalls and keys"
                );
            }
            Notice::Refused(reason, from) if self.is_news(now, Topic::Refused(reason)) => {
                warn!("dropping input from {from}: {}; any more is only counted", explain(reason));
            }
            Notice::Unreachable(count, example) if self.is_news(now, Topic::Unreachable) => {
                info!("lost the way to {}", nodes(count, example));
            }
            Notice::Reachable(count, example) if self.is_news(now, Topic::Reachable) => {
                info!("found a way to {}", nodes(count, example));
            }
            _ => {}
        }
    }
}

fn nodes(count: usize, example: IpAddr) -> impl Display {
    if count == 1 { example.to_string() } else { format!("{example} and {} more", count - 1) }
}

fn explain(reason: DropReason) -> &'static str {
    match reason {
        DropReason::Malformed => "it is malformed",
        DropReason::BadAddress => "it bears an address that no node can have",
        DropReason::BadPrefix => "it announces a loopback, multicast or malformed prefix",
        DropReason::FilteredPrefix => "it announces a prefix that our filter refuses",
        DropReason::NoLinkQuality => {
            "its HELLOs have no link quality (set olsrd to LinkQualityLevel 2)"
        }
        DropReason::AddressConflict => "it uses the address of another node",
        DropReason::TableFull => "a table is at its limit",
        DropReason::RateLimit => "unknown nodes are sending faster than the limit",
        DropReason::Unauthenticated => "it is not authenticated (give that node our key file)",
        DropReason::BadTag => "it fits none of our keys",
        DropReason::OffLink => "it was sent to us alone, and perhaps from beyond the link",
        DropReason::Replayed => "it is a replay",
        DropReason::Duplicate
        | DropReason::NotNeighbour
        | DropReason::OldAnsn
        | DropReason::Unproven => "it is not needed",
    }
}
