//! `polsr cell`: puts each radio in the Wi-Fi cell that the config names, and keeps it there.

mod keeper;
mod network_manager;
mod radio;
mod suitability;

use anyhow::{Context, Result, bail};

pub use self::{keeper::keep, radio::Radio};
use crate::daemon::kernel;

/// Joins each once. One that fails does not hold back the others.
pub fn join(radios: &[Radio]) -> Result<()> {
    block_on(async {
        let (mut links, mut faults) = (kernel::connect()?, Vec::new());
        for radio in radios {
            faults.extend(radio.join(&mut links).await.err().map(|fault| format!("{fault:#}")));
        }
        if !faults.is_empty() {
            bail!(faults.join("\n"));
        }
        Ok(())
    })
}

fn block_on(work: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.context("cannot start the event loop")?.block_on(work)
}
