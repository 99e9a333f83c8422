//! `polsr decode`: prints the OLSR messages in a capture.

use std::path::PathBuf;

use anyhow::{Context, Result};
use polsr_desk::decode::Capture;

use crate::cli::output::{print, warn};

/// Print the OLSR messages in a packet capture
#[derive(clap::Args)]
pub struct Args {
    /// A pcap or pcapng file
    capture: PathBuf,

    /// Print JSON, one message a line
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let name = args.capture.display();
    let mut capture = Capture::open(&args.capture)?;
    let mut found = false;
    while let Some(datagram) = capture.next_datagram().with_context(|| name.to_string())? {
        found = true;
        for record in datagram.records() {
            match record {
                Ok(record) if args.json => {
                    print(format_args!("{}\n", serde_json::to_string(&record)?))?
                }
                Ok(record) => print(record)?,
                Err(fault) => warn(format_args!(
                    "frame {} from {} is malformed: {fault}",
                    datagram.frame, datagram.source
                )),
            }
        }
    }
    if !found {
        warn(format_args!("{name} holds no OLSR traffic (UDP port 698)"));
    }
    Ok(())
}
