//! `polsr status`: asks a running daemon for its state.

use std::{
    io::{self, ErrorKind, Read},
    os::unix::net::UnixStream,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use polsr_api::Snapshot;

use crate::{daemon::control::DEFAULT_SOCKET, report::status::Status};

const REPLY_TIMEOUT: Duration = Duration::from_secs(5);

/// Show a running daemon's fix, links, routes and topology
#[derive(clap::Args)]
pub struct Args {
    /// The daemon's control socket
    #[arg(long, value_name = "PATH", default_value = DEFAULT_SOCKET)]
    socket: PathBuf,

    /// Print JSON, which also holds the counters
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let reply = fetch(&args.socket).map_err(|error| explain(&args.socket, &error))?;
    let snapshot: Snapshot = serde_json::from_slice(&reply).with_context(|| {
        let path = args.socket.display();
        format!("the reply from {path} is not that of a running polsrd of this version")
    })?;
    if args.json {
        super::print(format_args!("{}\n", serde_json::to_string_pretty(&snapshot)?))
    } else {
        super::print(Status(&snapshot))
    }
}

fn fetch(socket: &Path) -> io::Result<Vec<u8>> {
    let mut daemon = UnixStream::connect(socket)?;
    daemon.set_read_timeout(Some(REPLY_TIMEOUT))?;
    let mut reply = Vec::new();
    daemon.read_to_end(&mut reply)?;
    Ok(reply)
}

fn explain(socket: &Path, error: &io::Error) -> anyhow::Error {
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
