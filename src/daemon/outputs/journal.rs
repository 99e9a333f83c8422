//! Logs what the router has noticed: once, however often it shows.

use std::{collections::BTreeMap, fmt::Display, net::IpAddr, time::Duration};

use polsr_core::{
    olsr::{DropReason, Notice},
    time::Time,
};
use tracing::{error, info, warn};

use crate::daemon::process::Recurrence;

/// Nodes come and go in bursts. One is over after this long.
const CHURN_QUIET: Duration = Duration::from_secs(5);

/// Addresses are left out of it, since a sender can make up any number of them.
#[derive(Debug, Default)]
pub struct Journal {
    shared_address: Recurrence,
    one_way_link: Recurrence,
    refused: BTreeMap<DropReason, Recurrence>,
    lost: Recurrence,
    found: Recurrence,
}

impl Journal {
    pub fn tell(&mut self, now: Time, notice: Notice) {
        match notice {
            Notice::SharedAddress(address) if self.shared_address.is_news(now) => {
                error!(
                    "DUPLICATE ADDRESS: two nodes use {address}, and traffic for it will go astray; give each its own"
                );
            }
            Notice::OneWayLink(address) if self.one_way_link.is_news(now) => {
                warn!(
                    "one-way link: we hear {address} well, and it does not hear us; check power, antennas, firewalls and keys"
                );
            }
            Notice::Refused(reason, from)
                if self.refused.entry(reason).or_default().is_news(now) =>
            {
                warn!("dropping input from {from}: {}; any more is only counted", explain(reason));
            }
            Notice::Unreachable(count, example) if self.lost.is_news_after(CHURN_QUIET, now) => {
                info!("lost the way to {}", nodes(count, example));
            }
            Notice::Reachable(count, example) if self.found.is_news_after(CHURN_QUIET, now) => {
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
