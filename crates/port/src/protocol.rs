//! A port's contract with the protocol spoken on it.

use std::net::SocketAddr;

pub trait Protocol: Send {
    /// Takes the next bytes, which may begin and end anywhere. There is a `sender` only where
    /// there can be several.
    fn receive(&mut self, bytes: &[u8], sender: Option<SocketAddr>) -> Outcome;

    /// Whether each message ends with a line feed, as far as the bytes so far show.
    fn speaks_in_lines(&self) -> bool {
        false
    }

    /// What to send a UDP server every second, so that it knows where we are.
    fn greeting(&mut self) -> Vec<u8> {
        Vec::new()
    }
}

/// What came of some bytes.
#[derive(Debug, Default)]
pub struct Outcome {
    pub gave_fix: bool,
    /// The rest of a message is still on the wire.
    pub mid_message: bool,
    /// For whoever sent the bytes. It is dropped if it cannot go at once.
    pub reply: Vec<u8>,
}
