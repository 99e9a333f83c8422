//! Opens the plugins that the config asks for. This is the only file that names them.

use std::{io, net::SocketAddr};

use anyhow::{Result, ensure};
use polsr_api::{FixSource, Notice, RadioSource, SnapshotConsumer};
use polsr_port::OpenError;

use super::late::Hitch;
use crate::daemon::config::{Config, Gps, Radio, key_file::MavlinkKey};

/// Fails if the config needs a plugin that this build leaves out.
pub fn check_built_in(config: &Config) -> Result<()> {
    let gps = &config.gps;
    let plugins = [
        ("gps", matches!(gps, Some(Gps::Nmea(_))), "nmea", cfg!(feature = "nmea")),
        ("gps", matches!(gps, Some(Gps::Mavlink { .. })), "mavlink", cfg!(feature = "mavlink")),
        ("gps", matches!(gps, Some(Gps::Gpsd(_))), "gpsd", cfg!(feature = "gpsd")),
        (
            "radio",
            matches!(config.radio, Radio::Udp(_)),
            "radio-feed",
            cfg!(feature = "radio-feed"),
        ),
        ("pilot_screen", !config.pilot_screen.is_empty(), "mavlink", cfg!(feature = "mavlink")),
        ("prometheus", config.prometheus.is_some(), "prometheus", cfg!(feature = "prometheus")),
        ("terrain", config.terrain.is_some(), "terrain", cfg!(feature = "terrain")),
    ];
    for (setting, wanted, feature, built_in) in plugins {
        ensure!(
            built_in || !wanted,
            "this polsrd was built without the {feature} plugin; rebuild it with \
             --features {feature}, or drop the {setting} setting"
        );
    }
    Ok(())
}

#[allow(unused_variables, reason = "a build may leave MAVLink out")]
pub fn open_fix_source(
    gps: Gps,
    key: Option<MavlinkKey>,
) -> Result<Option<Box<dyn FixSource>>, Hitch> {
    match gps {
        #[cfg(feature = "nmea")]
        Gps::Nmea(input) => Ok(Some(Box::new(polsr_nmea::NmeaSource::open(input)?))),
        #[cfg(feature = "mavlink")]
        Gps::Mavlink { input, system } => {
            let source = polsr_mavlink::MavlinkSource::open(input, system)?;
            Ok(Some(Box::new(source.signing_with(key.map(|key| key.0)))))
        }
        #[cfg(feature = "gpsd")]
        Gps::Gpsd(server) => Ok(Some(Box::new(polsr_gpsd::GpsdSource::new(server)))),
        #[allow(unreachable_patterns, reason = "a build may leave any of them out")]
        _ => Ok(None),
    }
}

/// Shows a notice among the messages of the vehicle with a MAVLink system id.
pub type Screen = Box<dyn FnMut(u8, &Notice) -> io::Result<()>>;

#[allow(unused_variables, reason = "a build may leave MAVLink out")]
pub fn open_screen(address: SocketAddr, key: Option<MavlinkKey>) -> Screen {
    #[cfg(feature = "mavlink")]
    {
        let mut screen = polsr_mavlink::Screen::new(address, key.map(|key| key.0));
        Box::new(move |system, notice| screen.tell(system, notice))
    }
    #[cfg(not(feature = "mavlink"))]
    Box::new(|_, _| Err(io::ErrorKind::Unsupported.into()))
}

impl From<OpenError> for Hitch {
    fn from(error: OpenError) -> Self {
        if error.is_mistake() { Self::Mistake(error.into()) } else { Self::NotYet(error.into()) }
    }
}

pub fn open_radio_source(radio: Radio) -> Result<Option<Box<dyn RadioSource>>, Hitch> {
    match radio {
        #[cfg(feature = "nl80211")]
        Radio::Auto => Ok(Some(Box::new(polsr_nl80211::Nl80211Source))),
        #[cfg(feature = "radio-feed")]
        Radio::Udp(address) => {
            let feed = polsr_radio_feed::RadioFeed::bind(address);
            Ok(Some(Box::new(feed.map_err(|error| Hitch::NotYet(error.into()))?)))
        }
        _ => Ok(None),
    }
}

pub fn open_exporter(
    address: Option<SocketAddr>,
) -> Result<Option<Box<dyn SnapshotConsumer>>, Hitch> {
    match address {
        #[cfg(feature = "prometheus")]
        Some(address) => {
            let exporter = polsr_prometheus::Exporter::bind(address)
                .map_err(|error| Hitch::NotYet(error.into()))?;
            #[cfg(feature = "netjson")]
            let exporter = exporter
                .with_json("/netjson/graph", polsr_netjson::graph)
                .with_json("/netjson/routes", polsr_netjson::routes);
            Ok(Some(Box::new(exporter)))
        }
        _ => Ok(None),
    }
}
