//! What an autopilot's link can tell the daemon, beyond positions.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Position;

/// Clones share it. A source that is no autopilot leaves it alone.
#[derive(Debug, Clone, Default)]
pub struct Cockpit(Arc<Mutex<State>>);

#[derive(Debug, Default)]
struct State {
    is_watching: bool,
    waypoints: Option<Vec<Position>>,
    fault: Option<String>,
}

impl Cockpit {
    /// Only a daemon that watches an address has a use for the mission.
    pub fn set_watching(&self, is_watching: bool) {
        self.state().is_watching = is_watching;
    }

    pub fn is_watching(&self) -> bool {
        self.state().is_watching
    }

    /// Those that are yet to be flown to, or none unless the autopilot is flying its mission.
    pub fn set_waypoints(&self, waypoints: Vec<Position>) {
        self.state().waypoints = Some(waypoints);
    }

    /// `None` if they have not changed.
    pub fn take_waypoints(&self) -> Option<Vec<Position>> {
        self.state().waypoints.take()
    }

    /// Why notices may not reach the pilot. The source logs it.
    pub fn set_fault(&self, fault: Option<String>) {
        self.state().fault = fault;
    }

    pub fn fault(&self) -> Option<String> {
        self.state().fault.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
