//! Follows the config's interfaces as they come, go and change address.

pub mod addresses;
pub mod devices;

use std::{collections::BTreeMap, io, net::IpAddr};

use anyhow::Result;
use ipnet::IpNet;
use polsr_core::wire::Family;
use tracing::{info, warn};

use self::devices::{Choice, Device, Devices};
use super::netlink::Netlink;
use crate::daemon::{
    config::{Config, InterfaceConfig},
    process::Faults,
};

/// What one look at the interfaces found.
pub struct Survey {
    /// Those of the config that can be routed on, in its order.
    pub ready: Vec<Device>,
    pub family: Family,
    /// Whether the router must start afresh, as the first of them.
    pub has_new_address: bool,
    /// The router's address from now on, if the kernel has it.
    pub main: Option<IpAddr>,
    known: Devices,
}

impl Survey {
    /// Logs that a device has come into use.
    pub fn welcome(&self, Device { name, address, .. }: &Device) {
        let when = if self.known.has_carrier(name) { "" } else { ", once it has a carrier" };
        info!("routing on {name} as {address}{when}");
    }

    pub fn has_other_addresses(&self) -> bool {
        self.ready.iter().any(|device| self.known.has_other_addresses(device))
    }

    pub fn has_carrier(&self, device: &Device) -> bool {
        self.known.has_carrier(&device.name)
    }

    pub fn subnets(&self) -> Vec<IpNet> {
        self.known.subnets().collect()
    }

    /// Says so, with the remedy, if a bridge or the like takes the device's packets.
    pub fn capture(&self, device: &Device) -> Option<String> {
        self.known.capture(&device.name)
    }

    pub fn name_of(&self, index: u32) -> Option<&str> {
        self.known.name_of(index)
    }
}

pub struct Interfaces {
    kernel: Netlink,
    /// The main address, while we keep it on loopback.
    anchor: Option<IpAddr>,
    /// Each one's last address, and whether it had a carrier at the last look.
    addresses: BTreeMap<String, IpAddr>,
    carriers: BTreeMap<String, bool>,
    faults: Faults,
}

impl Interfaces {
    pub fn open(faults: Faults) -> Result<Self> {
        let (addresses, carriers) = Default::default();
        Ok(Self { kernel: Netlink::connect()?, anchor: None, addresses, carriers, faults })
    }

    /// `main` is unspecified until the router has had an interface.
    pub fn survey(
        &mut self,
        config: &Config,
        main: IpAddr,
        can_use: impl Fn(&Device) -> bool,
    ) -> Result<Survey> {
        let known = Devices::read(&mut self.kernel)?;
        let main = Some(main).filter(|main| !main.is_unspecified());
        let family =
            config.family().unwrap_or_else(|| known.usual_family(config.interface_names(), main));
        let find = |InterfaceConfig { name, address, .. }: &InterfaceConfig| {
            let usual = Choice::Usual { before: self.addresses.get(name.as_str()).copied() };
            let named =
                address.map(|it| Choice::Given(it.0)).or(name.label().map(Choice::Labelled));
            known.find(name.as_str(), family, named.unwrap_or(usual))
        };
        let found: Vec<_> = config.interfaces.iter().map(find).collect();
        let waiting = found.iter().filter_map(|found| found.as_ref().err());
        self.faults.report("waiting", waiting.map(|reason| format!("{reason}; waiting for it")));

        let first = found.first().and_then(|first| first.as_ref().ok());
        let first = first.filter(|first| can_use(first)).map(|first| first.address);
        let ready: Vec<Device> = found.into_iter().flatten().collect();
        self.addresses.extend(ready.iter().map(|device| (device.name.clone(), device.address)));
        let main = main.filter(|&main| Family::of(main) == family);
        let has_new_address = self.needs_new_address(&known, first, &ready, main);
        let main =
            if has_new_address { first.or(ready.first().map(|it| it.address)) } else { main };
        let main = main.filter(|&main| known.has_address(main) || self.anchor == Some(main));
        Ok(Survey { ready, family, has_new_address, main, known })
    }

    /// The main address is the `first` interface's. It outlives that, so that the node's other radios
    /// and its connections carry on; but one that the kernel would not answer to is given up.
    fn needs_new_address(
        &mut self,
        known: &Devices,
        first: Option<IpAddr>,
        ready: &[Device],
        main: Option<IpAddr>,
    ) -> bool {
        let homeless = main.filter(|&main| first.is_none() && !known.has_address(main));
        let anchored = self.set_anchor(known, homeless);
        if let Err(error) = &anchored {
            warn!("cannot keep our address on lo: {error}; taking another");
        }
        match first {
            Some(first) => Some(first) != main,
            None => !ready.is_empty() && (main.is_none() || anchored.is_err()),
        }
    }

    /// Keeps `wanted` on loopback, and no other address of ours, such as one that a crash left.
    fn set_anchor(&mut self, known: &Devices, wanted: Option<IpAddr>) -> io::Result<()> {
        self.anchor = None;
        for old in known.anchors().filter(|&old| Some(old) != wanted) {
            // It is tried again at the next check.
            let _ = addresses::remove_anchor(&mut self.kernel, old);
        }
        if let Some(new) = wanted.filter(|&new| known.anchors().all(|old| old != new)) {
            addresses::add_anchor(&mut self.kernel, new)?;
            info!("keeping {new} on lo while its interface is away");
        }
        self.anchor = wanted;
        Ok(())
    }

    /// A radio that has left its cell keeps its socket for as long as it has its address. One that has
    /// yet to join is usual at boot, and no cause for a warning.
    pub fn note_carriers(&mut self, config: &Config, Survey { known, .. }: &Survey) {
        let before = std::mem::take(&mut self.carriers);
        let mut faults = Vec::new();
        let is_up = |name: &&str| known.link(name).is_some_and(|link| link.is_up);
        for name in config.interface_names().filter(is_up) {
            let fault = format!(
                "{name} has no carrier (a radio is not in its cell or is alone there, or a cable is loose)"
            );
            let has_carrier = known.has_carrier(name);
            match (before.get(name), has_carrier) {
                (None, false) => info!("{fault}"),
                (Some(true), false) => warn!("{fault}"),
                (Some(false), true) => info!("{name} has a carrier"),
                _ => {}
            }
            self.carriers.insert(name.into(), has_carrier);
            faults.extend((!has_carrier).then_some(fault));
        }
        self.faults.show("carriers", faults);
    }
}

impl Drop for Interfaces {
    fn drop(&mut self) {
        if let Some(Err(error)) =
            self.anchor.map(|anchor| addresses::remove_anchor(&mut self.kernel, anchor))
        {
            warn!("cannot remove our address from lo: {error}");
        }
    }
}
