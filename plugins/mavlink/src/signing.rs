//! An autopilot that signs its frames drops those that are not signed, so ours must be.

use tracing::warn;

use crate::envelope::{Envelope, Key};

const NO_KEY: &str = "the autopilot signs its MAVLink and may drop our unsigned warnings; give its \
    key with --mavlink-key-file";
const WRONG_KEY: &str = "the autopilot signs its MAVLink with another key than that of \
    --mavlink-key-file, and may drop our warnings";

#[derive(Default)]
pub struct Signing {
    key: Option<Key>,
    /// The last that the autopilot or we used. Our own clock may be years out, and if it ran ahead
    /// the autopilot would follow it, and shut the ground station out.
    time: Option<u64>,
    fault: Option<&'static str>,
}

impl Signing {
    pub fn new(key: Option<Key>) -> Self {
        Self { key, ..Self::default() }
    }

    /// Takes a heartbeat of our autopilot.
    pub fn hear(&mut self, envelope: &Envelope) {
        let theirs = self.key.as_ref().and_then(|key| envelope.signed_at(key));
        self.time = theirs.map(|theirs| theirs.max(self.time.unwrap_or(0)));
        let fault = (envelope.is_signed() && theirs.is_none()).then_some(if self.key.is_some() {
            WRONG_KEY
        } else {
            NO_KEY
        });
        if std::mem::replace(&mut self.fault, fault) != fault {
            fault.inspect(|fault| warn!("{fault}"));
        }
    }

    /// For a peer whose time we never hear.
    pub fn set_time(&mut self, time: u64) {
        self.time = self.time.max(Some(time));
    }

    /// The key and the time for our next frame, unless it goes unsigned.
    pub fn next(&mut self) -> Option<(&Key, u64)> {
        self.time = self.time.map(|time| time + 1);
        self.key.as_ref().zip(self.time)
    }

    pub fn fault(&self) -> Option<&'static str> {
        self.fault
    }
}

impl std::fmt::Debug for Signing {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Signing").finish_non_exhaustive()
    }
}
