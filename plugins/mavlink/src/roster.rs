//! Picks our own autopilot out of all that claim to be one. A heartbeat makes a candidate, and only
//! a position makes it ours. Another aircraft's position would be worse than none.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use mavlink::{MavlinkVersion, dialects::common::MavComponent};
use tracing::{info, warn};

use crate::{Frame, Message, Role, autopilot::Autopilot};

const MAX_CANDIDATES: usize = 32;
/// Scripts, cameras and companion computers have others.
const USUAL_COMPONENT: u8 = MavComponent::MAV_COMP_ID_AUTOPILOT1 as u8;
/// Whoever has been quiet this long has gone.
const SILENCE: Duration = Duration::from_secs(3);
/// Two that were heard together for this long are two aircraft, so neither stands in for the other.
const SIDE_BY_SIDE: Duration = Duration::from_secs(10);
/// One that came and went has no claim to have been first.
const FORGOTTEN: Duration = Duration::from_secs(30);

#[derive(Debug, Default)]
pub struct Roster {
    named_system: Option<u8>,
    /// In the order in which they were first heard.
    candidates: Vec<Candidate>,
    ours: Option<Id>,
    has_warned: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Id {
    pub system: u8,
    pub component: u8,
    /// Most vehicles are system 1, so on a network that alone does not tell them apart.
    pub sender: Option<SocketAddr>,
}

#[derive(Debug)]
struct Candidate {
    id: Id,
    version: MavlinkVersion,
    since: Instant,
    heard: Instant,
    /// It has been ours, or was heard side by side with ours.
    is_known: bool,
    /// Only while it is ours, or would be if it gave a position.
    autopilot: Option<Autopilot>,
}

impl Id {
    /// A relay that restarts sends from a new port.
    fn is_same_but_for_port(self, other: Self) -> bool {
        let on_host = |id: Self| (id.system, id.component, id.sender.map(|sender| sender.ip()));
        on_host(self) == on_host(other)
    }
}

impl Roster {
    pub fn new(named_system: Option<u8>) -> Self {
        Self { named_system, ..Self::default() }
    }

    pub fn ours(&self) -> Option<Id> {
        self.ours
    }

    /// Notes that `id` sent `frame`. `None` if its positions are of no use.
    pub fn hear(&mut self, now: Instant, id: Id, frame: &Frame) -> Option<&mut Autopilot> {
        self.candidates.retain(|it| it.is_known || now - it.heard < FORGOTTEN);
        let place = self.place_of(id).or_else(|| self.enrol(now, id, frame))?;
        self.candidates[place].heard = now;
        if let Message::Heartbeat(_) = frame.message {
            self.candidates[place].version = frame.version;
        }
        let ours = self.ours.and_then(|ours| self.place_of(ours)).filter(|&ours| ours != place);
        if let Some(ours) = ours {
            if matches!(frame.message, Message::Receiver { .. } | Message::Estimate(_)) {
                self.warn_of_second_vehicle(place, ours);
            }
            if !self.may_replace(now, place, ours) {
                let ours_heard = self.candidates[ours].heard;
                let other = &mut self.candidates[place];
                other.is_known |= ours_heard - other.since >= SIDE_BY_SIDE;
                other.autopilot = None;
                return None;
            }
        }
        Some(self.candidates[place].autopilot.get_or_insert_with(|| Autopilot::new(now)))
    }

    /// Call it when the autopilot that [`Self::hear`] returned has given a position.
    pub fn follow(&mut self, id: Id) {
        let before = self.ours.replace(id);
        let Some(place) = self.place_of(id).filter(|_| before != Some(id)) else { return };
        self.candidates[place].is_known = true;
        match before
            .filter(|before| before.is_same_but_for_port(id))
            .and_then(|it| self.place_of(it))
        {
            // It is no newcomer, so it keeps its place.
            Some(old) if old < place => self.candidates.swap(old, place),
            Some(_) => {}
            None => info!("following the autopilot of MAVLink system {}", id.system),
        }
    }

    /// The autopilot to speak for: ours, or until one gives a position, the likeliest.
    pub fn likeliest(&self, now: Instant) -> Option<(Id, MavlinkVersion)> {
        let present =
            (0..self.candidates.len()).filter(|&it| now - self.candidates[it].heard < SILENCE);
        let ours = self.ours.and_then(|ours| self.place_of(ours));
        let place = ours.or_else(|| present.min_by_key(|&place| self.rank(place)))?;
        Some((self.candidates[place].id, self.candidates[place].version))
    }

    pub fn named_system(&self) -> Option<u8> {
        self.named_system
    }

    fn place_of(&self, id: Id) -> Option<usize> {
        self.candidates.iter().position(|candidate| candidate.id == id)
    }

    fn enrol(&mut self, now: Instant, id: Id, frame: &Frame) -> Option<usize> {
        let could_be_ours = match (frame.message, self.named_system) {
            (Message::Heartbeat(role), Some(named)) => id.system == named && role != Role::Other,
            (Message::Heartbeat(role), None) => role == Role::Autopilot,
            _ => false,
        };
        if !could_be_ours {
            return None;
        }
        if self.candidates.len() == MAX_CANDIDATES {
            let others =
                self.candidates.iter().enumerate().filter(|(_, it)| Some(it.id) != self.ours);
            let (quietest, _) = others.min_by_key(|(_, it)| it.heard)?;
            self.candidates.remove(quietest);
        }
        let (version, is_known) = (frame.version, false);
        self.candidates.push(Candidate {
            id,
            version,
            since: now,
            heard: now,
            is_known,
            autopilot: None,
        });
        Some(self.candidates.len() - 1)
    }

    /// The lowest is the likeliest to be ours.
    fn rank(&self, place: usize) -> (bool, usize) {
        (self.candidates[place].id.component != USUAL_COMPONENT, place)
    }

    fn may_replace(&self, now: Instant, place: usize, ours_place: usize) -> bool {
        let (other, ours) = (&self.candidates[place], &self.candidates[ours_place]);
        if other.id.is_same_but_for_port(ours.id) {
            return now - ours.heard >= SILENCE;
        }
        let is_successor =
            now - ours.heard.max(other.since) >= SILENCE && ours.heard - other.since < SIDE_BY_SIDE;
        is_successor || self.rank(place) < self.rank(ours_place)
    }

    fn warn_of_second_vehicle(&mut self, place: usize, ours_place: usize) {
        let (other, ours) = (&self.candidates[place], &self.candidates[ours_place]);
        let is_ours_too = (other.id.system, other.id.sender) == (ours.id.system, ours.id.sender);
        if !is_ours_too
            && ours.heard > other.since
            && !std::mem::replace(&mut self.has_warned, true)
        {
            warn!(
                "there is a second vehicle on the link, MAVLink system {}; to be sure of the right \
                 one, give each its own id and add ?system=ID to the gps setting",
                other.id.system
            );
        }
    }
}
