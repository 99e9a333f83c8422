//! Joins the radios to their cells, and rejoins any that has left. It looks on a beat, since no one
//! kind of event tells of a lost carrier, a changed mode and a changed channel.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use tokio::{
    signal::unix::{SignalKind, signal},
    time::timeout,
};
use tracing::{info, warn};

use super::{network_manager, radio::Radio};
use crate::daemon::{
    kernel::{Netlink, interfaces::devices::Link},
    process::tasks,
};

const LOOK_GAP: Duration = Duration::from_millis(500);
/// After a join that failed.
const RETRY_GAP: Duration = Duration::from_secs(5);

/// Joins each once. One that fails does not hold back the others.
pub fn join(radios: &[Radio]) -> Result<()> {
    tasks::runtime()?.block_on(async {
        let (mut links, mut faults) = (Netlink::connect()?, Vec::new());
        for radio in radios {
            faults.extend(radio.join(&mut links).await.err().map(|fault| format!("{fault:#}")));
        }
        if !faults.is_empty() {
            bail!(faults.join("\n"));
        }
        Ok(())
    })
}

/// Runs until a signal ends the process, and leaves the radios as they are then. `load` is called
/// at the start and on each SIGHUP.
pub fn keep(load: impl Fn() -> Result<Vec<Radio>>) -> Result<()> {
    tasks::runtime()?.block_on(async {
        let mut hangup = signal(SignalKind::hangup()).context("cannot catch signals")?;
        let mut keepers: Vec<_> = load()?.into_iter().map(Keeper::new).collect();
        let mut links = Netlink::connect()?;
        if keepers.is_empty() {
            info!("no interface has a cell; leaving the radios as they are");
        }
        loop {
            for keeper in &mut keepers {
                keeper.look(&mut links).await;
            }
            let gap = if keepers.is_empty() { Duration::MAX } else { LOOK_GAP };
            if timeout(gap, hangup.recv()).await.is_ok() {
                match load() {
                    Ok(radios) => keepers = reassign(keepers, radios),
                    Err(error) => warn!("keeping the old settings: {error:#}"),
                }
            }
        }
    })
}

/// A radio whose settings are the same is not disturbed.
fn reassign(mut old: Vec<Keeper>, radios: Vec<Radio>) -> Vec<Keeper> {
    let keeper_of = |radio| match old.iter().position(|keeper| keeper.radio == radio) {
        Some(index) => old.swap_remove(index),
        None => Keeper::new(radio),
    };
    let keepers = radios.into_iter().map(keeper_of).collect();
    info!("reloaded the settings");
    keepers
}

struct Keeper {
    radio: Radio,
    state: State,
}

enum State {
    New,
    /// With the interface's index, which a replugged adapter does not keep.
    Joined(u32),
    /// The index is that of the interface that failed, if there was one.
    Failed {
        fault: String,
        index: Option<u32>,
        retry: Instant,
    },
}

impl Keeper {
    fn new(radio: Radio) -> Self {
        // Now, so that NetworkManager knows before it starts or the adapter appears.
        network_manager::exclude(&radio.interface);
        Self { radio, state: State::New }
    }

    async fn look(&mut self, links: &mut Netlink) {
        let name = self.radio.interface.as_str();
        let present = Link::named(links, name).ok().flatten().map(|link| link.index);
        match self.state {
            State::Joined(index) => match self.radio.check(links, index) {
                Ok(()) => return,
                Err(lapse) => warn!("{name} has left its cell: {lapse:#}; rejoining"),
            },
            State::Failed { index, retry, .. } if index == present && Instant::now() < retry => {
                return;
            }
            _ => {}
        }
        self.state = match self.radio.join(links).await {
            Ok(index) => State::Joined(index),
            Err(fault) => {
                let fault = format!("{fault:#}");
                if !matches!(&self.state, State::Failed { fault: old, .. } if *old == fault) {
                    warn!("{fault}; retrying");
                }
                State::Failed { fault, index: present, retry: Instant::now() + RETRY_GAP }
            }
        };
    }
}
