//! What a packet takes of a shared channel.

use std::time::Duration;

/// A broadcast at 1 Mbit/s, the slowest that 802.11 has and what it uses at 2.4 GHz unless told
/// otherwise: the preamble, the wait for a turn and the headers, and then 8 µs for each byte.
pub fn of(payload_bytes: usize) -> Duration {
    Duration::from_micros(800 + 8 * payload_bytes as u64)
}
