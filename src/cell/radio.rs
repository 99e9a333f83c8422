//! One radio: the steps that put it in its cell, and the signs that it has left.

use std::{fs, io, time::Duration};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use ipnet::IpNet;
use nix::libc::{EBUSY, EINVAL, EPERM, ERFKILL};
use polsr_wifi::{Cell, Nl80211};
use tokio::time::sleep;
use tracing::{info, warn};

use super::{
    network_manager,
    suitability::{cautions, driver_mode, may_lack_carrier, tuning},
};
use crate::daemon::{
    config::{CellConfig, CellMode, Country, values::InterfaceName},
    kernel::Netlink,
    kernel::interfaces::{
        addresses::{self, Address},
        devices::Link,
    },
};

const WAIT_STEP: Duration = Duration::from_millis(50);
/// Some firmware scans before it starts a cell.
const CARRIER_STEPS: u32 = 300;
const COUNTRY_STEPS: u32 = 60;
/// What Linux calls the rules that are left when an adapter brings a country of its own.
const SEVERAL_COUNTRIES: [u8; 2] = *b"98";

#[derive(Debug, PartialEq)]
pub struct Radio {
    pub interface: InterfaceName,
    pub cell: CellConfig,
}

impl Radio {
    /// Gives the interface's index. A radio that cannot do what is asked is left as it was.
    pub(super) async fn join(&self, links: &mut Netlink) -> Result<u32> {
        let name = self.interface.as_str();
        let index =
            self.enter(links).await.with_context(|| format!("{name} cannot join its cell"))?;
        info!("{name} joined {}", self.cell);
        Ok(index)
    }

    async fn enter(&self, links: &mut Netlink) -> Result<u32> {
        let (name, cell) = (self.interface.as_str(), &self.cell);
        let link = Link::named(links, name)?;
        let index = link.context("there is no such interface (`iw dev` lists the radios)")?.index;
        let not_wifi = "it is not a Wi-Fi interface (`iw dev` lists those)";
        let mut kernel = Nl80211::open()?.context(not_wifi)?;
        kernel.interface(index)?.context(not_wifi)?;
        if let Some(country) = cell.country {
            set_country(&mut kernel, country).await.map_err(refused("setting the country"))?;
        }
        let abilities = kernel.abilities(index)?;
        let tuning = tuning(cell, &abilities)?;

        network_manager::release(&self.interface);
        // Going down also leaves whatever network it was in.
        Link::set_up(links, index, false).map_err(refused("taking it down"))?;
        kernel.set_mode(index, driver_mode(cell.mode)).map_err(refused("setting its mode"))?;
        Link::set_up(links, index, true).map_err(refused("bringing it up"))?;
        if let Some(address) = cell.address {
            set_address(links, index, address).map_err(refused("setting its address"))?;
        }
        // A driver that refuses has no power saving in this mode.
        let _ = kernel.stop_saving_power(index);
        let request =
            Cell { name: &cell.name, tuning, broadcast_100_kbps: cell.broadcast_100_kbps };
        let joined = match cell.mode {
            CellMode::Ibss => kernel.join_ibss(index, request, cell.bssid()),
            CellMode::Mesh => kernel.join_mesh(index, request),
        };
        joined.map_err(|error| match (error.raw_os_error(), cell.width_mhz) {
            (Some(EINVAL), mhz @ 40..) => {
                anyhow!("the driver or the country allows no {mhz} MHz here (lower width_mhz)")
            }
            _ => refused("joining")(error),
        })?;

        for caution in cautions(cell, &abilities, &driver_of(name)) {
            warn!("{name}: {caution}");
        }
        for _ in 0..CARRIER_STEPS {
            match Link::named(links, name)?.filter(|link| link.index == index && link.is_up) {
                Some(link) if link.has_carrier => {
                    return self.check(links, index).map(|()| index);
                }
                Some(_) => sleep(WAIT_STEP).await,
                None => bail!("something took it down (stop any wpa_supplicant or iwd on it)"),
            }
        }
        ensure!(
            kernel.interface(index)?.as_ref().is_some_and(may_lack_carrier),
            "the driver agreed, and then gave no carrier (see dmesg)"
        );
        info!("{name} has no carrier yet; some drivers give none until a second node joins");
        self.check(links, index).map(|()| index)
    }

    /// Fails with the way in which the interface that joined as `index` is no longer in the cell.
    pub(super) fn check(&self, links: &mut Netlink, index: u32) -> Result<()> {
        let link = Link::named(links, self.interface.as_str())?;
        let link = link.filter(|link| link.index == index).context("it was unplugged")?;
        ensure!(link.is_up, "it was taken down");
        let interface = Nl80211::open()?.map(|mut kernel| kernel.interface(index)).transpose()?;
        let interface = interface.flatten().context("it was unplugged")?;
        ensure!(link.has_carrier || may_lack_carrier(&interface), "it has no carrier");
        ensure!(interface.mode == Some(driver_mode(self.cell.mode)), "its mode was changed");
        if let Some(mhz) = interface.frequency_mhz {
            ensure!(mhz == self.cell.frequency_mhz, "it is on {mhz} MHz");
        }
        if let Some(address) = self.cell.address {
            let is_it = |each: &Address| (each.device_index, each.peer) == (index, address);
            ensure!(Address::list(links)?.iter().any(is_it), "its address was removed");
        }
        Ok(())
    }
}

/// The name of its module, or nothing if Linux does not say.
fn driver_of(interface: &str) -> String {
    let module = fs::read_link(format!("/sys/class/net/{interface}/device/driver/module"));
    module.unwrap_or_default().file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Removes the others of its IP version, since polsrd would take an older one for the node's.
fn set_address(links: &mut Netlink, index: u32, address: IpNet) -> io::Result<()> {
    let is_rival = |other: &&Address| {
        other.device_index == index
            && other.is_global()
            && other.peer != address
            && other.address.is_ipv4() == address.addr().is_ipv4()
    };
    // The last first: removing an IPv4 subnet's first address takes its others along.
    for rival in Address::list(links)?.iter().rev().filter(is_rival) {
        rival.remove(links)?;
    }
    addresses::add(links, index, address)
}

async fn set_country(kernel: &mut Nl80211, country: Country) -> io::Result<()> {
    if kernel.country()? == Some(country.0) {
        return Ok(());
    }
    // If there are no rules to load, the wait below shows it.
    let _ = kernel.reload_country_rules();
    kernel.request_country(country.0)?;
    for _ in 0..COUNTRY_STEPS {
        sleep(WAIT_STEP).await;
        if kernel.country()?.is_some_and(|now| [country.0, SEVERAL_COUNTRIES].contains(&now)) {
            return Ok(());
        }
    }
    warn!("Linux has no rules for the country {country}; check it, and install wireless-regdb");
    Ok(())
}

fn refused(step: &'static str) -> impl Fn(io::Error) -> Error {
    move |error| {
        let remedy = match error.raw_os_error() {
            Some(EPERM) => "run this as root",
            Some(ERFKILL) => "unblock it with: rfkill unblock wifi",
            Some(EBUSY) => "another interface or program is using this radio; see `iw dev`",
            _ => "see dmesg",
        };
        anyhow!("{step} failed: {error} ({remedy})")
    }
}
