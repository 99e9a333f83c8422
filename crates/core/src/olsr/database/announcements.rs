//! What lies behind each node: its other interfaces (MID) and its networks (HNA).

use std::{collections::BTreeMap, net::IpAddr};

use ipnet::IpNet;

use crate::{
    olsr::limits::{self, Full},
    time::Time,
};

#[derive(Debug, Default)]
pub struct Announcements {
    /// Interface address → main address, and until when.
    aliases: BTreeMap<IpAddr, (IpAddr, Time)>,
    /// (network, gateway) → until when.
    networks: BTreeMap<(IpNet, IpAddr), Time>,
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

    pub fn add_network(
        &mut self,
        gateway: IpAddr,
        network: IpNet,
        expires: Time,
    ) -> Result<(), Full> {
        if self.networks.len() >= limits::PREFIXES
            && !self.networks.contains_key(&(network, gateway))
        {
            return Err(Full);
        }
        self.changed |= self.networks.insert((network, gateway), expires).is_none();
        Ok(())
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
        self.networks.retain(|&(_, gateway), &mut expires| keep(gateway, expires));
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
        aliases.chain(self.networks.keys().copied())
    }
}
