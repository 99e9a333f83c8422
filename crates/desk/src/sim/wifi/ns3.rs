//! ns-3 as the channel. It is a C++ library, so `ns3.cc` is built against it and run as a child.

use std::{
    collections::VecDeque,
    fs,
    io::{BufRead, BufReader, BufWriter, Write},
    process::{Child, ChildStdin, ChildStdout, Command, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use polsr_core::time::Time;
use rand::RngExt;
use tempfile::TempDir;

use super::{
    air::{Air, Class, Frame, FrameId, Outcome},
    driver::{Counts, Spent},
    rates::{FADING_M, SNR_AT_RANGE_DB, Standard},
};
use crate::sim::{
    NodeIndex,
    random::{RunSeed, Stream},
    world::World,
};

const SOURCE: &str = include_str!("ns3.cc");
const PROGRAM: &str = "polsr-ns3";
const LIBRARIES: [&str; 5] = ["core", "network", "mobility", "propagation", "wifi"];
const INSTALL: &str = "--medium ns3 needs ns-3 3.37 and a C++ compiler; on Debian 12, run: \
                       sudo apt install g++ libns3-dev";
const STOPPED: &str = "ns-3 has stopped";
const OUT_OF_REACH_DB: f64 = -99.0;

/// The built program, which is removed when this is dropped.
pub struct Ns3 {
    folder: TempDir,
}

impl Ns3 {
    /// Takes some seconds.
    pub fn build() -> Result<Self> {
        let folder = TempDir::new().context("cannot make a temporary folder; check TMPDIR")?;
        fs::write(folder.path().join("ns3.cc"), SOURCE)?;
        let built = Command::new("g++")
            .args(["-std=c++17", "-O1", "ns3.cc", "-o", PROGRAM])
            .args(LIBRARIES.map(|name| format!("-lns3-{name}")))
            .current_dir(&folder)
            .output()
            .with_context(|| format!("{INSTALL}\ncannot run g++"))?;
        let complaints = String::from_utf8_lossy(&built.stderr);
        let first = complaints.lines().find(|line| line.contains("error")).unwrap_or(&complaints);
        ensure!(built.status.success(), "{INSTALL}\ng++ said: {first}");
        Ok(Self { folder })
    }

    pub(super) fn start(&self, standard: Standard, nodes: usize, seed: RunSeed) -> Result<Session> {
        let seed: u32 = seed.rng(Stream::Control, 0).random();
        let mut child = Command::new(self.folder.path().join(PROGRAM))
            .arg(match standard {
                Standard::A => "a",
                Standard::G => "g",
                Standard::G6 => "g6",
                Standard::N => "n",
            })
            .args([nodes.to_string(), FADING_M.to_string(), seed.to_string()])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot start ns-3; check that programs may run from TMPDIR")?;
        let (orders, replies) = child.stdin.take().zip(child.stdout.take()).context(STOPPED)?;
        Ok(Session {
            child,
            orders: BufWriter::new(orders),
            replies: BufReader::new(replies),
            now: Time::ZERO,
            outcomes: VecDeque::new(),
            counts: Vec::new(),
            spent: Vec::new(),
        })
    }
}

pub(super) struct Session {
    child: Child,
    orders: BufWriter<ChildStdin>,
    replies: BufReader<ChildStdout>,
    now: Time,
    outcomes: VecDeque<(FrameId, Outcome)>,
    counts: Vec<(NodeIndex, NodeIndex, Counts)>,
    spent: Vec<Spent>,
}

impl Session {
    fn read_replies(&mut self) -> Result<()> {
        self.orders.flush().context(STOPPED)?;
        let mut line = String::new();
        loop {
            line.clear();
            ensure!(self.replies.read_line(&mut line)? > 0, STOPPED);
            if let Some(fields) = line.strip_prefix("station ") {
                self.counts
                    .push(parse_station(fields).with_context(|| format!("ns-3 said {line:?}"))?);
                continue;
            }
            let mut words = line.split_ascii_whitespace();
            let (kind, mut number) = (words.next(), || words.next()?.parse::<u64>().ok());
            self.outcomes.push_back(match (kind, number(), number()) {
                (Some("spent"), Some(busy_ns), Some(sending_ns)) => {
                    let [busy, sending] = [busy_ns, sending_ns].map(Duration::from_nanos);
                    self.spent.push(Spent { busy, sending });
                    continue;
                }
                (Some("heard"), Some(id), Some(node)) => (id, Outcome::HeardBy(node as usize)),
                (Some("failed"), Some(id), None) => (id, Outcome::Failed),
                (Some("dropped"), Some(id), None) => (id, Outcome::Dropped),
                (Some("at"), Some(now_ns), None) => {
                    self.now = Time::ZERO + Duration::from_nanos(now_ns);
                    return Ok(());
                }
                _ => bail!("ns-3 said {line:?}"),
            });
        }
    }
}

fn parse_station(fields: &str) -> Option<(NodeIndex, NodeIndex, Counts)> {
    let mut words = fields.split_ascii_whitespace();
    let [node, peer, packets, retries, failed] =
        [(); 5].map(|()| words.next()?.parse::<u64>().ok());
    let [snr_db, mbps] = [(); 2].map(|()| words.next()?.parse().ok());
    let counts = Counts { snr_db, mbps, packets: packets?, retries: retries?, failed: failed? };
    Some((node? as NodeIndex, peer? as NodeIndex, counts))
}

impl Air for Session {
    fn set_levels(&mut self, world: &World) -> Result<()> {
        for (a, b) in (0..world.node_count()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let snr_db = world.margin_db(a, b).map_or(OUT_OF_REACH_DB, |db| SNR_AT_RANGE_DB + db);
            writeln!(self.orders, "level {a} {b} {snr_db:.2}").context(STOPPED)?;
        }
        Ok(())
    }

    fn send(&mut self, id: FrameId, Frame { from, to, bytes, class }: Frame) -> Result<()> {
        let to = to.map_or(-1, |to| to as i64);
        let priority = if class == Class::Voice { 6 } else { 0 };
        writeln!(self.orders, "send {id} {from} {to} {bytes} {priority}").context(STOPPED)
    }

    fn run(&mut self, end: Time) -> Result<Option<(Time, FrameId, Outcome)>> {
        if self.outcomes.is_empty() && self.now < end {
            writeln!(self.orders, "run {}", (end - Time::ZERO).as_nanos()).context(STOPPED)?;
            self.read_replies()?;
        }
        Ok(self.outcomes.pop_front().map(|(id, outcome)| (self.now, id, outcome)))
    }

    fn survey(&mut self) -> Result<Vec<Spent>> {
        writeln!(self.orders, "survey").context(STOPPED)?;
        self.read_replies()?;
        Ok(std::mem::take(&mut self.spent))
    }

    fn take_counts(&mut self) -> Result<Vec<(NodeIndex, NodeIndex, Counts)>> {
        writeln!(self.orders, "count").context(STOPPED)?;
        self.read_replies()?;
        Ok(std::mem::take(&mut self.counts))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // It may have stopped already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
