//! `--watch`: keeps the forecast up to date, and tells the log and the pilot what it says.

mod reach_file;

use std::{net::IpAddr, time::Duration};

use polsr_api::{Notice, Severity, WatchStatus};
use polsr_core::{
    olsr::{Alert, ReachMemory, Router, Watch},
    time::Time,
};
use tracing::{info, warn};

use self::reach_file::ReachFile;
use crate::daemon::{config::Config, process::Faults};

/// A drone is unplugged more often than it is shut down, and its flash wears.
const SAVE_GAP: Duration = Duration::from_secs(15);

pub struct Watcher {
    watch: Watch,
    memory: ReachMemory,
    file: ReachFile,
    next_update: Time,
    next_save: Time,
    faults: Faults,
}

impl Watcher {
    const FAULTS: &str = "watch";

    /// Fits `watcher` to the config. What it has learned outlives a change of address.
    pub fn configure(watcher: &mut Option<Self>, now: Time, config: &Config, faults: &Faults) {
        let lead = config.watch_lead.unwrap_or(Watch::DEFAULT_LEAD);
        match (config.watch.map(|address| address.0), &mut *watcher) {
            (None, _) => {
                *watcher = None;
                faults.show(ReachFile::FAULTS, []);
                faults.show(Self::FAULTS, []);
            }
            (Some(address), Some(Self { watch, .. })) if watch.status().address == address => {
                watch.lead = lead
            }
            (Some(address), Some(Self { watch, .. })) => *watch = Watch::new(address, lead),
            (Some(address), None) => {
                let (file, memory) = ReachFile::open(config.reach_path().into(), faults.clone());
                let watch = Watch::new(address, lead);
                let (next_update, next_save, faults) = (now, now, faults.clone());
                *watcher = Some(Self { watch, memory, file, next_update, next_save, faults });
            }
        }
    }

    pub fn status(&self) -> WatchStatus {
        self.watch.status()
    }

    /// Later than it is due, since the loop usually wakes for a beat by then.
    pub fn deadline(&self) -> Time {
        self.next_update + Watch::INTERVAL
    }

    /// Gives what the pilot should be told.
    pub fn update(&mut self, now: Time, router: &Router) -> Option<Notice> {
        if now < self.next_update {
            return None;
        }
        self.next_update = now + Watch::INTERVAL;
        self.check_family(router);
        self.memory.learn(router);
        let alert = self.watch.update(now, router, &self.memory);
        if self.next_save <= now {
            self.next_save = now + SAVE_GAP;
            self.file.save(&self.memory);
        }
        let (severity, text) = tell_log(alert?, self.status().address);
        Some(Notice { severity, text: format!("Mesh link: {text}") })
    }

    /// Without `ip_version`, only the interfaces' addresses show the mesh's.
    fn check_family(&self, router: &Router) {
        let address = self.status().address;
        let is_foreign =
            router.interfaces().iter().any(|ours| ours.address.is_ipv4() != address.is_ipv4());
        let fault = is_foreign.then(|| {
            format!("{address} cannot be watched, as the mesh is of the other IP version")
        });
        self.faults.report(Self::FAULTS, fault);
    }

    pub fn stop(self) {
        self.file.close(&self.memory);
    }
}

/// Gives the same for the pilot, who has 50 characters and knows the address.
fn tell_log(alert: Alert, address: IpAddr) -> (Severity, String) {
    match alert {
        Alert::Near { seconds_left: 0 } => {
            warn!("the path to {address} is failing now");
            (Severity::Warning, "failing now".into())
        }
        Alert::Near { seconds_left } => {
            warn!("the path to {address} will be lost in about {seconds_left} s");
            (Severity::Warning, format!("loss in {seconds_left} s"))
        }
        Alert::Passed => {
            info!("the danger to the path to {address} has passed");
            (Severity::Notice, "danger passed".into())
        }
    }
}
