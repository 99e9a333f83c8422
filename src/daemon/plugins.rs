//! Opens the plugins that the config asks for. This is the only file that names them.

use anyhow::{Result, ensure};
use polsr_api::{FixSource, RadioSource, SnapshotConsumer};

use super::config::{Config, Gps, Radio};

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
        ("prometheus", config.prometheus.is_some(), "prometheus", cfg!(feature = "prometheus")),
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

pub fn open_fix_source(config: &Config) -> Result<Option<Box<dyn FixSource>>> {
    match config.gps.clone() {
        #[cfg(feature = "nmea")]
        Some(Gps::Nmea(input)) => Ok(Some(Box::new(polsr_nmea::NmeaSource::open(input)?))),
        #[cfg(feature = "mavlink")]
        Some(Gps::Mavlink { input, system }) => {
            Ok(Some(Box::new(polsr_mavlink::MavlinkSource::open(input, system)?)))
        }
        #[cfg(feature = "gpsd")]
        Some(Gps::Gpsd(address)) => Ok(Some(Box::new(polsr_gpsd::GpsdSource::new(address)))),
        _ => Ok(None),
    }
}

pub fn open_radio_source(config: &Config) -> Option<Box<dyn RadioSource>> {
    match config.radio {
        #[cfg(feature = "nl80211")]
        Radio::Auto => Some(Box::new(polsr_nl80211::Nl80211Source)),
        #[cfg(feature = "radio-feed")]
        Radio::Udp(address) => Some(Box::new(polsr_radio_feed::RadioFeed::new(address))),
        _ => None,
    }
}

pub fn open_consumers(config: &Config) -> Result<Vec<Box<dyn SnapshotConsumer>>> {
    match config.prometheus {
        #[cfg(feature = "prometheus")]
        Some(address) => {
            let exporter = polsr_prometheus::Exporter::bind(address)?;
            #[cfg(feature = "netjson")]
            let exporter = exporter
                .with_json("/netjson/graph", polsr_netjson::graph)
                .with_json("/netjson/routes", polsr_netjson::routes);
            Ok(vec![Box::new(exporter)])
        }
        _ => Ok(Vec::new()),
    }
}
