//! `--watch`: keeps the forecasts up to date, and tells the log and the pilot what they say.

mod reach_file;
mod tidings;

use std::{net::SocketAddr, time::Duration};

use polsr_api::{Notice, WatchStatus};
use polsr_core::{
    olsr::{ReachMemory, Router, Watch},
    time::Time,
};

use self::{reach_file::ReachFile, tidings::Tidings};
use crate::daemon::{
    config::{Config, values::WatchedAddress},
    plugins::{Screen, open_screen},
    process::Faults,
};

/// A drone is unplugged more often than it is shut down, and its flash wears.
const SAVE_GAP: Duration = Duration::from_secs(15);

pub struct Watcher {
    watches: Vec<(Watch, Tidings)>,
    screens: Vec<(SocketAddr, Screen)>,
    memory: ReachMemory,
    file: ReachFile,
    next_update: Time,
    next_save: Time,
    faults: Faults,
}

impl Watcher {
    const FAULTS: &str = "watch";
    const SCREEN_FAULTS: &str = "screens";

    /// Fits `watcher` to the config. What it has learned outlives a change of addresses.
    pub fn configure(watcher: &mut Option<Self>, now: Time, config: &Config, faults: &Faults) {
        faults.show(Self::SCREEN_FAULTS, []);
        if config.watch.is_empty() {
            *watcher = None;
            faults.show(ReachFile::FAULTS, []);
            return faults.show(Self::FAULTS, []);
        }
        let Self { watches, screens, .. } = watcher.get_or_insert_with(|| {
            let (file, memory) = ReachFile::open(config.reach_path().into(), faults.clone());
            let (watches, screens, faults) = (Vec::new(), Vec::new(), faults.clone());
            Self { watches, screens, memory, file, next_update: now, next_save: now, faults }
        });
        let (lead, mut old) =
            (config.watch_lead.unwrap_or(Watch::DEFAULT_LEAD), std::mem::take(watches));
        for &watched @ WatchedAddress(address, _) in &config.watch {
            let same = old.extract_if(.., |(watch, _)| watch.status().address == address).next();
            let mut watch = same.map_or_else(|| Watch::new(address, lead), |(watch, _)| watch);
            (watch.lead, watch.stream_kbps) = (lead, config.stream_kbps());
            watches.push((watch, Tidings::new(watched)));
        }
        let addresses = config.pilot_screen.iter().map(|screen| screen.0);
        *screens = addresses.map(|to| (to, open_screen(to, config.mavlink_key))).collect();
    }

    pub fn statuses(&self) -> impl Iterator<Item = WatchStatus> {
        self.watches.iter().map(|(watch, _)| watch.status())
    }

    pub fn memory(&self) -> &ReachMemory {
        &self.memory
    }

    /// Later than it is due, since the loop usually wakes for a beat by then.
    pub fn deadline(&self) -> Time {
        self.next_update + Watch::INTERVAL
    }

    /// Tells the screens what is new, and gives the same for the autopilot.
    pub fn update(&mut self, now: Time, router: &Router) -> Vec<Notice> {
        let mut notices = Vec::new();
        if now < self.next_update {
            return notices;
        }
        self.next_update = now + Watch::INTERVAL;
        self.check_family(router);
        self.memory.learn(router);
        let are_several = self.watches.len() > 1;
        for (watch, tidings) in &mut self.watches {
            let alert = watch.update(now, router, &self.memory);
            let Some(notice) = tidings.tell(alert, watch.status()) else { continue };
            let named = tidings.naming(&notice);
            let faults = self.screens.iter_mut().filter_map(|(address, screen)| {
                let error = screen(tidings.system(), &named).err()?;
                Some(format!("cannot reach the pilot's screen at {address} ({error})"))
            });
            self.faults.report(Self::SCREEN_FAULTS, faults);
            notices.push(if are_several { tidings.hinting(&notice) } else { notice });
        }
        if self.next_save <= now {
            self.next_save = now + SAVE_GAP;
            self.file.save(&self.memory);
        }
        notices
    }

    /// Without `ip_version`, only the interfaces' addresses show the mesh's.
    fn check_family(&self, router: &Router) {
        let foreign = self.statuses().map(|status| status.address).filter(|address| {
            router.interfaces().iter().any(|ours| ours.address.is_ipv4() != address.is_ipv4())
        });
        let faults = foreign.map(|address| {
            format!("{address} cannot be watched, as the mesh is of the other IP version")
        });
        self.faults.report(Self::FAULTS, faults);
    }

    pub fn stop(self) {
        self.file.close(&self.memory);
    }
}
