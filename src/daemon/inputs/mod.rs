//! What the plugins tell the router: where we are, and the radios' figures.

mod fixes;

use std::task::{Context, Poll};

use polsr_api::{Notice, Notices, RadioInterface, RadioReceiver, Station, TimedFix};
use polsr_core::{olsr::Router, time::Time};
use tokio::sync::watch;
use tracing::info;

use self::fixes::FixFeed;
use super::{config::Config, kernel::Device, process::Clock};

/// Then the router gets its turn, however fast a source sends.
const MOST_FIGURES: usize = 1024;

pub struct Inputs {
    /// `None` without a source of positions.
    fixes: Option<FixFeed>,
    radio: RadioReceiver,
    figures: Vec<Station>,
}

impl Inputs {
    pub fn new(
        config: &Config,
        latest_fix: watch::Receiver<Option<TimedFix>>,
        notices: Notices,
        radio: RadioReceiver,
    ) -> Self {
        if config.gps.is_none() && config.position.is_none() {
            info!("no position given (--gps or --position); routing on plain ETX");
        }
        let fixes = config.gps.clone().map(|gps| FixFeed::new(gps, latest_fix, notices));
        Self { fixes, radio, figures: Vec::new() }
    }

    /// Tells the source of figures which radios to ask.
    pub fn set_devices(&self, devices: &[Device]) {
        let radio = |each: &Device| RadioInterface { name: each.name.clone(), index: each.index };
        self.radio.interfaces.send_replace(devices.iter().map(radio).collect());
    }

    pub fn update_fix(&mut self, now: Time, clock: Clock, router: &mut Router) {
        if let Some(fixes) = &mut self.fixes {
            fixes.update(router, clock, now);
        }
    }

    /// Keeps what has come for [`Inputs::take_figures`], and asks to be woken when there is more.
    pub fn collect_figures(&mut self, context: &mut Context) {
        while let Poll::Ready(Some(station)) = self.radio.stations.poll_recv(context) {
            self.figures.push(station);
            if self.figures.len() >= MOST_FIGURES {
                return context.waker().wake_by_ref();
            }
        }
    }

    pub fn take_figures(&mut self) -> Vec<Station> {
        std::mem::take(&mut self.figures)
    }

    /// Goes back the way that the fixes come.
    pub fn tell_pilot(&self, notice: Notice) {
        if let Some(fixes) = &self.fixes {
            fixes.tell_pilot(notice);
        }
    }

    pub fn fault(&self) -> Option<String> {
        self.fixes.as_ref().and_then(FixFeed::fault)
    }
}
