//! Starts `polsrd` on a lab's node, and reads its status and its log.

use std::{fs, io, os::unix::net::UnixStream, path::PathBuf, process::Command};

use nix::sys::signal::Signal;
use polsr_lab::{INTERFACE, Lab, Process, address, wait_for, wait_until};
use serde_json::Value;

pub const POLSR: &str = env!("CARGO_BIN_EXE_polsr");
pub const POLSRD: &str = env!("CARGO_BIN_EXE_polsrd");

pub struct Daemon {
    pub process: Process,
    pub socket: PathBuf,
    config: PathBuf,
}

impl Daemon {
    pub fn start(lab: &Lab, node: usize, flags: &[&str]) -> Self {
        Self::start_with(lab, node, |command| command.args(flags))
    }

    /// With this as its config file.
    pub fn configured(lab: &Lab, node: usize, config: &str) -> Self {
        let path = lab.file(&format!("polsrd{node}.toml"));
        fs::write(&path, config).unwrap();
        Self::start_with(lab, node, |command| command.arg("-c").arg(path))
    }

    pub fn start_with(
        lab: &Lab,
        node: usize,
        adjust: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Self {
        Self::start_as(lab, node, lab.nodes[node].command(POLSRD), adjust)
    }

    /// `command` runs some `polsrd` on the node.
    pub fn start_as(
        lab: &Lab,
        node: usize,
        mut command: Command,
        adjust: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Self {
        let [socket, config] = ["sock", "toml"].map(|end| lab.file(&format!("polsrd{node}.{end}")));
        adjust(command.args(["-i", INTERFACE, "--socket"]).arg(&socket));
        Self { process: lab.start(&format!("polsrd{node}"), &mut command), socket, config }
    }

    pub fn on_every_node(lab: &Lab) -> Vec<Self> {
        (0..lab.nodes.len()).map(|node| Self::start(lab, node, &[])).collect()
    }

    /// Daemons on every node of a chain, once its ends reach each other.
    pub fn along(chain: &Lab) -> Vec<Self> {
        let (daemons, last) = (Self::on_every_node(chain), chain.nodes.len() - 1);
        chain.wait_for_ping(0, address(last), last as u8);
        daemons
    }

    /// As [`Daemon::along`], with HELLOs so rare that a short SIGSTOP costs no link.
    pub fn along_at_leisure(chain: &Lab) -> Vec<Self> {
        let last = chain.nodes.len() - 1;
        let start = |node| Self::configured(chain, node, "routing.hello_interval_s = 5");
        let daemons = (0..=last).map(start).collect();
        chain.wait_for_ping(0, address(last), last as u8);
        daemons
    }

    /// Sends SIGHUP, and waits until the daemon has taken or refused its files.
    pub fn reload(&self) {
        let reloads = || self.logged("reloaded the") + self.logged("keeping the old settings");
        let before = reloads();
        self.process.signal(Signal::SIGHUP);
        wait_until("a reload", || reloads() > before);
    }

    pub fn reconfigure(&self, config: &str) {
        fs::write(&self.config, config).unwrap();
        self.reload();
    }

    pub fn tables(&self) -> String {
        self.ask(&[])
    }

    pub fn ask(&self, flags: &[&str]) -> String {
        wait_for("a status", || {
            let output = Command::new(POLSR)
                .args(["status", "--socket"])
                .arg(&self.socket)
                .args(flags)
                .output();
            let output = output.unwrap();
            output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
        })
    }

    /// Straight from the socket, since tests ask too often to start a process each time.
    pub fn status(&self) -> Value {
        wait_for("a status", || {
            let json = io::read_to_string(UnixStream::connect(&self.socket).ok()?).ok()?;
            serde_json::from_str(&json).ok()
        })
    }

    /// As JSON text.
    pub fn faults(&self) -> String {
        self.status()["faults"].to_string()
    }

    pub fn drops(&self, reason: &str) -> u64 {
        self.status()["counters"]["drops"][reason].as_u64().unwrap()
    }

    /// Waits for four more packets to leave, so that what would recur has had its chance.
    pub fn carry_on(&self) {
        let sent = || number(&self.status()["counters"]["packets_sent"]);
        let before = sent();
        wait_until("more packets", || sent() >= before + 4.0);
    }

    pub fn logged(&self, phrase: &str) -> usize {
        self.process.log().matches(phrase).count()
    }

    #[track_caller]
    pub fn wait_for_log(&self, phrase: &str) {
        wait_until(&format!("{phrase:?} in the log"), || self.logged(phrase) > 0);
    }

    #[track_caller]
    pub fn assert_logged_once(&self, phrases: &[&str]) {
        phrases.iter().for_each(|phrase| self.wait_for_log(phrase));
        self.carry_on();
        phrases.iter().for_each(|phrase| assert_eq!(self.logged(phrase), 1, "{phrase}"));
    }

    /// Its link to another node, or `null`.
    pub fn link(&self, neighbour: usize) -> Value {
        let status = self.status();
        let mut links = status["links"].as_array().unwrap().iter();
        links
            .find(|link| link["neighbour"] == address(neighbour).to_string())
            .cloned()
            .unwrap_or_default()
    }
}

/// NaN for `null`, which fails every comparison.
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}
