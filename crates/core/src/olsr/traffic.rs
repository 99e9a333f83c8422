//! Tells from a count of packets whether an interface is sending data. Every host judges alike.

use std::time::Duration;

use crate::time::Time;

/// Just under the usual beat, so that a host which is awake for that needs no timer for this.
const READING_GAP: Duration = Duration::from_millis(400);
/// In two readings. Fewer may be only ARP.
const FEWEST_PACKETS: u64 = 3;
/// A stream may pause between bursts.
const HOLD: Duration = Duration::from_secs(3);

#[derive(Debug, Default)]
pub struct TrafficMeter {
    next_reading: Time,
    /// The count at the last reading, and at the one before.
    counts: Option<[u64; 2]>,
    sending_until: Time,
}

impl TrafficMeter {
    pub fn is_due(&self, now: Time) -> bool {
        self.next_reading <= now
    }

    /// Takes the count of all packets sent so far, less the router's own.
    pub fn read(&mut self, now: Time, packets: u64) -> bool {
        self.next_reading = now + READING_GAP;
        let [last, before] = self.counts.unwrap_or([packets; 2]);
        self.counts = Some([packets, last]);
        if packets.wrapping_sub(before).cast_signed() >= FEWEST_PACKETS.cast_signed() {
            self.sending_until = now + HOLD;
        }
        now < self.sending_until
    }
}
