//! The daemon's end of a MAVLink link: fixes come in, and requests and notices go out.

use std::{net::SocketAddr, time::Instant};

use mavlink::MavlinkVersion;
use polsr_api::FixSink;
use polsr_port::{Outcome, Protocol};

use crate::{
    Frame, Message,
    roster::{Id, Roster},
    stream::Framer,
    voice::Voice,
};

const USUAL_SYSTEM: u8 = 1;

#[derive(Debug)]
pub struct Live {
    sink: FixSink,
    framer: Framer,
    roster: Roster,
    voice: Voice,
}

impl Live {
    pub fn new(sink: FixSink, named_system: Option<u8>) -> Self {
        let roster = Roster::new(named_system);
        Self { sink, framer: Framer::default(), roster, voice: Voice::default() }
    }

    pub fn feed(&mut self, now: Instant, bytes: &[u8], sender: Option<SocketAddr>) -> Outcome {
        let mut frames = Vec::new();
        // A serial-to-UDP bridge splits frames anywhere, and a stranger must not come in between.
        if self.roster.ours().is_none_or(|ours| ours.sender == sender) {
            self.framer.feed(bytes, |frame| frames.push(frame));
        } else {
            Framer::default().feed(bytes, |frame| frames.push(frame));
        }
        let mut outcome = Outcome { mid_message: self.framer.is_mid_frame(), ..Outcome::default() };
        for frame in frames {
            let id = Id { system: frame.system, component: frame.component, sender };
            self.take(now, id, &frame, &mut outcome);
            self.pass_on_notices(now, id, &mut outcome.reply);
        }
        outcome
    }

    fn take(&mut self, now: Instant, id: Id, frame: &Frame, outcome: &mut Outcome) {
        let Some(autopilot) = self.roster.hear(now, id, frame) else { return };
        if let Message::Heartbeat(_) = frame.message {
            for stream in autopilot.streams_to_ask_for(now) {
                outcome.reply.extend(self.voice.ask(frame, stream));
            }
        } else if let Some(fix) = autopilot.fix_in(now, frame.message) {
            self.roster.follow(id);
            self.sink.send(fix);
            outcome.gave_fix = true;
        }
    }

    /// They go in reply to the autopilot's next frame, which shows that the link is up, and where it
    /// leads.
    fn pass_on_notices(&mut self, now: Instant, from: Id, reply: &mut Vec<u8>) {
        if let Some((_, version)) = self.roster.likeliest(now).filter(|&(id, _)| id == from) {
            while let Some(notice) = self.sink.notices().take(now) {
                reply.extend(self.voice.tell(from.system, version, &notice));
            }
        }
    }
}

impl Protocol for Live {
    fn receive(&mut self, bytes: &[u8], sender: Option<SocketAddr>) -> Outcome {
        self.feed(Instant::now(), bytes, sender)
    }

    fn greeting(&mut self) -> Vec<u8> {
        let unheard = (self.roster.named_system().unwrap_or(USUAL_SYSTEM), MavlinkVersion::V2);
        let likeliest = self.roster.likeliest(Instant::now());
        let (system, version) = likeliest.map_or(unheard, |(id, version)| (id.system, version));
        self.voice.greet(system, version)
    }
}
