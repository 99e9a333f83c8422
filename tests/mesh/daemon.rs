//! Starts `polsrd` on a lab's node, and asks it for its status as a user would.

use std::{path::PathBuf, process::Command};

use polsr_lab::{INTERFACE, Lab, Process, address, wait_for};
use serde_json::Value;

pub const POLSR: &str = env!("CARGO_BIN_EXE_polsr");

pub struct Daemon {
    pub process: Process,
    pub socket: PathBuf,
}

impl Daemon {
    pub fn start(lab: &Lab, node: usize, flags: &[&str]) -> Self {
        let socket = lab.file(&format!("polsrd{node}.sock"));
        let mut command = lab.nodes[node].command(env!("CARGO_BIN_EXE_polsrd"));
        command.args(["-i", INTERFACE, "--socket"]).arg(&socket).args(flags);
        Self { process: lab.start(&format!("polsrd{node}"), &mut command), socket }
    }

    pub fn on_every_node(lab: &Lab) -> Vec<Self> {
        (0..lab.nodes.len()).map(|node| Self::start(lab, node, &[])).collect()
    }

    pub fn ask(&self, flags: &[&str]) -> String {
        wait_for("a status", || {
            let output = Command::new(POLSR)
                .arg("status")
                .arg("--socket")
                .arg(&self.socket)
                .args(flags)
                .output();
            let output = output.unwrap();
            output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
        })
    }

    pub fn tables(&self) -> String {
        self.ask(&[])
    }

    pub fn status(&self) -> Value {
        serde_json::from_str(&self.ask(&["--json"])).unwrap()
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
