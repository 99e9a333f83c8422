//! `polsr init`: writes out the examples, so that nobody needs a checkout.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Write},
    path::Path,
};

use anyhow::{Context, Result};

/// Each file keeps its path in the checkout, which the manual and the scenarios refer to.
macro_rules! embed {
    ($($path:literal,)*) => {
        &[$(($path, include_str!(concat!("../../", $path)))),*]
    };
}

const EXAMPLES: &[(&str, &str)] = embed![
    "configs/banking.toml",
    "configs/camera.py",
    "configs/drone.toml",
    "configs/grafana/fleet.json",
    "configs/grafana/provisioning/dashboards/polsr.yml",
    "configs/grafana/provisioning/datasources/polsr.yml",
    "configs/ground-station.toml",
    "configs/hills.toml",
    "configs/open-area.toml",
    "configs/polsr-cell.service",
    "configs/polsrd.service",
    "configs/prometheus/alerts.test.yml",
    "configs/prometheus/alerts.yml",
    "configs/prometheus/prometheus.yml",
    "configs/prometheus/targets.yml",
    "configs/search.toml",
    "configs/survey.toml",
    "configs/swarm.toml",
    "configs/tak-team.toml",
    "configs/team.toml",
    "configs/two-relay.toml",
    "flightlogs/field-survey.plan",
    "flightlogs/synthetic-mapper.csv",
    "flightlogs/synthetic-relay.gpx",
    "flightlogs/synthetic-scout.nmea",
];

/// Write the example configs, scenarios, logs and mission plan into this folder, overwriting nothing
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polsr init && polsr replay configs/two-relay.toml")]
pub struct Args {}

pub fn run(_: &Args) -> Result<()> {
    // Printed at the end, so that a reader that leaves early cannot cut the writing short.
    let mut report = String::new();
    for (path, text) in EXAMPLES {
        let is_new = create(Path::new(path), text).with_context(|| {
            format!("cannot write {path}; run this in another folder, such as a new one of yours")
        })?;
        report += &format!("{} {path}\n", if is_new { "wrote" } else { "kept " });
    }
    super::output::print(format_args!("{report}\nTry: polsr replay configs/two-relay.toml\n"))
}

/// Returns false if something has that name already.
fn create(path: &Path, text: &str) -> io::Result<bool> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut file = match File::create_new(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(false),
        file => file?,
    };
    // The next run would keep half a file.
    file.write_all(text.as_bytes()).inspect_err(|_| drop(fs::remove_file(path)))?;
    Ok(true)
}
