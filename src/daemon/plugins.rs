//! Opens the plugins that the config asks for. This is the only file that names them.

use anyhow::{Result, ensure};
use polsr_api::{FixSource, SnapshotConsumer};

use super::config::Config;

/// Fails if the config needs a plugin that this build leaves out.
pub fn check_built_in(config: &Config) -> Result<()> {
    let plugins = [
        ("gps", config.gps.is_some(), "nmea", cfg!(feature = "nmea")),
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
    match &config.gps {
        #[cfg(feature = "nmea")]
        Some(gps) => {
            use polsr_nmea::{Input, NmeaSource};

            use super::config::Gps;

            let input = match gps.clone() {
                Gps::Serial { path, baud } => Input::Serial { path, baud },
                Gps::Udp(address) => Input::Udp(address),
            };
            Ok(Some(Box::new(NmeaSource::open(input)?)))
        }
        _ => Ok(None),
    }
}

pub fn open_consumers(config: &Config) -> Result<Vec<Box<dyn SnapshotConsumer>>> {
    match config.prometheus {
        #[cfg(feature = "prometheus")]
        Some(address) => Ok(vec![Box::new(polsr_prometheus::Exporter::bind(address)?)]),
        _ => Ok(Vec::new()),
    }
}
