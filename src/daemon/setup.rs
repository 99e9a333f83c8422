//! Fits the node to its config and to the kernel's interfaces: at the start, on SIGHUP, whenever an
//! interface changes, and now and then.

use std::{
    collections::BTreeMap,
    hash::{BuildHasher, RandomState},
    io::{self, ErrorKind},
    net::IpAddr,
    time::Duration,
};

use anyhow::{Error, Result};
use polsr_core::{
    auth::{self, Guard},
    olsr::{Interface, Router},
    time::Time,
    wire::Family,
};
use polsr_netlink::Socket;
use tracing::{info, warn};

use super::{
    config::Config,
    journal::Topic,
    kernel::{
        self, addresses,
        devices::{Device, Devices},
        sysctl::{self, Sysctls},
    },
    key_file,
    node::Node,
    watch::Watcher,
};

/// Linux tells of most changes, but not of every sysctl's, nor of a port that comes free.
const CHECK_GAP: Duration = Duration::from_secs(10);
const RETRY_GAP: Duration = Duration::from_secs(1);
/// Multiplies the costs of a node that cannot relay, so that any path round it is cheaper.
const NO_RELAY_COST: f64 = 1000.0;

/// What the node knows of the machine that it runs on.
pub struct Host {
    kernel: Socket,
    /// `None` if they are to be left alone.
    sysctls: Option<Sysctls>,
    /// Each interface's last address, and whether it had a carrier at the last look.
    addresses: BTreeMap<String, IpAddr>,
    carriers: BTreeMap<String, bool>,
    /// The main address, while we keep it on loopback.
    anchor: Option<IpAddr>,
    /// What our routes name as their source, if Linux might pick another.
    pub source: Option<IpAddr>,
    pub next_check: Time,
}

impl Host {
    pub fn open(config: &Config) -> Result<Self> {
        let socket = config.socket.as_deref().unwrap_or(super::control::DEFAULT_SOCKET.as_ref());
        Ok(Self {
            kernel: kernel::connect()?,
            sysctls: config.kernel.sysctls.then(|| Sysctls::new(socket)),
            addresses: BTreeMap::new(),
            carriers: BTreeMap::new(),
            anchor: None,
            source: None,
            next_check: Time::ZERO,
        })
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
}

impl Drop for Host {
    fn drop(&mut self) {
        if let Some(Err(error)) =
            self.anchor.map(|anchor| addresses::remove_anchor(&mut self.kernel, anchor))
        {
            warn!("cannot remove our address from lo: {error}");
        }
    }
}

impl Node {
    /// Only a lack of privileges stops the start. Any other fault is waited out.
    pub fn start(&mut self) -> Result<()> {
        self.guard = self.guard_for(&self.config.clone())?;
        let is_refusal = |fault: &Error| {
            let kind = fault.downcast_ref().map(io::Error::kind);
            matches!(kind, Some(ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem))
        };
        let mut faults = self.configure().unwrap_or_else(|fault| vec![fault]);
        if let Some(index) = faults.iter().position(is_refusal) {
            return Err(faults.swap_remove(index));
        }
        self.report(&faults);
        Watcher::configure(&mut self.watcher, self.clock.now(), &self.config, &self.faults);
        Ok(())
    }

    pub fn check_interfaces(&mut self) {
        let faults = self.configure().unwrap_or_else(|fault| vec![fault]);
        self.report(&faults);
    }

    fn report(&mut self, faults: &[Error]) {
        self.host.next_check =
            self.clock.now() + if faults.is_empty() { CHECK_GAP } else { RETRY_GAP };
        self.faults.report("interfaces", faults.iter().map(|fault| format!("{fault:#}")));
    }

    pub fn reload(&mut self, mut config: Config) {
        match self.guard_for(&config) {
            Ok(guard) => self.guard = guard,
            Err(error) => return warn!("keeping the old settings: {error:#}"),
        }
        for key in config.keep_fixed_at_start(&self.config) {
            warn!("the change to {key} takes a restart");
        }
        self.config = config;
        self.check_interfaces();
        // New settings and filters can change routes that no packet has made stale.
        self.router.compute_routes(self.clock.now());
        self.write_routes();
        Watcher::configure(&mut self.watcher, self.clock.now(), &self.config, &self.faults);
        info!("reloaded the settings");
    }

    /// The present guard with any new keys, so that neighbours need not prove themselves again.
    fn guard_for(&mut self, config: &Config) -> Result<Option<Guard>> {
        let Some(keys) = config.keys.clone() else { return Ok(None) };
        let mut guard = match self.guard.take() {
            Some(guard) => guard,
            None => Guard::new(keys.clone(), key_file::secret()?),
        };
        guard.keys = keys;
        Ok(Some(guard))
    }

    /// Gives what went wrong with particular interfaces. The others are routed on regardless.
    fn configure(&mut self) -> Result<Vec<Error>> {
        let known = Devices::read(&mut self.host.kernel)?;
        let names = || self.config.interfaces.iter().map(|interface| interface.name.as_str());
        let running = Some(self.router.address()).filter(|address| !address.is_unspecified());
        let family = self.config.ip_version.unwrap_or_else(|| known.usual_family(names(), running));
        let found: Vec<_> = names()
            .map(|name| known.find(name, family, self.host.addresses.get(name).copied()))
            .collect();
        let waiting = found.iter().filter_map(|found| found.as_ref().err());
        self.faults.report("waiting", waiting.map(|reason| format!("{reason}; waiting for it")));

        let first = found
            .first()
            .and_then(|first| first.as_ref().ok())
            .filter(|first| self.sockets.can_use(first))
            .map(|first| first.address);
        let devices: Vec<Device> = found.into_iter().flatten().collect();
        self.host
            .addresses
            .extend(devices.iter().map(|device| (device.name.clone(), device.address)));
        let has_new_address = self.needs_new_address(
            &known,
            first,
            &devices,
            running.filter(|&old| Family::of(old) == family),
        );
        if has_new_address {
            // From an address that has gone, it would pass for a forgery.
            self.say_farewell(|device| devices.contains(device));
        }
        let mut faults = self.sockets.rebind(&devices, |Device { name, address, .. }| {
            let when = if known.has_carrier(name) { "" } else { ", once it has a carrier" };
            info!("routing on {name} as {address}{when}");
        });
        self.note_carriers(&known);
        self.inputs.stations.set_interfaces(&self.sockets);
        faults.extend(self.keep_sysctls(&known, family).err());
        self.configure_router(has_new_address, family);

        let has_choice = self.config.interfaces.len() > 1
            || devices.iter().any(|device| known.has_other_addresses(device));
        self.host.source = has_choice.then(|| self.router.address());
        // An interface that was made anew has a new index, even if no next hop has changed.
        self.review_networks();
        Ok(faults)
    }

    /// The main address is the `first` interface's. It outlives that, so that the node's other radios
    /// and its connections carry on; but one that the kernel would not answer to is given up.
    fn needs_new_address(
        &mut self,
        known: &Devices,
        first: Option<IpAddr>,
        devices: &[Device],
        main: Option<IpAddr>,
    ) -> bool {
        let homeless =
            main.filter(|&main| first.is_none() && !devices.is_empty() && !known.has_address(main));
        let anchored = self.host.set_anchor(known, homeless);
        if let Err(error) = &anchored {
            warn!("cannot keep our address on lo: {error}; taking another");
        }
        match first {
            Some(first) => Some(first) != main,
            None => !devices.is_empty() && (main.is_none() || anchored.is_err()),
        }
    }

    fn keep_sysctls(&mut self, known: &Devices, family: Family) -> Result<()> {
        let mut names = self.sockets.devices().map(|device| device.name.as_str()).peekable();
        let Some(sysctls) = self.host.sysctls.as_mut().filter(|_| names.peek().is_some()) else {
            return Ok(());
        };
        let uplinks: Vec<_> =
            self.gateway.devices.iter().filter_map(|&index| known.name_of(index)).collect();
        let changed = sysctls.ensure(
            family,
            names,
            (!self.config.announce.is_empty()).then_some(&uplinks),
        )?;
        if let Some(path) = changed.first()
            && self.journal.is_news(self.clock.now(), Topic::SysctlChanged)
        {
            warn!("something else changed {}; putting it back", path.display());
        }
        Ok(())
    }

    /// A radio that has left its cell keeps its socket for as long as it has its address. One that has
    /// yet to join is usual at boot, and no cause for a warning.
    fn note_carriers(&mut self, known: &Devices) {
        let before = std::mem::take(&mut self.host.carriers);
        let mut faults = Vec::new();
        let names = self.config.interfaces.iter().map(|interface| interface.name.as_str());
        for name in names.filter(|name| known.link(name).is_some_and(|link| link.is_up)) {
            let fault =
                format!("{name} has no carrier (a radio is not in its cell, or a cable is loose)");
            let has_carrier = known.has_carrier(name);
            match (before.get(name), has_carrier) {
                (None, false) => info!("{fault}"),
                (Some(true), false) => warn!("{fault}"),
                (Some(false), true) => info!("{name} has a carrier"),
                _ => {}
            }
            self.host.carriers.insert(name.into(), has_carrier);
            faults.extend((!has_carrier).then_some(fault));
        }
        self.faults.show("carriers", faults);
    }

    fn configure_router(&mut self, has_new_address: bool, family: Family) {
        let (config, now) = (&self.config, self.clock.now());
        let closed = self.sockets.devices().find(|device| !sysctl::forwards(family, &device.name));
        let fault = closed.map(|device| {
            format!(
                "forwarding is off on {}, so other nodes route round this one if they can",
                device.name
            )
        });
        self.faults.report("forwarding", fault);
        let relay_cost = if closed.is_some() { NO_RELAY_COST } else { 1.0 };
        let interfaces = self.sockets.devices().filter_map(|device| {
            let settings =
                config.interfaces.iter().find(|settings| settings.name.as_str() == device.name)?;
            let seal_len =
                self.guard.as_ref().map_or(0, |_| auth::overhead(Family::of(device.address)));
            Some(Interface {
                name: device.name.clone(),
                address: device.address,
                mtu: device.mtu.min(Interface::MAX_MTU).saturating_sub(seal_len),
                cost_multiplier: settings.cost_multiplier * relay_cost,
            })
        });
        let interfaces: Vec<_> = interfaces.collect();
        if let Some(recorder) = &mut self.recorder {
            recorder.configure(config, &interfaces);
        }
        if has_new_address {
            // The standard library keys its hashers from the kernel, without waiting for entropy.
            let seed = RandomState::new().hash_one(());
            self.router.start_afresh(Router::new(
                &config.routing,
                interfaces,
                Vec::new(),
                seed,
                now,
            ));
        } else {
            self.router.set_interfaces(now, interfaces);
        }
        self.router.set_settings(&config.routing);
        self.router.set_prefix_filter(config.prefix_filter());
        self.router.set_fixed_position(config.position.map(|position| position.0));
    }
}
