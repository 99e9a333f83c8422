//! Who we are: our main address and our interfaces.

use std::net::{IpAddr, Ipv4Addr};

use crate::wire::Family;

#[derive(Debug, Clone, PartialEq)]
pub struct Interface {
    pub name: String,
    pub address: IpAddr,
    /// The link's MTU, which the IP and UDP headers share.
    pub mtu: usize,
    /// Multiplies the cost of every link out of this interface.
    pub cost_multiplier: f64,
}

impl Interface {
    /// Ethernet's. A flood may cross links other than ours, so jumbo frames are no help.
    pub const MAX_MTU: usize = 1500;
}

#[derive(Debug)]
pub struct Identity {
    address: IpAddr,
    interfaces: Vec<Interface>,
}

/// How one list of interfaces became another.
pub struct Renumbering {
    /// For each old interface, where it stands now.
    pub new_index: Vec<Option<usize>>,
    /// For each new interface, where it stood before.
    pub old_index: Vec<Option<usize>>,
}

impl Renumbering {
    /// Moves what each interface had to its new place. A new interface starts afresh.
    pub fn apply<T: Default>(&self, each: &mut Vec<T>) {
        let mut take = |old: usize| std::mem::take(&mut each[old]);
        *each = self.old_index.iter().map(|old| old.map(&mut take).unwrap_or_default()).collect();
    }
}

impl Identity {
    pub fn new(interfaces: Vec<Interface>) -> Self {
        let address =
            interfaces.first().map_or(Ipv4Addr::UNSPECIFIED.into(), |first| first.address);
        Self { address, interfaces }
    }

    /// Our main address.
    pub fn address(&self) -> IpAddr {
        self.address
    }

    pub fn family(&self) -> Family {
        Family::of(self.address)
    }

    pub fn interfaces(&self) -> &[Interface] {
        &self.interfaces
    }

    pub fn owns(&self, address: IpAddr) -> bool {
        address == self.address
            || self.interfaces.iter().any(|interface| interface.address == address)
    }

    /// Our addresses other than the main one.
    pub fn aliases(&self) -> impl Iterator<Item = IpAddr> {
        let addresses = self.interfaces.iter().map(|interface| interface.address);
        addresses.filter(|&address| address != self.address)
    }

    /// An interface is the same one while it keeps its name and address. `None` if nothing changed.
    pub fn set_interfaces(&mut self, interfaces: Vec<Interface>) -> Option<Renumbering> {
        let places = |these: &[Interface], among: &[Interface]| {
            let place = |of: &Interface| {
                among
                    .iter()
                    .position(|other| (&other.name, other.address) == (&of.name, of.address))
            };
            these.iter().map(place).collect()
        };
        let old = std::mem::replace(&mut self.interfaces, interfaces);
        (old != self.interfaces).then(|| Renumbering {
            new_index: places(&old, &self.interfaces),
            old_index: places(&self.interfaces, &old),
        })
    }
}
