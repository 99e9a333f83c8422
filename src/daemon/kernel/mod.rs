//! What the daemon asks of Linux: interfaces, routes, sysctls and neighbours.

pub mod bpf;
mod diversion;
pub mod interfaces;
pub mod monitor;
pub mod neighbours;
mod netlink;
mod routes;
mod sink;
mod sysctls;
#[cfg(test)]
mod tests;

use std::net::IpAddr;

use anyhow::Result;
use polsr_core::{time::Time, wire::Family};
use tracing::warn;

pub use self::{
    diversion::{Diversion, OUR_MARK, Plan},
    interfaces::{
        Survey,
        devices::{Device, Link},
    },
    netlink::Netlink,
    sysctls::filters_by_route,
};
use self::{interfaces::Interfaces, routes::Routes, sysctls::Sysctls};
use super::{
    config::Config,
    process::{Faults, Recurrence},
};

pub struct Kernel {
    routes: Routes,
    interfaces: Interfaces,
    /// `None` if they are to be left alone.
    sysctls: Option<Sysctls>,
    sysctl_changes: Recurrence,
    faults: Faults,
}

impl Kernel {
    /// Clears away what a run that crashed has left. Our routes are written through `netlink`.
    pub fn take_over(netlink: Netlink, config: &Config, faults: Faults) -> Result<Self> {
        Ok(Self {
            routes: Routes::take_over(netlink, config.kernel, faults.clone())?,
            interfaces: Interfaces::open(faults.clone())?,
            sysctls: config.kernel.sysctls.then(|| Sysctls::new(config.socket_path())),
            sysctl_changes: Recurrence::default(),
            faults,
        })
    }

    pub fn routes(&mut self) -> &mut Routes {
        &mut self.routes
    }

    pub fn next_deadline(&self) -> Time {
        self.routes.deadline()
    }

    /// Finds which of the config's interfaces are ready, and whether `main` can stay our address.
    pub fn survey(
        &mut self,
        config: &Config,
        main: IpAddr,
        can_use: impl Fn(&Device) -> bool,
    ) -> Result<Survey> {
        self.interfaces.survey(config, main, can_use)
    }

    /// Takes `devices` for the mesh's, in the order of the router's interfaces. It fails only in
    /// setting their sysctls.
    pub fn route_on(
        &mut self,
        now: Time,
        config: &Config,
        survey: &Survey,
        devices: &[Device],
    ) -> Result<()> {
        self.interfaces.note_carriers(config, survey);
        self.routes.set_devices(config, survey, devices);

        let Some(sysctls) = self.sysctls.as_mut().filter(|_| !devices.is_empty()) else {
            return Ok(());
        };
        let names = devices.iter().map(|device| device.name.as_str());
        let uplinks: Vec<_> =
            self.routes.uplinks().filter_map(|index| survey.name_of(index)).collect();
        let uplinks = (!config.announce.is_empty()).then_some(&uplinks[..]);
        if let Some(path) = sysctls.ensure(survey.family, names, uplinks)?.first()
            && self.sysctl_changes.is_news(now)
        {
            warn!("something else changed {}; putting it back", path.display());
        }
        Ok(())
    }

    /// Says whether Linux passes on what arrives on these, and reports it if not.
    pub fn check_forwarding(&self, devices: &[Device]) -> bool {
        let closed =
            devices.iter().find(|each| !sysctls::forwards(Family::of(each.address), &each.name));
        let fault = closed.map(|Device { name, .. }| {
            format!("forwarding is off on {name}, so other nodes route round this one if they can")
        });
        self.faults.report("forwarding", fault);
        closed.is_none()
    }

    /// Removes our routes. Our address on loopback and the sysctls follow as they are dropped.
    pub fn restore(self) {
        self.routes.withdraw();
    }
}
