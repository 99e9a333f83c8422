//! Reads the autopilot's mission, and follows its progress. Nothing is ever written or commanded.

mod download;
mod plan;
mod word;

use std::time::{Duration, Instant};

use polsr_api::Position;
use tracing::info;

use self::{
    download::Download,
    plan::Plan,
    word::{Progress, Reply},
};
pub use self::{download::Request, word::Word};

/// Autopilots serve one transfer at a time, so ours waits until the others' have been over this long.
const COURTESY: Duration = Duration::from_secs(4);
const RETRY: Duration = Duration::from_secs(15);
/// Progress is reported every second or so.
const PROGRESS_HOLDS: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub struct Mission {
    progress: Option<(Instant, Progress)>,
    is_automatic: bool,
    home_alt_m: Option<f64>,
    /// `None` while it is unread, or may have changed.
    plan: Option<Plan>,
    download: Option<Download>,
    not_before: Option<Instant>,
}

impl Mission {
    /// Takes what our autopilot says. It may call for a request.
    pub fn hear(&mut self, now: Instant, word: Word) -> Option<Request> {
        match word {
            Word::Mode { is_automatic } => {
                // An upload on another port does not show, unless the autopilot numbers its missions.
                let is_numbered = self.progress.is_some_and(|(_, progress)| progress.id != 0);
                self.plan.take_if(|_| is_automatic && !self.is_automatic && !is_numbered);
                self.is_automatic = is_automatic;
            }
            Word::Home { alt_m } => self.home_alt_m = Some(alt_m),
            Word::Progress(new) => {
                let old = self.progress.replace((now, new)).map_or(new, |(_, old)| old);
                if (old.id, old.total) != (new.id, new.total) {
                    self.plan = None;
                    return self.download.take()?.cancel();
                }
                self.plan.iter_mut().for_each(|plan| plan.note_step(old.seq, new.seq));
            }
            Word::Reply(reply) => return self.take_reply(now, reply),
            Word::OthersTransfer => return self.make_way(now),
        }
        self.go_on(now)
    }

    /// Someone else is reading the mission, or changing it.
    pub fn make_way(&mut self, now: Instant) -> Option<Request> {
        (self.plan, self.not_before) = (None, Some(now + COURTESY));
        self.download.take()?.cancel()
    }

    fn take_reply(&mut self, now: Instant, reply: Reply) -> Option<Request> {
        if matches!(reply, Reply::Refusal) {
            self.not_before = self.download.take().map(|_| now + RETRY).or(self.not_before);
        }
        let request = self.download.as_mut()?.take(now, reply);
        if let Some(download) = self.download.take_if(|_| request == Some(Request::Done)) {
            info!("read a mission of {} items from the autopilot", download.items.len());
            self.plan = Some(Plan::new(download.items));
        }
        request
    }

    fn go_on(&mut self, now: Instant) -> Option<Request> {
        if let Some(download) = self.download.take_if(|download| download.has_failed(now)) {
            self.not_before = Some(now + RETRY);
            return download.cancel();
        }
        let may_start = self.progress.is_some() && self.not_before.is_none_or(|then| then <= now);
        if self.plan.is_none() && may_start {
            self.download.get_or_insert_with(|| Download::new(now));
        }
        self.download.as_mut()?.take_due(now)
    }

    /// Those that lie ahead, or none unless the mission is being flown.
    pub fn waypoints(&self, now: Instant) -> Vec<Position> {
        let is_flown = |&(then, progress): &(Instant, Progress)| {
            now - then < PROGRESS_HOLDS && progress.is_flown.unwrap_or(self.is_automatic)
        };
        let flown = self.plan.as_ref().zip(self.progress.filter(is_flown));
        flown.map_or(Vec::new(), |(plan, (_, at))| plan.waypoints_from(at.seq, self.home_alt_m))
    }
}
