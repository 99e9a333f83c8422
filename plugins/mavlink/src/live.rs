//! The daemon's end of a MAVLink link: fixes and the mission come in, and requests and notices go out.

use std::{net::SocketAddr, time::Instant};

use mavlink::MavlinkVersion;
use polsr_api::{FixSink, Notice, Position};
use polsr_port::{Outcome, Protocol};

use crate::{
    Frame, Message,
    envelope::{Envelope, OUR_COMPONENT},
    frame::Heard,
    mission::{Mission, Word},
    roster::{Id, Roster},
    signing::Signing,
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
    mission: Mission,
    /// As the daemon has them.
    waypoints: Vec<Position>,
}

impl Live {
    pub fn new(sink: FixSink, named_system: Option<u8>, signing: Signing) -> Self {
        let (roster, voice) = (Roster::new(named_system), Voice::new(signing));
        let (framer, mission, waypoints) = Default::default();
        Self { sink, framer, roster, voice, mission, waypoints }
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
        for Heard { system, component, frame, word, envelope } in frames {
            let id = Id { system, component, sender };
            if let Some(frame) = frame {
                self.take(now, id, (&frame, &envelope), &mut outcome);
            }
            if let Some(word) = word.filter(|_| self.sink.cockpit().is_watching()) {
                self.follow_mission(now, id, word, &mut outcome.reply);
            }
            self.pass_on_notices(now, id, &mut outcome.reply);
        }
        outcome
    }

    fn take(
        &mut self,
        now: Instant,
        id: Id,
        (frame, envelope): (&Frame, &Envelope),
        outcome: &mut Outcome,
    ) {
        let Some(autopilot) = self.roster.hear(now, id, frame) else { return };
        if let Message::Heartbeat(_) = frame.message {
            self.voice.signing.hear(envelope);
            self.sink.cockpit().set_fault(self.voice.signing.fault().map(String::from));
            for stream in autopilot.streams_to_ask_for(now) {
                outcome.reply.extend(self.voice.ask(frame, stream));
            }
        } else if let Some(fix) = autopilot.fix_in(now, frame.message) {
            self.roster.follow(id);
            self.sink.send(fix);
            outcome.gave_fix = true;
        }
    }

    fn follow_mission(&mut self, now: Instant, from: Id, word: Word, reply: &mut Vec<u8>) {
        let Some((ours, version)) = self.roster.likeliest(now) else { return };
        let request = match word {
            _ if from == ours => self.mission.hear(now, word),
            // Our own requests can come back by way of a router.
            Word::OthersTransfer if from.component != OUR_COMPONENT as u8 => {
                self.mission.make_way(now)
            }
            _ => return,
        };
        reply.extend(
            request
                .into_iter()
                .flat_map(|it| self.voice.request([ours.system, ours.component], version, it)),
        );
        let waypoints = self.mission.waypoints(now);
        if waypoints != self.waypoints {
            self.waypoints.clone_from(&waypoints);
            self.sink.cockpit().set_waypoints(waypoints);
        }
    }

    /// They go in reply to the autopilot's next frame, which shows that the link is up, and where it
    /// leads.
    fn pass_on_notices(&mut self, now: Instant, from: Id, reply: &mut Vec<u8>) {
        if let Some((_, version)) = self.roster.likeliest(now).filter(|&(id, _)| id == from) {
            while let Some(notice) = self.sink.notices().take(now) {
                // Ground stations speak the text without saying whose it is.
                let text = format!("{} (vehicle {})", notice.text, from.system);
                reply.extend(self.voice.tell(from.system, version, &Notice { text, ..notice }));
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
