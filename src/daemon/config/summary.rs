//! What `--check` prints: the main settings once flags and file are merged.

use std::fmt;

use polsr_core::olsr::Watch;
use polsr_text::FixedPosition;

use super::{
    kernel::KernelConfig,
    paths::SERVICE_SOCKET,
    settings::{Config, InterfaceConfig},
};

impl fmt::Display for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line = |key: &str, value: &dyn fmt::Display| writeln!(f, "  {key:<10}  {value}");

        if let Some(name) = &self.name {
            line("name", &name.0)?;
        }
        for InterfaceConfig { name, address, cost_multiplier, cell } in &self.interfaces {
            let address = address.map(|it| format!(" as {}", it.0)).unwrap_or_default();
            let name = name.label().unwrap_or(name.as_str());
            line("interface", &format_args!("{name}{address}, cost x {cost_multiplier}"))?;
            if let Some(cell) = cell {
                line("cell", cell)?;
            }
        }
        match (&self.gps, self.position) {
            (Some(gps), _) => line("gps", gps)?,
            (None, Some(FixedPosition(at))) => {
                let altitude = at.alt_m.map(|alt_m| format!(", {alt_m} m")).unwrap_or_default();
                line("position", &format_args!("{}, {}{altitude}", at.lat, at.lon))?;
            }
            (None, None) => line("position", &"none: routes on plain ETX")?,
        }
        if self.profile().hides_position {
            line("shared", &"its position, with neighbours only")?;
        }
        line("radio", &self.radio)?;
        if let Some(folder) = &self.terrain {
            line(
                "terrain",
                &format_args!("{}, at {} MHz", folder.display(), self.frequency_mhz()),
            )?;
        }
        line("metric", &self.routing.metric.name())?;
        for announcement in &self.announce {
            let when = if self.require_route { ", while it has a route" } else { "" };
            line("announce", &format_args!("{}{when}", announcement.0))?;
        }
        for group in &self.multicast.groups {
            line("multicast", group)?;
        }
        for lan in &self.multicast.lans {
            line("lan", &format_args!("{}, joined to those groups", lan.as_str()))?;
        }
        if let Some((path, keys)) = self.key_file.as_ref().zip(self.keys.as_ref()) {
            line("keys", &format_args!("{} in {}", keys.count(), path.display()))?;
        }
        match self.socket_path().display().to_string() {
            socket if socket == SERVICE_SOCKET => line("socket", &socket)?,
            socket => {
                line("socket", &format_args!("{SERVICE_SOCKET} as a service, otherwise {socket}"))?
            }
        }
        if let Some(address) = &self.prometheus {
            line("prometheus", address)?;
        }
        for address in &self.watch {
            let lead_s = self.watch_lead.unwrap_or(Watch::DEFAULT_LEAD).as_secs_f64();
            let file = self.reach_path().display();
            line(
                "watch",
                &format_args!("{}, warning {lead_s} s ahead; reach kept in {file}", address.0),
            )?;
        }
        if !self.watch.is_empty() {
            line("stream", &format_args!("{} kbit/s", self.stream_kbps()))?;
        }
        for screen in &self.pilot_screen {
            line("screen", &screen.0)?;
        }
        if let Some(path) = &self.mavlink_key_file {
            line("signing", &format_args!("MAVLink, with the key in {}", path.display()))?;
        }
        if let Some(path) = &self.record.path {
            line("record", &format_args!("{}, up to {} MB", path.display(), self.record.max_mb))?;
        }
        let KernelConfig { table, protocol, priority, sysctls, .. } = self.kernel;
        line("routes", &format_args!("table {table}, protocol {protocol}, priority {priority}"))?;
        line("sysctls", &if sysctls { "set, and restored at exit" } else { "left as they are" })
    }
}
