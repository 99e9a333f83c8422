//! The OLSR traffic at one node, as `polsr decode` and tshark read it.

use std::{path::PathBuf, process::Command};

use polsr_lab::{INTERFACE, Lab, Process, wait_until};
use serde_json::Value;

use crate::daemon::POLSR;

pub struct Capture {
    dumpcap: Process,
    file: PathBuf,
}

impl Capture {
    pub fn start(lab: &Lab, node: usize) -> Self {
        let file = lab.file("mesh.pcapng");
        let mut dumpcap = lab.nodes[node].command("dumpcap");
        dumpcap.args(["-i", INTERFACE, "-f", "udp port 698", "-w"]).arg(&file);
        let dumpcap = lab.start("dumpcap", &mut dumpcap);
        wait_until("the capture to start", || dumpcap.log().contains("File:"));
        Self { dumpcap, file }
    }

    pub fn messages(&self) -> Vec<Value> {
        let lines = stdout(Command::new(POLSR).args(["decode", "--json"]).arg(&self.file));
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// tshark must see as many messages as we do, and no fault in any.
    pub fn assert_well_formed(mut self) {
        self.dumpcap.stop();
        let dissection = stdout(Command::new("tshark").args(["-n", "-V", "-r"]).arg(&self.file));
        assert_eq!(dissection.matches("Message Sequence Number").count(), self.messages().len());
        for mark in ["Malformed", "Expert Info (Error", "Expert Info (Warning"] {
            assert!(!dissection.contains(mark), "{dissection}");
        }
    }
}

fn stdout(command: &mut Command) -> String {
    String::from_utf8(command.output().unwrap().stdout).unwrap()
}
