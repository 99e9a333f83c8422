//! `polsrd`: its flags, and how they override the config file.

use std::{io, net::SocketAddr, path::PathBuf};

use anyhow::{Context, Result};
use clap::Parser;

use crate::{
    daemon::{
        self,
        config::{
            Config, Gps,
            values::{Announcement, FixedPosition, InterfaceName, parse_listen_address},
        },
    },
    input::TomlFile,
    metric::MetricKind,
};

const EXAMPLES: &str = "\
Examples:
  polsrd -i wlan0 --gps /dev/ttyS0                  a drone
  polsrd -i wlan0 --position 46.5191,6.5668,400     a ground station
  polsrd -c drone.toml --check                      check a config file";

/// A Predictive-OLSR mesh router for drones.
#[derive(Parser)]
#[command(name = "polsrd", version, arg_required_else_help = true, after_help = EXAMPLES)]
pub struct Args {
    /// Interface to route on; repeat for several
    #[arg(short, long, value_name = "NAME", value_parser = checked::<InterfaceName>)]
    interface: Vec<InterfaceName>,

    /// Config file; flags override it
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// NMEA receiver: PATH, PATH:BAUD or udp://ADDR:PORT
    #[arg(long, value_name = "SOURCE", conflicts_with = "position")]
    gps: Option<Gps>,

    /// Where a node without a receiver stands, in degrees and metres above sea level
    #[arg(long, value_name = "LAT,LON,ALT", allow_hyphen_values = true)]
    position: Option<FixedPosition>,

    /// Link metric [default: speed]
    #[arg(long)]
    metric: Option<MetricKind>,

    /// Network to offer to the mesh, such as 0.0.0.0/0 on a gateway; repeat for several
    #[arg(long, value_name = "PREFIX", value_parser = checked::<Announcement>)]
    announce: Vec<Announcement>,

    /// Control socket for `polsr status` [default: /run/polsrd.sock]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,

    /// Serve Prometheus metrics on this address
    #[arg(long, value_name = "ADDR:PORT", value_parser = parse_listen_address)]
    prometheus: Option<SocketAddr>,

    /// Record fixes, HELLOs and routes, for `polsr fit` and `polsr replay`
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,

    /// Leave forwarding, redirects and rp_filter as they are
    #[arg(long)]
    no_sysctls: bool,

    /// Check the settings and exit; needs no privileges, interface or receiver
    #[arg(long)]
    check: bool,
}

/// Gives a flag the checks that its key has in the config file.
fn checked<T: TryFrom<String, Error = String>>(text: &str) -> Result<T, String> {
    text.to_owned().try_into()
}

pub fn run(args: Args) -> Result<()> {
    let (file, check_only) = (args.config.clone(), args.check);
    let mut config = file
        .as_deref()
        .map(|path| TomlFile::read(path)?.parse::<Config>())
        .transpose()?
        .unwrap_or_default();
    args.override_file(&mut config);
    match &file {
        Some(path) => config.check().with_context(|| path.display().to_string())?,
        None => config.check()?,
    }

    if check_only {
        return super::print(format_args!("The settings are valid.\n{config}"));
    }
    start_logging();
    daemon::run(&config)
}

impl Args {
    fn override_file(self, config: &mut Config) {
        if !self.interface.is_empty() {
            config.select_interfaces(self.interface);
        }
        if self.gps.is_some() || self.position.is_some() {
            (config.gps, config.position) = (self.gps, self.position);
        }
        if !self.announce.is_empty() {
            config.announce = self.announce;
        }
        config.routing.metric = self.metric.unwrap_or(config.routing.metric);
        config.socket = self.socket.or(config.socket.take());
        config.prometheus = self.prometheus.or(config.prometheus);
        config.record.path = self.record.or(config.record.path.take());
        config.kernel.sysctls &= !self.no_sysctls;
    }
}

fn start_logging() {
    tracing_subscriber::fmt()
        .with_writer(io::stderr)
        .with_target(false)
        // Its report of a failed write would go to standard error too, and panic.
        .log_internal_errors(false)
        .init();
}
