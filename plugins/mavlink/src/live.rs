//! Picks our own autopilot out of everything on a link, and keeps to it. Another aircraft's
//! position would be worse than none.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use polsr_api::FixSink;
use polsr_port::{Outcome, Protocol};
use tracing::{info, warn};

use crate::{Frame, Message, Role, autopilot::Autopilot, stream::Framer};

/// A relay that restarts sends from a new port. The old one must have been quiet this long.
const PORT_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub struct Live {
    sink: FixSink,
    named_system: Option<u8>,
    framer: Framer,
    ours: Option<Followed>,
    has_warned: bool,
}

#[derive(Debug)]
struct Followed {
    system: u8,
    component: u8,
    /// Most vehicles are system 1, so on a network that alone does not tell them apart.
    sender: Option<SocketAddr>,
    heard: Instant,
    autopilot: Autopilot,
}

impl Live {
    pub fn new(sink: FixSink, named_system: Option<u8>) -> Self {
        Self { sink, named_system, framer: Framer::default(), ours: None, has_warned: false }
    }

    pub fn feed(&mut self, now: Instant, bytes: &[u8], sender: Option<SocketAddr>) -> Outcome {
        let mut frames = Vec::new();
        // A serial-to-UDP bridge splits frames anywhere, and a stranger must not come in between.
        if self.ours.as_ref().is_none_or(|ours| ours.may_send_from(now, sender)) {
            self.framer.feed(bytes, |frame| frames.push(frame));
        } else {
            Framer::default().feed(bytes, |frame| frames.push(frame));
        }
        let mut outcome = Outcome { mid_message: self.framer.is_mid_frame(), ..Outcome::default() };
        for frame in frames {
            if let Some(autopilot) = self.own_autopilot(now, &frame, sender)
                && let Some(fix) = autopilot.receive(now, &frame, &mut outcome.reply)
            {
                self.sink.send(fix);
                outcome.gave_fix = true;
            }
        }
        outcome
    }

    /// `None` unless it sent `frame`.
    fn own_autopilot(
        &mut self,
        now: Instant,
        frame: &Frame,
        sender: Option<SocketAddr>,
    ) -> Option<&mut Autopilot> {
        let &Frame { system, component, message, .. } = frame;
        let could_be_ours = match (message, self.named_system) {
            (Message::Heartbeat(role), Some(named)) => system == named && role != Role::Other,
            (Message::Heartbeat(role), None) => role == Role::Autopilot,
            _ => false,
        };
        if self.ours.is_none() && could_be_ours {
            info!("following the autopilot of MAVLink system {system}");
            let autopilot = Autopilot::new(now);
            self.ours = Some(Followed { system, component, sender, heard: now, autopilot });
        }
        let ours = self.ours.as_mut()?;
        if system != ours.system || !ours.may_send_from(now, sender) {
            if could_be_ours && !std::mem::replace(&mut self.has_warned, true) {
                warn!(
                    "ignoring a second vehicle, MAVLink system {system}; to be sure of the right \
                     one, give each its own id and add ?system=ID to the gps setting"
                );
            }
            return None;
        }
        (component == ours.component).then(|| {
            (ours.sender, ours.heard) = (sender, now);
            &mut ours.autopilot
        })
    }
}

impl Followed {
    fn may_send_from(&self, now: Instant, sender: Option<SocketAddr>) -> bool {
        let is_same_host = sender.map(|addr| addr.ip()) == self.sender.map(|addr| addr.ip());
        sender == self.sender || (is_same_host && now - self.heard >= PORT_TIMEOUT)
    }
}

impl Protocol for Live {
    fn receive(&mut self, bytes: &[u8], sender: Option<SocketAddr>) -> Outcome {
        self.feed(Instant::now(), bytes, sender)
    }
}
