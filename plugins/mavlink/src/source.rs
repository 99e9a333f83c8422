//! The plugin as the daemon sees it.

use polsr_api::{FixSink, FixSource, Task};
use polsr_port::{Access, Input, OpenError, Port};

use crate::{live::Live, signing::Signing};

/// An open link to an autopilot.
#[derive(Debug)]
pub struct MavlinkSource {
    port: Port,
    system: Option<u8>,
    signing: Signing,
}

impl MavlinkSource {
    /// Follows the vehicle with this `system` id, or else the first heard that gives positions. Call it inside a
    /// tokio runtime.
    pub fn open(input: Input, system: Option<u8>) -> Result<Self, OpenError> {
        Ok(Self {
            port: Port::open(input, Access::ReadWrite)?,
            system,
            signing: Signing::default(),
        })
    }

    /// Signs what we send with this key, if the autopilot does.
    pub fn signing_with(self, key: Option<[u8; 32]>) -> Self {
        Self { signing: Signing::new(key), ..self }
    }
}

impl FixSource for MavlinkSource {
    fn run(self: Box<Self>, sink: FixSink) -> Task {
        Box::pin(self.port.run(Box::new(Live::new(sink, self.system, self.signing))))
    }
}
