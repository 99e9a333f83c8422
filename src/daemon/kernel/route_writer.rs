//! Keeps the kernel's routes equal to the router's. It is a task of its own and yields at every
//! write, so HELLOs go out on time while a large change is written.

use std::{
    collections::{BTreeMap, BTreeSet},
    io,
    time::Duration,
};

use tokio::{
    sync::watch,
    task::JoinHandle,
    time::{Instant, timeout_at},
};
use tracing::{info, warn};

use super::route_table::{KernelRoute, RouteTable};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const SLOWEST_RETRY: Duration = Duration::from_secs(30);

pub struct RouteWriter {
    wanted: watch::Sender<BTreeSet<KernelRoute>>,
    task: JoinHandle<()>,
}

impl RouteWriter {
    pub fn spawn(table: RouteTable) -> Self {
        let (wanted, updates) = watch::channel(BTreeSet::new());
        let mirror = Mirror {
            table,
            installed: BTreeSet::new(),
            refused: BTreeMap::new(),
            reported: BTreeSet::new(),
        };
        Self { wanted, task: tokio::spawn(mirror.run(updates)) }
    }

    /// Never waits. A set that is overtaken before it is written is skipped.
    pub fn set(&self, routes: impl IntoIterator<Item = KernelRoute>) {
        self.wanted.send_replace(routes.into_iter().collect());
    }

    /// Returns once all our routes are gone from the kernel.
    pub async fn withdraw(self) {
        drop(self.wanted);
        if let Err(error) = self.task.await {
            warn!("routes may be left in the kernel: {error}");
        }
    }
}

/// What we have put in the kernel, and what it would not take.
struct Mirror {
    table: RouteTable,
    installed: BTreeSet<KernelRoute>,
    refused: BTreeMap<KernelRoute, Retry>,
    /// The error numbers logged so far: one cause often refuses every route.
    reported: BTreeSet<Option<i32>>,
}

struct Retry {
    at: Instant,
    delay: Duration,
}

impl Mirror {
    async fn run(mut self, mut updates: watch::Receiver<BTreeSet<KernelRoute>>) {
        loop {
            let changed = match self.refused.values().map(|retry| retry.at).min() {
                Some(retry_at) => timeout_at(retry_at, updates.changed()).await.unwrap_or(Ok(())),
                None => updates.changed().await,
            };
            if changed.is_err() {
                break;
            }
            let differences = self.differences(&updates.borrow_and_update());
            self.write_all(differences).await;
        }
        self.refused.clear();
        self.write_all(self.differences(&BTreeSet::new())).await;
    }

    /// Additions come first. A new next hop waits behind the old one and takes over in the instant
    /// that the old one is deleted, so no packet finds the destination without a route.
    fn differences(&self, wanted: &BTreeSet<KernelRoute>) -> Vec<KernelRoute> {
        let additions = wanted.difference(&self.installed);
        let deletions = self.installed.difference(wanted);
        additions.chain(deletions).copied().collect()
    }

    async fn write_all(&mut self, differences: Vec<KernelRoute>) {
        self.refused.retain(|route, _| differences.contains(route));
        let now = Instant::now();
        for route in differences {
            if self.refused.get(&route).is_some_and(|retry| retry.at > now) {
                continue;
            }
            match self.add_or_delete(route).await {
                Ok(()) => self.note_success(route),
                Err(error) => self.note_refusal(route, &error, now),
            }
        }
    }

    async fn add_or_delete(&mut self, route: KernelRoute) -> io::Result<()> {
        if self.installed.contains(&route) {
            self.table.delete(route).await?;
            self.installed.remove(&route);
        } else {
            self.table.add(route).await?;
            self.installed.insert(route);
        }
        Ok(())
    }

    fn note_success(&mut self, route: KernelRoute) {
        if self.refused.remove(&route).is_some() && self.refused.is_empty() {
            info!("the kernel accepts our routes again");
            self.reported.clear();
        }
    }

    fn note_refusal(&mut self, route: KernelRoute, error: &io::Error, now: Instant) {
        if self.reported.insert(error.raw_os_error()) {
            let verb = if self.installed.contains(&route) { "delete" } else { "add" };
            warn!("the kernel refused to {verb} the route to {route}: {error}; will retry");
        }
        let doubled = self.refused.get(&route).map(|retry| SLOWEST_RETRY.min(retry.delay * 2));
        let delay = doubled.unwrap_or(FIRST_RETRY);
        self.refused.insert(route, Retry { at: now + delay, delay });
    }
}
