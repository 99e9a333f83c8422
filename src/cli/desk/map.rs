//! `polsr map`: serves the live map of a running daemon's mesh.

use std::{net::SocketAddr, path::PathBuf, sync::mpsc, thread, time::Duration};

use anyhow::{Context, Result, ensure};
use polsr_desk::{
    map::{self, Live, Plan, Server},
    sim::{Adjustments, Scenario},
};

use crate::{
    cli::{
        output::{print, warn},
        status,
    },
    daemon::config::{paths::usual_socket, values::parse_listen_address},
};

/// Between two requests to the daemon, however many pages are open.
const GAP: Duration = Duration::from_millis(300);

const EXAMPLES: &str = "\
Examples:
  polsr map --demo configs/search.toml
  sudo polsr map --listen 0.0.0.0:9699 --plan flightlogs/field-survey.plan";

/// Serve a live map of the mesh to a browser: the aircraft, their links, and what will fail next
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The daemon's control socket [default: the systemd service's, or else /run/polsrd.sock]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,

    /// Where to serve it; whoever can reach this address sees every position
    #[arg(long, value_name = "ADDR:PORT", default_value = "127.0.0.1:9699", value_parser = parse_listen_address)]
    listen: SocketAddr,

    /// Answer to this host name too, beside localhost and our addresses; repeat for several
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,

    /// Shade the hills, from the elevation tiles in this folder
    #[arg(long, value_name = "FOLDER")]
    terrain: Option<PathBuf>,

    /// Draw this mission plan; repeat for several
    #[arg(long, value_name = "FILE")]
    plan: Vec<PathBuf>,

    /// In place of a daemon, replay this scenario or plan in real time
    #[arg(long, value_name = "SCENARIO.toml", conflicts_with = "socket")]
    demo: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let Args { socket, listen, allow_host, terrain, plan, demo } = args;
    if let Some(folder) = &terrain {
        ensure!(folder.is_dir(), "{} is not a folder; give that of the tiles", folder.display());
    }
    let plans = read_plans(&plan)?;
    let adjustments = Adjustments { terrain: terrain.clone(), ..Adjustments::default() };
    let demo = demo.map(|path| Scenario::load(&[path], &adjustments)).transpose()?;
    demo.iter().flat_map(|scenario| &scenario.warnings).for_each(warn);

    let (live, server) =
        (Live::new(plans, terrain.filter(|_| demo.is_none())), Server::bind(listen)?);
    let address = server.address()?;
    let shown = match address.ip().is_unspecified() {
        true => format!("localhost:{}/, and on this computer's other addresses", address.port()),
        false => format!("{address}/"),
    };
    print(format_args!("The map is at http://{shown} until you press Ctrl-C.\n"))?;

    let ((served, ended), board) = (mpsc::channel(), live.board());
    let fed = served.clone();
    thread::spawn(move || served.send(server.serve(board, allow_host).map(drop)));
    thread::spawn(move || match demo {
        Some(scenario) => fed.send(map::fly_demo(&scenario, live)),
        None => follow(socket, live),
    });
    ended.recv().context("the map has stopped")?
}

pub(super) fn read_plans(paths: &[PathBuf]) -> Result<Vec<Plan>> {
    let each = paths.iter().map(|path| {
        let (plan, warnings) = Plan::read(path)?;
        warnings.iter().for_each(warn);
        Ok(plan)
    });
    each.collect()
}

fn follow(socket: Option<PathBuf>, mut live: Live) -> ! {
    let mut was_down = false;
    loop {
        let answer = status::snapshot(&socket.clone().unwrap_or_else(usual_socket));
        if let (false, Err(error)) = (std::mem::replace(&mut was_down, answer.is_err()), &answer) {
            warn(format_args!("{error:#}; waiting for it"));
        }
        live.take(answer).iter().for_each(warn);
        thread::sleep(GAP);
    }
}
