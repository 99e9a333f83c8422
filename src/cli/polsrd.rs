//! `polsrd`: its flags, and how they override the config file.

use std::{net::SocketAddr, path::PathBuf};

use anyhow::{Context, Result, anyhow};
use clap::Parser;
use polsr_core::{auth::Keys, metric::MetricKind, multicast::Group, wire::Family};
use polsr_text::{FixedPosition, TomlFile};

use crate::daemon::{
    self,
    config::{
        Audience, Config, Gps, MOST_WATCH_KBPS, NodeName, Radio, key_file,
        values::{
            Announcement, InterfaceName, MeshAddress, ScreenAddress, WatchedAddress,
            parse_frequency_mhz, parse_ip_version, parse_listen_address,
        },
    },
    plugins, preflight,
};

const GPS_HELP: &str = "\
Where positions come from: NMEA on PATH[:BAUD] or udp://ADDR:PORT; gpsd://HOST[:PORT]; or an \
autopilot on mavlink:PATH[:BAUD], mavlink+udp://ADDR:PORT (listens), mavlink+udpout://HOST:PORT \
(calls) or mavlink+tcp://HOST[:PORT]";

const EXAMPLES: &str = "\
Examples:
  polsrd -i wlan0 --gps /dev/ttyS0                  a drone
  polsrd -i wlan0 --position 46.5191,6.5668,400     a ground station
  polsrd -c configs/drone.toml --check              check a config file";

/// A Predictive-OLSR mesh router for drones.
#[derive(Clone, Parser)]
#[command(name = "polsrd", version, arg_required_else_help = true, after_help = EXAMPLES)]
pub struct Args {
    /// Interface to route on, or the label of one of its addresses; repeat for several
    #[arg(short, long, value_name = "NAME", value_parser = checked::<InterfaceName>)]
    interface: Vec<InterfaceName>,

    /// Which of the first interface's addresses is this node's [default: its oldest]
    #[arg(long, value_name = "ADDRESS", value_parser = checked::<MeshAddress>)]
    address: Option<MeshAddress>,

    /// What the other nodes' status and maps call this one [default: its address]
    #[arg(long, value_name = "TEXT", value_parser = checked::<NodeName>)]
    name: Option<NodeName>,

    /// Who learns where this node is [default: mesh]
    #[arg(long, value_name = "WITH")]
    share_position: Option<Audience>,

    /// Config file; flags override it
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,

    #[arg(long, value_name = "SOURCE", conflicts_with = "position", help = GPS_HELP)]
    gps: Option<Gps>,

    /// Where a node without a receiver stands, in degrees and metres above sea level
    #[arg(long, value_name = "LAT,LON,ALT", allow_hyphen_values = true)]
    position: Option<FixedPosition>,

    /// Where signal and bitrate come from; auto asks the Wi-Fi driver [default: auto]
    #[arg(long, value_name = "auto|off|udp://ADDR:PORT")]
    radio: Option<Radio>,

    /// Foresee hills, from the SRTM tiles (.hgt or .hgt.zip) or GeoTIFFs in this folder
    #[arg(long, value_name = "FOLDER")]
    terrain: Option<PathBuf>,

    /// The radio's frequency, for --terrain, if no interface has a cell [default: 2437]
    #[arg(long, value_name = "MHZ", value_parser = parse_frequency_mhz)]
    frequency_mhz: Option<f64>,

    /// Link metric [default: speed]
    #[arg(long, value_parser = super::metric::parser())]
    metric: Option<MetricKind>,

    /// Network to offer to the mesh, such as 0.0.0.0/0 on a gateway; repeat for several
    #[arg(long, value_name = "PREFIX", value_parser = checked::<Announcement>)]
    announce: Vec<Announcement>,

    /// Announce a network only while the kernel has a route to it, from the start
    #[arg(long)]
    require_route: bool,

    /// Carry this UDP multicast group across the mesh, or with 255.255.255.255:PORT a broadcast;
    /// repeat for several
    #[arg(long, value_name = "GROUP[:PORT]")]
    multicast: Vec<Group>,

    /// Join the local network on this interface to those groups; repeat for several
    #[arg(long, value_name = "INTERFACE", value_parser = checked::<InterfaceName>)]
    multicast_lan: Vec<InterfaceName>,

    /// IP version of the mesh [default: 4, unless the interfaces have only IPv6 addresses]
    #[arg(long, value_name = "4|6", value_parser = parse_ip_version)]
    ip_version: Option<Family>,

    /// Authenticate every packet with the keys in this file; see `polsr keygen`
    #[arg(long, value_name = "PATH")]
    key_file: Option<PathBuf>,

    /// Control socket for `polsr status` and `polsr events` [default: /run/polsrd.sock]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,

    /// Serve Prometheus metrics on this address
    #[arg(long, value_name = "ADDR:PORT", value_parser = parse_listen_address)]
    prometheus: Option<SocketAddr>,

    /// Forecast how long any path to this address will last, and warn the pilot over MAVLink;
    /// repeat for several. SYSTEM is that aircraft's MAVLink id, for --pilot-screen [default: 1]
    #[arg(long, value_name = "ADDRESS[=SYSTEM]", value_parser = checked::<WatchedAddress>)]
    watch: Vec<WatchedAddress>,

    /// The rate of the stream that a watched path must carry, in kbit/s [default: 1000]
    #[arg(long, value_name = "KBPS", value_parser = clap::value_parser!(u32).range(1..=MOST_WATCH_KBPS))]
    watch_kbps: Option<u32>,

    /// Also send the warnings to a ground station's program on this UDP port, such as
    /// 127.0.0.1:14550; repeat for several
    #[arg(long, value_name = "ADDR:PORT", value_parser = checked::<ScreenAddress>)]
    pilot_screen: Vec<ScreenAddress>,

    /// Sign our MAVLink with the passphrase, or the 64 hexadecimal digits, in this file
    #[arg(long, value_name = "PATH")]
    mavlink_key_file: Option<PathBuf>,

    /// Where --watch keeps the reach that it learns [default: /var/lib/polsr/reach.json]
    #[arg(long, value_name = "FILE")]
    reach_file: Option<PathBuf>,

    /// Record fixes, HELLOs and routes, for `polsr review`, `fit` and `replay`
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

pub fn run(args: &Args) -> Result<()> {
    super::logging::start();
    let load = || load(args).map_err(|error| anyhow!(Keys::hide_in(&format!("{error:#}"))));
    if args.check {
        let config = load()?;
        preflight::check(&config)?;
        return super::output::print(format_args!("The settings are valid.\n{config}"));
    }
    daemon::run(load)
}

fn load(args: &Args) -> Result<Config> {
    let file = args.config.as_deref();
    let mut config =
        file.map(|path| TomlFile::read(path)?.parse::<Config>()).transpose()?.unwrap_or_default();
    args.clone().override_file(&mut config);
    let checked = config.check().and_then(|()| plugins::check_built_in(&config));
    match file {
        Some(path) => checked.with_context(|| path.display().to_string())?,
        None => checked?,
    }
    let key_files = config.key_file.iter().chain(&config.mavlink_key_file);
    for warning in key_files.filter_map(|path| key_file::check_privacy(path)) {
        tracing::warn!("{warning}");
    }
    Ok(config)
}

impl Args {
    fn override_file(self, config: &mut Config) {
        if !self.interface.is_empty() {
            config.select_interfaces(self.interface);
        }
        if let Some(first) = config.interfaces.first_mut() {
            first.address = self.address.or(first.address);
        }
        if self.gps.is_some() || self.position.is_some() {
            (config.gps, config.position) = (self.gps, self.position);
        }
        if !self.announce.is_empty() {
            config.announce = self.announce;
        }
        if !self.multicast.is_empty() {
            config.multicast.groups = self.multicast;
        }
        if !self.multicast_lan.is_empty() {
            config.multicast.lans = self.multicast_lan;
        }
        config.name = self.name.or(config.name.take());
        config.share_position = self.share_position.unwrap_or(config.share_position);
        config.require_route |= self.require_route;
        config.radio = self.radio.unwrap_or(config.radio);
        config.terrain = self.terrain.or(config.terrain.take());
        config.frequency_mhz = self.frequency_mhz.or(config.frequency_mhz);
        config.routing.metric = self.metric.unwrap_or(config.routing.metric);
        config.ip_version = self.ip_version.or(config.ip_version);
        config.key_file = self.key_file.or(config.key_file.take());
        config.socket = self.socket.or(config.socket.take());
        config.prometheus = self.prometheus.or(config.prometheus);
        if !self.watch.is_empty() {
            config.watch = self.watch;
        }
        if !self.pilot_screen.is_empty() {
            config.pilot_screen = self.pilot_screen;
        }
        config.watch_kbps = self.watch_kbps.or(config.watch_kbps);
        config.mavlink_key_file = self.mavlink_key_file.or(config.mavlink_key_file.take());
        config.reach_file = self.reach_file.or(config.reach_file.take());
        config.record.path = self.record.or(config.record.path.take());
        config.kernel.sysctls &= !self.no_sysctls;
    }
}
