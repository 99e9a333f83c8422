//! The topics that hold positions, and which of them counts.

use anyhow::Result;

use super::layout::{Definitions, Layout};
use crate::{
    Fix,
    sources::{Key, Kind, Reading, Sources},
};

/// The receiver that the autopilot chose, each receiver, and the estimate; new names before old.
const TOPICS: [(&str, Kind); 5] = [
    ("vehicle_gnss", Kind::Chosen),
    ("vehicle_gps_position", Kind::Chosen),
    ("sensor_gnss", Kind::Receiver),
    ("sensor_gps", Kind::Receiver),
    ("vehicle_global_position", Kind::Estimate),
];
const MOST_INSTANCES: u8 = 4;
/// Several times what PX4 has.
const MOST_DEFINITIONS: usize = 2048;
const LONGEST_DEFINITION_BYTES: usize = 8192;
const UNKNOWN_LAYOUT: &str = "whose definition is missing, or has no position that polsr can read";

#[derive(Default)]
pub struct Topics {
    definitions: Definitions,
    subscriptions: Vec<Subscription>,
    sources: Sources,
}

struct Subscription {
    message_id: u16,
    topic: usize,
    instance: u8,
    kind: Kind,
    layout: Option<Layout>,
}

impl Topics {
    pub fn define(&mut self, format: &[u8]) {
        if format.len() <= LONGEST_DEFINITION_BYTES
            && self.definitions.len() < MOST_DEFINITIONS
            && let Some((name, definition)) = String::from_utf8_lossy(format).split_once(':')
        {
            self.definitions.insert(name.into(), definition.into());
        }
    }

    pub fn subscribe(&mut self, message_id: u16, name: &[u8], instance: u8) {
        let topic = TOPICS.iter().position(|(known, _)| known.as_bytes() == name);
        let Some(topic) = topic.filter(|_| instance < MOST_INSTANCES) else { return };
        let mut known = self.subscriptions.iter_mut();
        if let Some(again) = known.find(|it| (it.topic, it.instance) == (topic, instance)) {
            again.message_id = message_id;
            return;
        }
        let (name, mut kind) = TOPICS[topic];
        // Before there was sensor_gps, each receiver was an instance of vehicle_gps_position.
        let has_sensor_topic =
            ["sensor_gps", "sensor_gnss"].iter().any(|&it| self.definitions.contains_key(it));
        if kind == Kind::Chosen && (instance > 0 || !has_sensor_topic) {
            kind = Kind::Receiver;
        }
        let layout = Layout::of(name, kind == Kind::Estimate, &self.definitions);
        self.subscriptions.push(Subscription { message_id, topic, instance, kind, layout });
    }

    pub fn add(&mut self, message_id: u16, data: &[u8]) {
        // Every topic begins with its time.
        if let Some(&micros) = data.first_chunk() {
            self.sources.end.note(u64::from_le_bytes(micros) as f64 / 1e6);
        }
        let Some(from) = self.subscriptions.iter_mut().find(|it| it.message_id == message_id)
        else {
            return;
        };
        let reading =
            from.layout.as_ref().map_or(Reading::Unusable(UNKNOWN_LAYOUT), |it| it.read(data));
        self.sources.add(from.key(), || from.name(), reading, ());
    }

    pub fn into_fixes(self, warnings: &mut Vec<String>) -> Result<Vec<Fix>> {
        self.sources.into_plain_fixes("position message", warnings)
    }
}

impl Subscription {
    fn key(&self) -> Key {
        (self.kind, self.topic as u16 * u16::from(MOST_INSTANCES) + u16::from(self.instance))
    }

    fn name(&self) -> String {
        match (TOPICS[self.topic].0, self.instance) {
            (name, 0) => name.into(),
            (name, instance) => format!("{name}[{instance}]"),
        }
    }
}
