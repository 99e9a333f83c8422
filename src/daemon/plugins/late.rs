//! Starts each plugin now if it can be, and otherwise as soon as it can. Routing waits for none.

use std::time::Duration;

use anyhow::{Error, Result};
use polsr_api::Task;
use tokio::time::sleep;
use tracing::info;

use crate::daemon::process::Faults;

const RETRY: Duration = Duration::from_secs(1);

/// Why something could not be opened.
pub enum Hitch {
    /// The settings are wrong, and waiting will not help.
    Mistake(Error),
    NotYet(Error),
}

/// Fails only if the first try shows a mistake. `what` names the thing in the log, and `open`
/// gives `None` if there is nothing to run.
pub async fn start<F: Future<Output = Result<Option<Task>, Hitch>> + Send>(
    what: &'static str,
    faults: &Faults,
    open: impl Fn() -> F + Send + 'static,
) -> Result<Option<Task>> {
    let error = match open().await {
        Ok(task) => return Ok(task),
        Err(Hitch::Mistake(error)) => return Err(error),
        Err(Hitch::NotYet(error)) => error,
    };
    let faults = faults.clone();
    let report = move |error: Option<Error>| {
        faults.report(what, error.map(|error| format!("{error:#}; routing on, and retrying")));
    };
    report(Some(error));
    Ok(Some(Box::pin(async move {
        let task = loop {
            sleep(RETRY).await;
            match open().await {
                Ok(task) => break task,
                Err(Hitch::Mistake(error) | Hitch::NotYet(error)) => report(Some(error)),
            }
        };
        report(None);
        info!("{what} is open now");
        if let Some(task) = task {
            task.await;
        }
    })))
}
