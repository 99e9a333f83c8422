//! The Wi-Fi driver's figures, from nl80211's station dumps.
//!
//! A dump lasts as long as the driver takes to answer, so a thread of its own makes them. It sleeps
//! for good while no interface is Wi-Fi. `polsr-wifi` says why no ready-made crate is used.

mod news;
mod poller;

use std::{sync::mpsc, thread};

use polsr_api::{RadioSink, RadioSource, Task};
use tracing::warn;

#[derive(Debug, Default)]
pub struct Nl80211Source;

impl RadioSource for Nl80211Source {
    fn run(self: Box<Self>, sink: RadioSink) -> Task {
        Box::pin(async move {
            let (mut interfaces, mut told) = (sink.interfaces(), Vec::new());
            // The thread ends when this task drops its end.
            let (tell, changes) = mpsc::channel();
            let thread = thread::Builder::new().name("nl80211".into());
            if let Err(error) = thread.spawn(move || poller::run(&changes, &sink)) {
                return warn!("cannot start reading the radios: {error}; routing without figures");
            }
            loop {
                let wanted = interfaces.borrow_and_update().clone();
                if wanted != told {
                    told.clone_from(&wanted);
                    let _ = tell.send(wanted);
                }
                if interfaces.changed().await.is_err() {
                    return;
                }
            }
        })
    }
}
