//! Reads the OLSR messages out of a packet capture.

mod capture;
mod record;
mod text;

use std::{net::IpAddr, time::Duration};

use polsr_core::wire::{Family, Malformed, Packet};

pub use capture::Capture;
pub use record::Record;

/// A UDP datagram to or from OLSR's port.
#[derive(Debug)]
pub struct Datagram {
    /// Counted from 1 over all of the capture's frames, as Wireshark does.
    pub frame: u64,
    /// Since the first frame.
    pub time: Duration,
    pub source: IpAddr,
    pub payload: Vec<u8>,
}

impl Datagram {
    /// Each message, or what is wrong with it. A fault in the framing is the only item.
    pub fn records(&self) -> Vec<Result<Record, Malformed>> {
        match Packet::parse(&self.payload, Family::of(self.source)) {
            Ok(packet) => {
                packet.messages().map(|message| Record::new(self, packet.seq, &message)).collect()
            }
            Err(fault) => vec![Err(fault)],
        }
    }
}
