//! Sends TCs again with the next beats, where few nodes relay them and many packets are lost.
//!
//! Routes are free of loops only while every change spreads. A copy adds bytes and no packet, and
//! whoever had the first drops it as a duplicate.

use std::net::IpAddr;

/// The chance that a flood may have of missing a neighbour.
const MISSED: f64 = 0.03;
const MOST_REPEATS: u8 = 2;
/// A busy mesh has no room for more.
const MOST_BYTES: usize = 600;

#[derive(Debug, Default)]
pub struct Repeats {
    wanted: u8,
    waiting: Vec<Repeat>,
}

#[derive(Debug)]
struct Repeat {
    originator: IpAddr,
    message: Vec<u8>,
    is_sent: bool,
    left: u8,
}

impl Repeats {
    /// Takes the share of our packets that each neighbour hears. About every other one relays too.
    pub fn plan(&mut self, heard: &[f64]) {
        let count = heard.len().max(1) as f64;
        let loss = heard.iter().map(|share| 1.0 - share).sum::<f64>() / count;
        let missed = loss.powf((count / 2.0).max(1.0));
        self.wanted = (0..MOST_REPEATS)
            .filter(|&repeats| missed.powi(i32::from(repeats) + 1) > MISSED)
            .count() as u8;
    }

    /// Takes a TC that has just been queued. It outdates its originator's earlier ones.
    pub fn keep(&mut self, originator: IpAddr, message: &[u8]) {
        self.waiting.retain(|old| old.originator != originator || !old.is_sent);
        let bytes = || self.waiting.iter().map(|old| old.message.len()).sum::<usize>();
        if self.wanted > 0 && bytes() + message.len() <= MOST_BYTES {
            self.waiting.push(Repeat {
                originator,
                message: message.to_vec(),
                is_sent: false,
                left: self.wanted,
            });
        }
    }

    /// What to add to the packet that is leaving.
    pub fn take(&mut self, is_beat: bool) -> Vec<Vec<u8>> {
        let mut due = Vec::new();
        for repeat in &mut self.waiting {
            if std::mem::replace(&mut repeat.is_sent, true) && is_beat {
                repeat.left -= 1;
                due.push(repeat.message.clone());
            }
        }
        self.waiting.retain(|repeat| repeat.left > 0);
        due
    }
}
