//! The flag that says what carries the frames.

use anyhow::{Result, ensure};
use polsr_desk::sim::{Scenario, wifi::Ns3};

use super::progress;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Medium {
    /// Our own model of the radio
    Model,
    /// The 802.11 stack of ns-3, on a wifi preset; needs g++ and libns3-dev
    Ns3,
}

impl Medium {
    /// Builds ns-3's side, if it is asked for.
    pub fn prepare(self, scenario: &Scenario) -> Result<Option<Ns3>> {
        if self == Self::Model {
            return Ok(None);
        }
        ensure!(
            scenario.radio.standard.is_some(),
            "--medium ns3 is 802.11, and the {} preset is not; add --channel wifi-g, or another wifi preset",
            scenario.channel.name()
        );
        progress::spin("building against ns-3", Ns3::build).map(Some)
    }
}
