//! The flows' datagrams: sent through the kernel, and followed from hop to hop.

use std::{collections::VecDeque, time::Duration};

use polsr_core::time::Time;

use super::{frame::DATA_PORT, host::Host};
use crate::sim::{
    NodeIndex, Scenario, addresses,
    tally::{Fate, Journey, Tally},
};

/// 85 of these a second are 1 Mbit/s.
const PAYLOAD_BYTES: usize = 1470;
/// A datagram that takes longer, as it may behind a lost ARP request, is too late for video.
pub const LIFETIME: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Traffic {
    /// In order of number, which each carries at the start of its payload.
    in_flight: VecDeque<Datagram>,
    first_number: u64,
}

struct Datagram {
    flow: usize,
    sent: Time,
    second: Option<usize>,
    path: Vec<NodeIndex>,
    /// Its fate if nothing more is heard of it.
    fate: Fate,
}

impl Traffic {
    pub fn send(
        &mut self,
        now: Time,
        scenario: &Scenario,
        flow: usize,
        second: Option<usize>,
        hosts: &[Host],
    ) {
        let ends = &scenario.flows[flow];
        let number = self.first_number + self.in_flight.len() as u64;
        let mut payload = [0; PAYLOAD_BYTES];
        payload[..8].copy_from_slice(&number.to_be_bytes());
        // This fails while the source has no route, which is the fate that it starts with.
        let _ = hosts[ends.from].socket.send_to(&payload, (addresses::of(ends.to), DATA_PORT));
        let second = second.filter(|&second| ends.counts_in(second));
        self.in_flight.push_back(Datagram {
            flow,
            sent: now,
            second,
            path: vec![ends.from],
            fate: Fate::NoRoute,
        });
    }

    fn find(&mut self, payload: &[u8]) -> Option<&mut Datagram> {
        let index = u64::from_be_bytes(*payload.first_chunk()?).checked_sub(self.first_number)?;
        self.in_flight.get_mut(usize::try_from(index).ok()?)
    }

    /// A node sent the datagram on, and `reached` heard it or nobody did.
    pub fn note_hop(&mut self, payload: &[u8], reached: Option<NodeIndex>) {
        let Some(datagram) = self.find(payload).filter(|datagram| datagram.fate == Fate::NoRoute)
        else {
            return;
        };
        match reached {
            Some(node) if datagram.path.contains(&node) => datagram.fate = Fate::Looped,
            Some(_) => {}
            None => datagram.fate = Fate::LostOnRadio,
        }
        datagram.path.extend(reached);
    }

    /// Reads what has arrived at a node's socket.
    pub fn receive(&mut self, host: &Host) {
        let mut number = [0; 8];
        while host.socket.recv(&mut number).is_ok() {
            if let Some(datagram) = self.find(&number) {
                datagram.fate = Fate::Delivered;
            }
        }
    }

    /// Counts the datagrams whose time is up.
    pub fn settle(&mut self, now: Time, tally: &mut Tally) {
        while let Some(datagram) =
            self.in_flight.pop_front_if(|oldest| now - oldest.sent >= LIFETIME)
        {
            self.first_number += 1;
            let Datagram { flow, sent, second, path, fate } = datagram;
            tally.flows[flow].record(Journey {
                fate,
                path: &path,
                sent: sent - Time::ZERO,
                second,
            });
        }
    }
}
