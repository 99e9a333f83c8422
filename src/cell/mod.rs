//! `polsr cell`: puts each radio in the Wi-Fi cell that the config names, and keeps it there.

mod keeper;
mod links;
mod network_manager;
mod radio;
mod suitability;

use anyhow::{Context, Result, bail};

use self::links::Links;
pub use self::{keeper::keep, radio::Radio};

/// Joins each once. One that fails does not hold back the others.
pub fn join(radios: &[Radio]) -> Result<()> {
    block_on(async {
        let (links, mut faults) = (Links::connect()?, Vec::new());
        for radio in radios {
            faults.extend(radio.join(&links).await.err().map(|fault| format!("{fault:#}")));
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
