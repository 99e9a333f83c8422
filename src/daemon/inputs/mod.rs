//! What the plugins tell the router: where we are, and the radios' figures. The terrain too.

mod fixes;
mod land;

use std::{
    collections::BTreeMap,
    task::{Context, Poll},
};

use polsr_api::{
    Cockpit, Notice, Notices, RadioInterface, RadioReceiver, Station, Survey, TimedFix,
};
use polsr_core::{
    olsr::{ChannelTime, Router},
    time::Time,
};
use tokio::sync::watch;
use tracing::info;

use self::{fixes::FixFeed, land::LandFeed};
use super::{
    config::Config,
    kernel::Device,
    process::{Clock, Faults},
};

/// Then the router gets its turn, however fast a source sends.
const MOST_FIGURES: usize = 1024;

pub struct Inputs {
    /// `None` without a source of positions.
    fixes: Option<FixFeed>,
    pub land: LandFeed,
    cockpit: Cockpit,
    radio: RadioReceiver,
    figures: Vec<Station>,
}

impl Inputs {
    pub fn new(
        config: &Config,
        latest_fix: watch::Receiver<Option<TimedFix>>,
        notices: Notices,
        cockpit: Cockpit,
        radio: RadioReceiver,
        faults: Faults,
    ) -> Self {
        if config.gps.is_none() && config.position.is_none() {
            info!("no position given (--gps or --position); routing on plain ETX");
        }
        let fixes = config.gps.clone().map(|gps| FixFeed::new(gps, latest_fix, notices));
        Self { fixes, land: LandFeed::new(config, faults), cockpit, radio, figures: Vec::new() }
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
        if let Some(waypoints) = self.cockpit.take_waypoints() {
            router.set_waypoints(waypoints);
        }
    }

    pub fn set_watch(&self, config: &Config) {
        self.cockpit.set_watching(!config.watch.is_empty());
    }

    /// A survey never wakes the router. It waits for a station's figures, or the next beat.
    pub fn update_surveys(&mut self, now: Time, router: &mut Router) {
        let waiting = std::iter::from_fn(|| self.radio.surveys.try_recv().ok()).take(MOST_FIGURES);
        let latest = BTreeMap::from_iter(waiting.map(|survey| (survey.interface.clone(), survey)));
        for Survey { interface, active_ms, busy_ms, tx_ms } in latest.into_values() {
            if let Some(index) = router.interfaces().iter().position(|it| it.name == interface) {
                router.set_survey(
                    now,
                    index,
                    ChannelTime { active_ms, busy_ms, sending_ms: tx_ms },
                );
            }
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

    pub fn faults(&self) -> impl Iterator<Item = String> {
        let of_notices = self.cockpit.fault().filter(|_| self.cockpit.is_watching());
        self.fixes.as_ref().and_then(FixFeed::fault).into_iter().chain(of_notices)
    }
}
