//! `polsrd`: hosts the router on real sockets, the real clock and the kernel's routing table.
//!
//! ```text
//!  plugins ─► inputs ─┐             ┌─► kernel: routes, sysctls
//!                     ├─► router ───┼─► air
//!  air: packets ──────┘             └─► outputs: log, forecasts, events, recording
//! ```
//!
//! [`multicast`] joins the core's relay to the air and to programs. Each part owns its state, and [`node`] alone joins them. The router has one thread to itself.
//! The plugins share another, and signals and the kernel's events come by a third.

mod air;
pub mod config;
mod event_loop;
mod inputs;
pub mod kernel;
mod multicast;
mod node;
mod orders;
pub mod outputs;
pub mod plugins;
pub mod preflight;
pub mod process;

use anyhow::{Context, Result};
use polsr_api::{FixSink, RadioSink, SnapshotSource};

use self::{
    air::Air,
    config::Config,
    inputs::Inputs,
    kernel::{Kernel, Netlink},
    node::Node,
    outputs::{Outputs, bulletins::Bulletins},
    plugins::Plugins,
    process::{Clock, Faults, InstanceLock},
};

/// Routes until SIGTERM or SIGINT. `load` gives a checked config, at the start and on each SIGHUP.
pub fn run(load: impl Fn() -> Result<Config>) -> Result<()> {
    let (config, clock, faults) = (load()?, Clock::start(), Faults::default());
    let netlink = Netlink::connect()?;
    let (orders, _listening) = orders::listen(netlink.port()?)?;
    let ((fixes, latest_fix), (radio, figures)) = (FixSink::channel(), RadioSink::channel());
    let (snapshots, requests) = SnapshotSource::channel();
    let (notices, cockpit) = (fixes.notices().clone(), fixes.cockpit().clone());
    let bulletins = Bulletins::default();

    // The kernel comes last: a daemon that cannot start must leave it as it found it.
    let air = Air::open(faults.clone())?;
    let _only_instance = InstanceLock::acquire()?;
    let plugins = Plugins::open(&config, &faults, fixes, radio, snapshots, bulletins.clone())?;
    let outputs = Outputs::open(&config, clock, faults.clone(), latest_fix.clone(), bulletins)?;
    let kernel = Kernel::take_over(netlink, &config, faults.clone())?;
    let inputs = Inputs::new(&config, latest_fix, notices, cockpit, figures, faults.clone());

    let mut node = Node::start(config, clock, faults, inputs, air, kernel, outputs)?;
    let _running = plugins.start()?;
    let outcome = event_loop::run(&mut node, orders, requests, load);
    node.stop();
    outcome.context("cannot wait for packets")
}
