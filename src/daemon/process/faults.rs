//! The faults that hold now. Every task has a handle, and `polsr status` lists them.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use tracing::warn;

/// The remedy for any refusal that comes from a lack of privilege.
pub const GAIN_PRIVILEGES: &str = "run polsrd as root (sudo), or give it the capabilities: \
    sudo setcap cap_net_admin,cap_net_bind_service,cap_net_raw+ep \"$(command -v polsrd)\"";

/// By what found them.
type Standing = BTreeMap<&'static str, Vec<String>>;

#[derive(Debug, Clone, Default)]
pub struct Faults(Arc<Mutex<Standing>>);

impl Faults {
    /// Logs those of `faults` that did not hold when `source` last looked. A remedy in brackets may
    /// change while the fault stays the same.
    pub fn report(&self, source: &'static str, faults: impl IntoIterator<Item = String>) {
        let faults: Vec<_> = faults.into_iter().collect();
        let before = self.lock().insert(source, faults.clone()).unwrap_or_default();
        for fault in faults {
            if before.iter().all(|old| old.split(" (").next() != fault.split(" (").next()) {
                warn!("{fault}");
            }
        }
    }

    /// For a source that writes its own log lines.
    pub fn show(&self, source: &'static str, faults: impl IntoIterator<Item = String>) {
        self.lock().insert(source, Vec::from_iter(faults));
    }

    pub fn list(&self) -> Vec<String> {
        self.lock().values().flatten().cloned().collect()
    }

    fn lock(&self) -> MutexGuard<'_, Standing> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
