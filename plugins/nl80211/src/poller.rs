//! Finds which interfaces are radios, and dumps their stations on a beat.

use std::{
    io,
    sync::mpsc::{Receiver, RecvTimeoutError},
    time::{Duration, Instant},
};

use polsr_api::{RadioInterface, RadioSink, Station, Survey};
use polsr_wifi::{Nl80211, SurveyEntry};
use tracing::{info, warn};

use crate::news::{self, Digest};

const IDLE_GAP: Duration = Duration::from_millis(200);
/// While we send, so that failed unicasts are seen soon.
const SENDING_GAP: Duration = Duration::from_millis(100);
/// A survey lists every channel, so it is asked for less often, and seldom of a driver that has none.
const SURVEY_GAP: Duration = Duration::from_millis(380);
const NO_SURVEY_GAP: Duration = Duration::from_secs(30);
/// Some drivers write to the kernel's log at each failure.
const RETRY_GAP: Duration = Duration::from_secs(5);

/// Returns when `changes` closes.
pub fn run(changes: &Receiver<Vec<RadioInterface>>, sink: &RadioSink) {
    let (mut wanted, mut poller, mut has_warned) = (Vec::new(), None::<Poller>, false);
    let mut wait = Duration::MAX;
    loop {
        match changes.recv_timeout(wait) {
            Ok(first) => (wanted, poller) = (changes.try_iter().last().unwrap_or(first), None),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        if poller.is_none() {
            poller = match Poller::open(&wanted) {
                Ok(poller) => poller,
                Err(error) => {
                    if !std::mem::replace(&mut has_warned, true) {
                        warn!("cannot use nl80211: {error}; routing without figures, and retrying");
                    }
                    wait = RETRY_GAP;
                    continue;
                }
            };
        }
        let next = poller.as_mut().and_then(|poller| poller.poll(sink));
        wait = next.map_or(Duration::MAX, |next| next.saturating_duration_since(Instant::now()));
    }
}

struct Poller {
    kernel: Nl80211,
    radios: Vec<Radio>,
}

impl Poller {
    /// `None` on a kernel without Wi-Fi. A radio that is plugged in later loads it.
    fn open(wanted: &[RadioInterface]) -> io::Result<Option<Self>> {
        let Some(mut kernel) = Nl80211::open()? else { return Ok(None) };
        let mut radios = Vec::new();
        for interface in wanted {
            if kernel.interface(interface.index)?.is_some() {
                let (interface, digest) = (interface.clone(), Digest::default());
                radios.push(Radio {
                    interface,
                    digest,
                    due: Some(Instant::now()),
                    is_failing: false,
                    next_survey: Instant::now(),
                });
            }
        }
        Ok(Some(Self { kernel, radios }))
    }

    /// Polls those that are due, and says when the next is.
    fn poll(&mut self, sink: &RadioSink) -> Option<Instant> {
        let now = Instant::now();
        for radio in self.radios.iter_mut().filter(|radio| radio.due.is_some_and(|due| due <= now))
        {
            radio.due = radio.poll(now, &mut self.kernel, sink).map(|gap| now + gap);
        }
        self.radios.iter().filter_map(|radio| radio.due).min()
    }
}

struct Radio {
    interface: RadioInterface,
    digest: Digest,
    /// `None` once it is known to have nothing to give.
    due: Option<Instant>,
    is_failing: bool,
    next_survey: Instant,
}

impl Radio {
    /// Says how long to leave it.
    fn poll(&mut self, now: Instant, kernel: &mut Nl80211, sink: &RadioSink) -> Option<Duration> {
        let name = &self.interface.name;
        let dump = match kernel.stations(self.interface.index) {
            Ok(dump) if !news::is_interface_wide(&dump) => dump,
            Err(error) if error.kind() != io::ErrorKind::Unsupported => {
                // The daemon reports an adapter that was unplugged.
                let is_present = !matches!(kernel.interface(self.interface.index), Ok(None));
                if is_present && !std::mem::replace(&mut self.is_failing, true) {
                    warn!(
                        "cannot read the stations of {name}: {error}; routing without figures, and retrying"
                    );
                }
                return Some(RETRY_GAP);
            }
            _ => {
                info!("the driver of {name} has no figures for each station; routing without them");
                return None;
            }
        };
        self.is_failing = false;
        let news = self.digest.take(now, dump);
        for (mac, figures) in news.stations {
            sink.send(Station { interface: name.clone(), mac, figures });
        }
        if self.next_survey <= now {
            let survey = kernel.survey(self.interface.index).ok().flatten();
            self.next_survey = now + if survey.is_some() { SURVEY_GAP } else { NO_SURVEY_GAP };
            if let Some(SurveyEntry { active_ms, busy_ms, tx_ms }) = survey {
                let (interface, busy_ms) = (name.clone(), Some(busy_ms));
                sink.send_survey(Survey { interface, active_ms, busy_ms, tx_ms });
            }
        }
        Some(if news.is_sending { SENDING_GAP } else { IDLE_GAP })
    }
}
