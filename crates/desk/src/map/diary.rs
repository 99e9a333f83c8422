//! What has happened, in plain words, from each sight of the mesh and the one before.

use std::{collections::BTreeMap, net::IpAddr};

use serde::Serialize;

use super::{
    answers::{self, Level},
    sight::Sight,
};

/// A video's risk is told once it has lasted this long, and its end likewise.
const STEADY_S: f64 = 2.0;
/// More newcomers at once are only counted.
const MOST_NAMED: usize = 4;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Entry {
    pub t_s: f64,
    pub level: Level,
    pub text: String,
}

#[derive(Debug, Default)]
pub struct Diary {
    /// The oldest first.
    pub entries: Vec<Entry>,
    last: Sight,
    /// By source: the level last told, and since when it has been another.
    videos: BTreeMap<IpAddr, (Level, f64)>,
}

impl Diary {
    pub fn write(&mut self, t_s: f64, level: Level, text: String) {
        self.entries.push(Entry { t_s, level, text });
    }

    pub fn note_nodes(&mut self, t_s: f64, sight: &Sight) {
        let (last, mut joined) = (std::mem::replace(&mut self.last, sight.clone()), Vec::new());
        for (index, node) in sight.nodes.iter().enumerate() {
            let name = || sight.name(node.address);
            let Some(old) = last.node(node.address) else {
                match node.lost {
                    true => {
                        let text = format!("{} was lost. {}", name(), answers::whereabouts(node));
                        self.write(t_s - node.last_heard_s, Level::Bad, text)
                    }
                    false => joined.extend((index > 0).then(name)),
                }
                continue;
            };
            let (level, news) = match ((old.lost, node.lost), (old.has_fix, node.has_fix)) {
                ((false, true), _) => {
                    (Level::Bad, format!("was lost. {}", answers::whereabouts(node)))
                }
                ((true, false), _) => {
                    (Level::Fine, format!("is back after {}.", answers::span(old.last_heard_s)))
                }
                (_, (Some(true), Some(false))) => (Level::Risk, "lost its GPS fix.".into()),
                (_, (Some(false), Some(true))) => (Level::Fine, "has a GPS fix.".into()),
                _ => continue,
            };
            self.write(t_s, level, format!("{} {news}", name()));
        }
        let how = if last.nodes.is_empty() { "In reach" } else { "Joined" };
        match joined.len() {
            0 => {}
            1..=MOST_NAMED => {
                self.write(t_s, Level::Fine, format!("{how}: {}.", joined.join(", ")))
            }
            count => self.write(t_s, Level::Fine, format!("{how}: {count} nodes.")),
        }
    }

    pub fn note_videos(&mut self, t_s: f64, sight: &Sight) {
        self.videos.retain(|&source, _| sight.node(source).is_some());
        for stream in &sight.streams {
            let answer = answers::of_stream(sight, stream);
            let (told, since_s) = self.videos.entry(stream.from).or_insert((Level::Fine, t_s));
            let is_news = answer.level != *told
                && (answer.level.max(*told) == Level::Bad || t_s - *since_s >= STEADY_S);
            if is_news || answer.level == *told {
                (*told, *since_s) = (answer.level, t_s);
            }
            if is_news {
                self.write(t_s, answer.level, format!("{}. {}", answer.headline, answer.detail));
            }
        }
    }
}
