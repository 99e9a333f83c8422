//! `polsr events`: follows a running daemon, across its restarts.

mod backlog;
mod news;

use std::{
    io::{self, BufRead, BufReader, ErrorKind},
    net::IpAddr,
    os::unix::net::UnixStream,
    path::{Path, PathBuf},
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use nix::fcntl::{FcntlArg, fcntl};

use self::{backlog::Backlog, news::News};
use super::{output, status::explain};
use crate::daemon::config::{
    paths::{events_socket, usual_socket},
    values::parse_host,
};

const RETRY: Duration = Duration::from_millis(200);
/// A daemon that has said nothing for this long is suspended.
const SILENCE: Duration = Duration::from_secs(2);
/// Lines that are in a pipe already cannot be dropped, so it is made to hold few.
const PIPE_BYTES: i32 = 4096;

const LINES: &str = r#"Lines (ignore any other event or key):
  {"event":"path","to":"10.77.0.1","next_hop":"10.77.0.4","hops":2,"send_kbps":2400,"seconds_left":null}
      each second, and at once when it worsens; send_kbps is 0 with no path, and null if unknown
  {"event":"node","address":"10.77.0.3","state":"lost"}                    or "joined"
      with its name, if it has one; and a lost one with its last position and last_heard_s
  {"event":"watch","address":"10.77.0.1","state":"near","seconds_left":9}
  {"event":"daemon","state":"down"}                                        or "up"
  {"event":"dropped","lines":12}                                           the reader was too slow"#;

/// Follow the mesh as lines of JSON: what each path will carry, who comes and goes, and warnings
#[derive(clap::Args)]
#[command(after_help = LINES)]
pub struct Args {
    /// The daemon's control socket [default: the systemd service's, or else /run/polsrd.sock]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,

    /// Give the path to this node, or to a host behind one; repeat for several [default: every node]
    #[arg(long, value_name = "ADDRESS", value_parser = parse_host)]
    to: Vec<IpAddr>,
}

pub fn run(args: Args) -> Result<()> {
    // Standard output need not be a pipe.
    let _ = fcntl(io::stdout(), FcntlArg::F_SETPIPE_SZ(PIPE_BYTES));
    let backlog = Arc::new(Backlog::default());
    let for_reader = Arc::clone(&backlog);
    thread::Builder::new()
        .spawn(move || for_reader.end(follow(args, &for_reader)))
        .context("cannot start a thread")?;
    loop {
        output::print(backlog.next_line()?)?;
    }
}

/// Returns only for a fault that waiting will not mend.
fn follow(Args { socket, to }: Args, backlog: &Backlog) -> anyhow::Error {
    let mut news = News::new(to);
    loop {
        let socket = socket.clone().unwrap_or_else(usual_socket);
        let error = listen(&socket, &mut news, backlog);
        if matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::InvalidInput) {
            return explain(&socket, &error);
        }
        let lines = news.daemon_is_down();
        if !lines.is_empty() {
            output::warn(format_args!("{}; waiting for it", explain(&socket, &error)));
        }
        backlog.extend(lines);
        thread::sleep(RETRY);
    }
}

fn listen(control_socket: &Path, news: &mut News, backlog: &Backlog) -> io::Error {
    let mut read_all = || {
        let daemon = UnixStream::connect(events_socket(control_socket))?;
        daemon.set_read_timeout(Some(SILENCE))?;
        BufReader::new(daemon).lines().try_for_each(|line| {
            backlog.extend(news.take(Instant::now(), &serde_json::from_str(&line?)?));
            Ok(())
        })
    };
    read_all().err().unwrap_or_else(|| ErrorKind::ConnectionRefused.into())
}
