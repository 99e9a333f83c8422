//! A sight of the mesh as the page draws it: places in metres, and everything else in words.

use std::net::IpAddr;

use polsr_api::{NodeStatus, Position};
use polsr_core::geo::LocalFrame;
use serde::Serialize;

use super::{
    answers::{self, Answer, GOOD_KBPS, Level, WEAK_KBPS},
    sight::Sight,
};

/// A node is drawn on along its course for at most this long after its last position.
const MOST_RECKONED_S: f64 = 30.0;

/// Metres east and north.
pub type Place = [i32; 2];

#[derive(Debug, Serialize)]
pub struct Picture {
    pub nodes: Vec<Mark>,
    /// Two places in `nodes`, and how much the link carries.
    links: Vec<(usize, usize, Grade)>,
    streams: Vec<Route>,
    weak: Option<Weak>,
    /// Of the video, the weak link and the lost.
    pub answers: [Answer; 3],
}

#[derive(Debug, Serialize)]
pub struct Mark {
    pub address: IpAddr,
    name: String,
    pub place: Option<Place>,
    heading_deg: Option<u16>,
    pub lost: bool,
    /// Where a lost node was meanwhile, which only a review knows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub really: Option<Place>,
    /// The table's.
    state: String,
    level: Level,
    carries: String,
    position: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub trail: Vec<Place>,
}

#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Grade {
    Good,
    Fair,
    Weak,
    Unknown,
}

#[derive(Debug, Serialize)]
struct Route {
    /// Places in `nodes`.
    path: Vec<usize>,
}

#[derive(Debug, Serialize)]
struct Weak {
    ends: [usize; 2],
    seconds_left: Option<u32>,
}

pub fn place_of(frame: &LocalFrame, position: Position) -> Place {
    let offset_m = frame.offset_m(position);
    [offset_m.x, offset_m.y].map(|metres| metres.round() as i32)
}

impl Picture {
    /// Without a `frame`, no node has a position.
    pub fn of(sight: &Sight, frame: Option<&LocalFrame>) -> Self {
        let index = |address| sight.nodes.iter().position(|node| node.address == address);
        let links = sight.links.iter().filter_map(|(&[one, other], link)| {
            let grade = match link.kbps {
                None => Grade::Unknown,
                Some(0) => return None,
                Some(..WEAK_KBPS) => Grade::Weak,
                Some(GOOD_KBPS..) => Grade::Good,
                Some(_) => Grade::Fair,
            };
            Some((index(one)?, index(other)?, grade))
        });
        let streams = sight
            .streams
            .iter()
            .map(|stream| Route { path: stream.path.iter().copied().filter_map(index).collect() });
        let weak = answers::weakest(sight).and_then(|([one, other], link)| {
            Some(Weak { ends: [index(one)?, index(other)?], seconds_left: link.seconds_left })
        });
        Self {
            nodes: sight.nodes.iter().map(|node| Mark::of(node, sight, frame)).collect(),
            links: links.collect(),
            streams: streams.collect(),
            weak,
            answers: [answers::video(sight), answers::weak_link(sight), answers::lost(sight)],
        }
    }
}

impl Mark {
    fn of(node: &NodeStatus, sight: &Sight, frame: Option<&LocalFrame>) -> Self {
        let is_followed = !node.lost && node.has_fix == Some(true);
        let reckoned_s =
            node.position_age_s.filter(|_| is_followed).unwrap_or(0.0).min(MOST_RECKONED_S);
        let course = answers::course(node);
        let moved_m = node.velocity.filter(|_| course.is_some()).unwrap_or_default();
        let moved_m = [moved_m.east_mps, moved_m.north_mps].map(|mps| (mps * reckoned_s) as i32);
        let place = frame.zip(node.position).map(|(frame, position)| place_of(frame, position));

        let is_ours = sight.nodes.first().is_some_and(|first| first.address == node.address);
        let (state, level) = match (node.lost, node.seconds_left, node.path.len()) {
            (true, ..) => (format!("lost {} ago", answers::span(node.last_heard_s)), Level::Bad),
            _ if is_ours => ("here".into(), Level::Fine),
            (_, Some(left_s), _) => (format!("{left_s} s left"), Level::Risk),
            (.., 0) => ("in reach".into(), Level::Fine),
            (.., hops) => (answers::hops(hops), Level::Fine),
        };
        let has_lost_fix = node.has_fix == Some(false) && node.position.is_some();
        let position = node.position.map(|at| {
            let altitude = at.alt_m.map(|alt_m| format!(", {alt_m:.0}\u{a0}m")).unwrap_or_default();
            format!("{:.5}, {:.5}{altitude}", at.lat, at.lon)
        });
        let path = sight
            .nodes
            .first()
            .iter()
            .map(|it| it.address)
            .chain(node.path.iter().copied())
            .collect::<Vec<_>>();
        Self {
            address: node.address,
            name: sight.name(node.address),
            place: place.map(|place| [0, 1].map(|axis| place[axis].saturating_add(moved_m[axis]))),
            heading_deg: course.map(|(heading_deg, _)| heading_deg as u16),
            lost: node.lost,
            really: None,
            state: state + if has_lost_fix { ", no fix" } else { "" },
            level: if has_lost_fix { level.max(Level::Risk) } else { level },
            carries: sight.room_kbps(&path).map(answers::rate).unwrap_or_default(),
            position: position.unwrap_or("no position".into()),
            trail: Vec::new(),
        }
    }
}
