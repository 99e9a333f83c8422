//! `polsr status`: asks a running daemon for its state.

mod tables;
mod watch;

use std::{
    io::{self, ErrorKind, Read},
    os::unix::net::UnixStream,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use polsr_api::Snapshot;

use self::tables::Status;
use crate::daemon::config::paths::usual_socket;

const REPLY_TIMEOUT: Duration = Duration::from_secs(5);

/// Show a running daemon's fix, nodes, links, routes and topology
#[derive(clap::Args)]
pub struct Args {
    /// The daemon's control socket [default: the systemd service's, or else /run/polsrd.sock]
    #[arg(long, value_name = "PATH", default_value_os_t = usual_socket(), hide_default_value = true)]
    socket: PathBuf,

    /// Print JSON, which also holds the counters
    #[arg(long)]
    json: bool,

    /// Print a NetJSON document, for mesh map tools
    #[arg(long, value_name = "DOCUMENT", conflicts_with = "json")]
    netjson: Option<NetJson>,

    /// Refresh every second until interrupted; JSON then takes one line each time
    #[arg(long)]
    watch: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum NetJson {
    /// NetworkGraph: the nodes and links of the whole mesh
    Graph,
    /// NetworkRoutes: this node's routes
    Routes,
}

pub fn run(args: &Args) -> Result<()> {
    if args.watch { watch::watch(|| view(args)) } else { super::output::print(view(args)?) }
}

pub(super) fn snapshot(socket: &Path) -> Result<Snapshot> {
    let reply = fetch(socket).map_err(|error| explain(socket, &error))?;
    serde_json::from_slice(&reply).with_context(|| {
        let path = socket.display();
        format!("the reply from {path} is not that of a running polsrd of this version")
    })
}

fn view(args: &Args) -> Result<String> {
    let snapshot = snapshot(&args.socket)?;
    Ok(match args.netjson {
        Some(NetJson::Graph) => polsr_netjson::graph(&snapshot),
        Some(NetJson::Routes) => polsr_netjson::routes(&snapshot),
        None if args.json && args.watch => serde_json::to_string(&snapshot)? + "\n",
        None if args.json => serde_json::to_string_pretty(&snapshot)? + "\n",
        None => Status(&snapshot).to_string(),
    })
}

fn fetch(socket: &Path) -> io::Result<Vec<u8>> {
    let mut daemon = UnixStream::connect(socket)?;
    daemon.set_read_timeout(Some(REPLY_TIMEOUT))?;
    let mut reply = Vec::new();
    daemon.read_to_end(&mut reply)?;
    Ok(reply)
}

pub(super) fn explain(socket: &Path, error: &io::Error) -> anyhow::Error {
    let path = socket.display();
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::ConnectionRefused => anyhow!(
            "no daemon is listening on {path}; start polsrd, or pass the --socket that it was given"
        ),
        ErrorKind::PermissionDenied => {
            anyhow!("not allowed to open {path}; run this as the user that runs polsrd (sudo)")
        }
        ErrorKind::WouldBlock => {
            anyhow!("no reply on {path} in {REPLY_TIMEOUT:?}; check that polsrd is not suspended")
        }
        _ => anyhow!("cannot read {path}: {error}"),
    }
}
