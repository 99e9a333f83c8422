//! The crew's three questions: is the video safe, which link is the weak one, and who is lost?

use std::net::IpAddr;

use polsr_api::NodeStatus;
use serde::Serialize;

use super::sight::{Link, Sight, Stream};

/// A loss that is forecast within this is worth acting on.
const SOON_S: u32 = 20;
/// A link under the first of these barely carries a video, and one over the second carries it as one
/// hop of several.
pub const WEAK_KBPS: u32 = 2000;
pub const GOOD_KBPS: u32 = 5000;
const MOST_LISTED: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Unknown,
    Fine,
    Risk,
    Bad,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Answer {
    pub level: Level,
    pub headline: String,
    pub detail: String,
}

impl Answer {
    fn new(level: Level, headline: impl Into<String>, detail: impl Into<String>) -> Self {
        Self { level, headline: headline.into(), detail: detail.into() }
    }
}

pub fn rate(kbps: f64) -> String {
    if kbps < 950.0 { format!("{kbps:.0} kbit/s") } else { format!("{:.1} Mbit/s", kbps / 1000.0) }
}

pub fn hops(count: usize) -> String {
    if count == 1 { "1 hop".into() } else { format!("{count} hops") }
}

pub fn span(seconds: f64) -> String {
    match seconds.round() as u64 {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", seconds / 60),
        seconds => format!("{} h", seconds / 3600),
    }
}

/// Of the stream that fares worst.
pub fn video(sight: &Sight) -> Answer {
    let mut each = Vec::from_iter(sight.streams.iter().map(|stream| of_stream(sight, stream)));
    each.sort_by_key(|answer| std::cmp::Reverse(answer.level));
    let Some((worst, others)) = each.split_first() else {
        return Answer::new(Level::Unknown, "No video", "No node is sending over 100 kbit/s.");
    };
    let troubled = others.iter().filter(|other| other.level > Level::Fine).count();
    match (worst.level, others.len()) {
        (_, 0) => worst.clone(),
        (Level::Fine, _) => {
            let names = Vec::from_iter(sight.streams.iter().map(|it| sight.name(it.from)));
            let headline = format!("All {} videos are safe", each.len());
            Answer::new(Level::Fine, headline, format!("From {}.", listed(names)))
        }
        (_, all) => {
            let rest = match (troubled, all) {
                (0, 1) => "The other video is safe".into(),
                (0, _) => "The other videos are safe".into(),
                _ => format!("{troubled} more in trouble"),
            };
            Answer { detail: format!("{} {rest}.", worst.detail), ..worst.clone() }
        }
    }
}

pub fn of_stream(sight: &Sight, Stream { from, to, kbps, path, is_losing }: &Stream) -> Answer {
    let (name, sends) = (sight.name(*from), rate(f64::from(*kbps)));
    if path.is_empty() {
        let detail = format!("It is not getting through to {}.", sight.name(*to));
        return Answer::new(Level::Bad, format!("Video from {name} is down"), detail);
    }
    if *is_losing {
        let detail = format!("Over a fifth of it is not reaching {}.", sight.name(*to));
        return Answer::new(Level::Bad, format!("Video from {name} is breaking up"), detail);
    }
    let room_kbps = sight.room_kbps(path);
    let ends = [from, to].into_iter().filter_map(|&end| sight.node(end)?.seconds_left);
    let overloaded = path.iter().find(|&&it| sight.node(it).is_some_and(|node| node.overloaded));
    let risk = match (ends.min().filter(|&left_s| left_s <= SOON_S), overloaded, room_kbps) {
        (Some(0), ..) => "Its path is giving out now.".into(),
        (Some(left_s), ..) => format!("Its last path ends in about {left_s} s."),
        (_, Some(&node), _) => format!("The channel is full at {}.", sight.name(node)),
        (.., Some(room)) if room < f64::from(*kbps) => {
            format!("It sends {sends}, and its path carries {}.", rate(room))
        }
        _ => {
            let hops = hops(path.len() - 1);
            let room = room_kbps.map(|room| format!(", with room for {}", rate(room)));
            let detail = format!("{sends} over {hops}{}.", room.unwrap_or_default());
            return Answer::new(Level::Fine, format!("Video from {name} is safe"), detail);
        }
    };
    Answer::new(Level::Risk, format!("Video from {name} is at risk"), risk)
}

/// Of the links that streams take, or without any of those that paths do: the first to fail, or else
/// the slowest.
pub fn weakest(sight: &Sight) -> Option<([IpAddr; 2], Link)> {
    let us = sight.nodes.first()?.address;
    let mut paths = Vec::from_iter(sight.streams.iter().map(|stream| stream.path.clone()));
    if paths.iter().all(Vec::is_empty) {
        paths = sight.nodes.iter().map(|node| [&[us], &node.path[..]].concat()).collect();
    }
    let hops = paths.iter().flat_map(|path| sight.hops(path));
    let known = hops.filter(|(_, link)| *link != Link::default());
    known.min_by_key(|(_, link)| [link.seconds_left, link.kbps].map(|it| it.unwrap_or(u32::MAX)))
}

pub fn weak_link(sight: &Sight) -> Answer {
    let Some((ends, Link { kbps, seconds_left })) = weakest(sight) else {
        return match sight.links.is_empty() {
            true => Answer::new(Level::Unknown, "No links", "No other node is in reach."),
            false => Answer::new(
                Level::Unknown,
                "No weak link known",
                "The radios have yet to show their signal or their reach.",
            ),
        };
    };
    let name = ends.map(|end| sight.name(end)).join(" – ");
    let carries =
        kbps.map(|kbps| format!("It carries {}. ", rate(kbps.into()))).unwrap_or_default();
    match seconds_left {
        Some(left_s) => {
            let last_path_s = ends.iter().filter_map(|&it| sight.node(it)?.seconds_left).min();
            let after = match last_path_s {
                None => "Another path takes over.",
                Some(last_s) if last_s.saturating_sub(left_s) > 2 => {
                    "Another path takes over, for a while."
                }
                Some(_) => "No other path will last.",
            };
            let level =
                if last_path_s.is_some_and(|it| it <= SOON_S) { Level::Risk } else { Level::Fine };
            let when =
                if left_s == 0 { "is at its limit".into() } else { format!("fails in {left_s} s") };
            Answer::new(level, format!("{name} {when}"), format!("{carries}{after}"))
        }
        None => {
            let level =
                if kbps.is_some_and(|it| it < WEAK_KBPS) { Level::Risk } else { Level::Fine };
            Answer::new(level, format!("Weakest: {name}"), format!("{carries}No end is in sight."))
        }
    }
}

pub fn lost(sight: &Sight) -> Answer {
    let mut lost = Vec::from_iter(sight.nodes.iter().filter(|node| node.lost));
    // An aircraft that was sending matters most, and then the latest.
    lost.sort_by_key(|node| (node.stream_kbps <= 0, node.last_heard_s as u64));
    let Some((first, others)) = lost.split_first() else {
        let detail = match sight.nodes.len() {
            ..2 => "No other node has been heard.".into(),
            2 => "Both nodes are in reach.".into(),
            all => format!("All {all} nodes are in reach."),
        };
        return Answer::new(Level::Fine, "Nobody is lost", detail);
    };
    let headline = format!(
        "{} is lost, last heard {} ago",
        sight.name(first.address),
        span(first.last_heard_s)
    );
    let others = Vec::from_iter(others.iter().map(|node| sight.name(node.address)));
    let also =
        if others.is_empty() { String::new() } else { format!(" Also lost: {}.", listed(others)) };
    Answer::new(Level::Bad, headline, whereabouts(first) + &also)
}

pub fn whereabouts(node: &NodeStatus) -> String {
    const POINTS: [&str; 8] =
        ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];
    let Some(at) = node.position else { return "It gave no position.".into() };
    let altitude =
        at.alt_m.map(|alt_m| format!(", {alt_m:.0} m above sea level")).unwrap_or_default();
    let going = course(node).map(|(heading_deg, mps)| {
        format!(", going {} at {mps:.0} m/s", POINTS[(heading_deg / 45.0).round() as usize % 8])
    });
    let older_s = node.position_age_s.unwrap_or(0.0) - node.last_heard_s;
    let age = if older_s > 12.0 {
        format!(" That fix is {} older.", span(older_s))
    } else {
        String::new()
    };
    format!("Last at {:.5}, {:.5}{altitude}{}.{age}", at.lat, at.lon, going.unwrap_or_default())
}

/// Degrees from north, and the speed over the ground. `None` at rest.
pub fn course(node: &NodeStatus) -> Option<(f64, f64)> {
    let (east_mps, north_mps) = node.velocity.map(|it| (it.east_mps, it.north_mps))?;
    let mps = east_mps.hypot(north_mps);
    (mps >= 1.0).then(|| (east_mps.atan2(north_mps).to_degrees().rem_euclid(360.0), mps))
}

fn listed(mut names: Vec<String>) -> String {
    if names.len() > MOST_LISTED + 1 {
        let more = names.split_off(MOST_LISTED).len();
        names.push(format!("{more} more"));
    }
    names.join(", ")
}
