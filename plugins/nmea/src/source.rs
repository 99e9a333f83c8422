//! The plugin as the daemon sees it.

use polsr_api::{FixSink, FixSource, Task};
use polsr_port::{Access, Input, OpenError, Port};

use crate::live::Live;

/// An open NMEA input.
#[derive(Debug)]
pub struct NmeaSource(Port);

impl NmeaSource {
    /// Opens `input` without waiting for data. Call it inside a tokio runtime.
    pub fn open(input: Input) -> Result<Self, OpenError> {
        Port::open(input, Access::Read).map(Self)
    }
}

impl FixSource for NmeaSource {
    fn run(self: Box<Self>, sink: FixSink) -> Task {
        Box::pin(self.0.run(Box::new(Live::new(sink))))
    }
}
