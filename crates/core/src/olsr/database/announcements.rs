//! What lies behind each node: its other interfaces (MID) and its networks (HNA).

use std::{collections::BTreeMap, net::IpAddr};

use ipnet::IpNet;

use super::ansn::MAX_REORDERING;
use crate::{
    olsr::limits::{self, Full},
    time::Time,
    wire::{Header, Interval, Seq},
};

/// A message can be overtaken by this many later ones.
const REORDERING_WINDOW: i16 = 512;

/// What a gateway last said of a network.
#[derive(Debug, Clone, Copy)]
struct Word {
    seq: Seq,
    heard: Time,
    is_withdrawn: bool,
    expires: Time,
}

/// MID and HNA have no withdrawal, but one that is valid for next to no time does the same.
pub fn is_withdrawal(header: &Header) -> bool {
    header.vtime == Interval::LEAST
}

#[derive(Debug, Default)]
pub struct Announcements {
    /// Interface address → main address, and until when.
    aliases: BTreeMap<IpAddr, (IpAddr, Time)>,
    /// By network and gateway.
    networks: BTreeMap<(IpNet, IpAddr), Word>,
    changed: bool,
}

impl Announcements {
    pub fn add_alias(&mut self, main: IpAddr, alias: IpAddr, expires: Time) -> Result<(), Full> {
        let is_full = self.aliases.len() >= limits::ALIASES;
        match self.aliases.get_mut(&alias) {
            Some((owner, until)) if *owner == main => *until = expires.max(*until),
            _ if alias == main => {}
            None if is_full => return Err(Full),
            _ => {
                self.aliases.insert(alias, (main, expires));
                self.changed = true;
            }
        }
        Ok(())
    }

    pub fn remove_alias(&mut self, main: IpAddr, alias: IpAddr) {
        if self.main_address(alias) == main {
            self.changed |= self.aliases.remove(&alias).is_some();
        }
    }

    /// Takes one network of an HNA, unless a later HNA has overtaken it.
    pub fn set_network(&mut self, now: Time, header: &Header, network: IpNet) -> Result<(), Full> {
        let (key, is_withdrawn) = ((network, header.originator), is_withdrawal(header));
        let old = self.networks.get(&key);
        let is_later = |old: &Word| {
            now - old.heard < MAX_REORDERING
                && (1..REORDERING_WINDOW).contains(&old.seq.ahead_of(header.seq))
        };
        if old.is_some_and(is_later) {
            return Ok(());
        } else if old.is_none() && self.networks.len() >= limits::PREFIXES {
            return Err(Full);
        }
        self.changed |= old.is_none_or(|old| old.is_withdrawn) != is_withdrawn;
        let expires = now + if is_withdrawn { MAX_REORDERING } else { header.vtime.duration() };
        self.networks.insert(key, Word { seq: header.seq, heard: now, is_withdrawn, expires });
        Ok(())
    }

    /// A gateway that has restarted does not know what it once announced, so cannot withdraw it.
    /// What is numbered near `restart`, the TC of its new run, stays.
    pub fn forget_earlier_run(&mut self, gateway: IpAddr, restart: Seq) {
        let count = self.networks.len();
        self.networks.retain(|&(_, owner), word| {
            owner != gateway || word.seq.ahead_of(restart).unsigned_abs() < 64
        });
        self.changed |= count != self.networks.len();
    }

    pub fn retain_networks(&mut self, keep: impl Fn(IpNet) -> bool) {
        self.networks.retain(|&(network, _), _| keep(network));
        self.changed = true;
    }

    pub fn main_address(&self, address: IpAddr) -> IpAddr {
        self.aliases.get(&address).map_or(address, |&(main, _)| main)
    }

    pub fn forget(&mut self, node: IpAddr) {
        self.retain(|owner, _| owner != node);
    }

    /// When room is short, what lies behind nodes that we cannot reach makes way at once.
    pub fn expire(&mut self, now: Time, is_reachable: impl Fn(IpAddr) -> bool) {
        let is_full =
            self.aliases.len() >= limits::ALIASES || self.networks.len() >= limits::PREFIXES;
        self.retain(|owner, expires| now < expires && (!is_full || is_reachable(owner)));
    }

    fn retain(&mut self, keep: impl Fn(IpAddr, Time) -> bool) {
        let count = self.aliases.len() + self.networks.len();
        self.aliases.retain(|_, &mut (main, expires)| keep(main, expires));
        self.networks.retain(|&(_, gateway), word| keep(gateway, word.expires));
        self.changed |= count != self.aliases.len() + self.networks.len();
    }

    pub fn has_changed(&self) -> bool {
        self.changed
    }

    /// Whether destinations have come or gone since this was last asked.
    pub fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    /// Every destination, with the main address of the node that it lies behind.
    pub fn destinations(&self) -> impl Iterator<Item = (IpNet, IpAddr)> {
        let aliases = self.aliases.iter().map(|(&alias, &(main, _))| (alias.into(), main));
        aliases
            .chain(self.networks.iter().filter(|(_, word)| !word.is_withdrawn).map(|(&key, _)| key))
    }
}
