//! Fits the node to its config and to the kernel's interfaces: at the start, on SIGHUP, and
//! whenever an interface changes.

use std::hash::{BuildHasher, RandomState};

use anyhow::{Error, Result};
use polsr_core::{
    auth::{self, Guard},
    olsr::{Interface, Router},
    wire::Family,
};
use tracing::{info, warn};

use super::{
    config::Config,
    kernel::devices::{Device, Devices},
    key_file,
    node::Node,
};

impl Node {
    /// An interface that is not ready is waited for. Any other fault stops the start.
    pub async fn start(&mut self) -> Result<()> {
        self.guard = self.guard_for(&self.config.clone())?;
        self.configure().await?.into_iter().next().map_or(Ok(()), Err)
    }

    /// A fault now is logged, and tried again at the next change.
    pub async fn check_interfaces(&mut self) {
        let faults = self.configure().await.unwrap_or_else(|fault| vec![fault]);
        self.journal.set_faults("interfaces", faults.iter().map(|fault| format!("{fault:#}")));
    }

    pub async fn reload(&mut self, mut config: Config) {
        match self.guard_for(&config) {
            Ok(guard) => self.guard = guard,
            Err(error) => return warn!("keeping the old settings: {error:#}"),
        }
        for key in config.keep_fixed_at_start(&self.config) {
            warn!("the change to {key} takes a restart");
        }
        self.config = config;
        self.check_interfaces().await;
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
    async fn configure(&mut self) -> Result<Vec<Error>> {
        let known = Devices::read(&self.netlink).await?;
        let names = || self.config.interfaces.iter().map(|interface| interface.name.as_str());
        let address = self.router.address();
        let running = (!address.is_unspecified()).then(|| Family::of(address));
        let family = self.config.ip_version.unwrap_or_else(|| known.usual_family(names(), running));
        let found: Vec<_> = names().map(|name| known.find(name, family)).collect();
        let waiting = found.iter().filter_map(|found| found.as_ref().err());
        self.journal
            .set_faults("waiting", waiting.map(|reason| format!("{reason}; waiting for it")));

        // The main address outlives its interface, so that the node's other radios carry on.
        let has_new_address = match (found.first(), found.iter().flatten().next()) {
            (Some(Ok(first)), _) => first.address != address,
            (_, Some(_)) => running != Some(family),
            (_, None) => false,
        };
        let devices: Vec<Device> = found.into_iter().flatten().collect();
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
        if self.config.kernel.sysctls && self.sockets.devices().next().is_some() {
            faults.extend(
                self.sysctls
                    .ensure(family, self.sockets.devices().map(|device| device.name.as_str()))
                    .err(),
            );
        }
        self.configure_router(has_new_address);
        Ok(faults)
    }

    /// A radio that has left its cell keeps its address, so it keeps its socket too. One that has
    /// yet to join is usual at boot, and no cause for a warning.
    fn note_carriers(&mut self, known: &Devices) {
        let before = std::mem::take(&mut self.carriers);
        let mut faults = Vec::new();
        for name in self.sockets.devices().map(|device| &device.name) {
            let fault =
                format!("{name} has no carrier (a radio is not in its cell, or a cable is loose)");
            let has_carrier = known.has_carrier(name);
            match (before.get(name), has_carrier) {
                (None, false) => info!("{fault}"),
                (Some(true), false) => warn!("{fault}"),
                (Some(false), true) => info!("{name} has a carrier"),
                _ => {}
            }
            self.carriers.insert(name.clone(), has_carrier);
            faults.extend((!has_carrier).then_some(fault));
        }
        self.journal.show_faults("carriers", faults);
    }

    fn configure_router(&mut self, has_new_address: bool) {
        let (config, now) = (&self.config, self.clock.now());
        let interfaces = self.sockets.devices().filter_map(|device| {
            let settings =
                config.interfaces.iter().find(|settings| settings.name.as_str() == device.name)?;
            let seal_len =
                self.guard.as_ref().map_or(0, |_| auth::overhead(Family::of(device.address)));
            Some(Interface {
                name: device.name.clone(),
                address: device.address,
                mtu: device.mtu.min(Interface::MAX_MTU).saturating_sub(seal_len),
                cost_multiplier: settings.cost_multiplier,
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
        self.router
            .set_networks(now, config.announce.iter().map(|announcement| announcement.0).collect());
        self.router.set_prefix_filter(config.prefix_filter());
        self.router.set_fixed_position(config.position.map(|position| position.0));

        let address = self.router.address();
        let foreign = config.announce.iter().filter(|prefix| {
            !address.is_unspecified() && prefix.0.addr().is_ipv4() != address.is_ipv4()
        });
        self.journal.set_faults(
            "announce",
            foreign.map(|prefix| {
                format!("not announcing {}: the mesh has the other IP version", prefix.0)
            }),
        );
        // An interface that was made anew has a new index, even if no next hop has changed.
        self.router.compute_routes(now);
        self.write_routes();
    }
}
