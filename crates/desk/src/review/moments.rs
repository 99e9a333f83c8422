//! A review's page: the map at each moment of the flight.

use std::{collections::BTreeMap, net::IpAddr};

use polsr_api::NodeStatus;
use serde::Serialize;

use super::{
    Loss, Review, corners, frame,
    ways::{silence, way},
};
use crate::{
    map::{
        Backdrop, Diary, Entry, Level, Link, Picture, Plan, Sight, Stream, place_of, review_page,
    },
    recorded::{Flight, Member},
    sim::Land,
};

/// The moments are spaced so that the page holds at most about this many nodes, which is 10 MB.
const MOST_MARKS: f64 = 40_000.0;
const LEAST_STEP_S: f64 = 0.5;
const FRESH_FIX_S: f64 = 3.0;

#[derive(Serialize)]
struct Data {
    summary: String,
    step_s: f64,
    moments: Vec<Picture>,
    losses: Vec<Item>,
    entries: Vec<Entry>,
    backdrop: Backdrop,
}

#[derive(Serialize)]
struct Item {
    start_s: f64,
    duration_s: f64,
    is_video: bool,
    text: String,
}

pub fn page(
    flight: &Flight,
    review: &Review,
    land: Option<&Land>,
    plans: &[Plan],
) -> serde_json::Result<String> {
    let marks = flight.duration_s * flight.members.len() as f64;
    let step_s = (marks / MOST_MARKS / LEAST_STEP_S).ceil().max(1.0) * LEAST_STEP_S;
    let (frame, mut diary, mut reached_s) = (frame(flight), Diary::default(), BTreeMap::new());
    review.warnings.iter().for_each(|it| diary.write(0.0, Level::Unknown, format!("Note: {it}.")));
    let times_s =
        (0..(flight.duration_s / step_s).max(1.0) as u32).map(|step| f64::from(step) * step_s);
    let moments = Vec::from_iter(times_s.map(|t_s| {
        let sight = sight(flight, &review.losses, &mut reached_s, t_s);
        diary.note_nodes(t_s, &sight);
        diary.note_videos(t_s, &sight);
        let mut picture = Picture::of(&sight, frame.as_ref());
        for mark in picture.nodes.iter_mut().filter(|mark| mark.lost) {
            let member =
                flight.member(mark.address).filter(|it| flight.log_of(it.address, t_s).is_some());
            mark.really = member.and_then(|it| Some(place_of(frame.as_ref()?, it.position(t_s)?)));
        }
        picture
    }));
    for loss in &review.losses {
        let Some(lead_s) = loss.warning_lead_s else { continue };
        diary.write(
            loss.start_s - lead_s,
            Level::Risk,
            format!("The pilot of {} was warned.", loss.name),
        );
    }
    diary.entries.sort_by(|a, b| a.t_s.total_cmp(&b.t_s));
    diary.entries.dedup_by(|a, b| a.text == b.text && a.t_s - b.t_s < 1.0);
    let item = |loss: &Loss| Item {
        start_s: loss.start_s,
        duration_s: loss.duration_s,
        is_video: loss.lost_percent.is_some(),
        text: loss.in_words(),
    };
    review_page(&Data {
        summary: review.summary(),
        step_s,
        moments,
        losses: review.losses.iter().map(item).collect(),
        entries: diary.entries,
        backdrop: frame
            .map(|it| Backdrop::new(&it, plans, land, corners(flight, &it)))
            .unwrap_or_default(),
    })
}

/// `reached_s` keeps when each node last had a way to the ground.
fn sight(
    flight: &Flight,
    losses: &[Loss],
    reached_s: &mut BTreeMap<IpAddr, f64>,
    t_s: f64,
) -> Sight {
    let loss_of =
        |node: IpAddr| losses.iter().find(|it| it.address == node && it.span_s().contains(&t_s));
    let others = flight.members.iter().filter(|it| it.address != flight.ground);
    let members = flight.member(flight.ground).into_iter().chain(others);
    let nodes = members.filter_map(|member| {
        status(
            flight,
            member,
            loss_of(member.address),
            reached_s.entry(member.address).or_default(),
            t_s,
        )
    });
    let mut sight = Sight { nodes: nodes.collect(), ..Sight::default() };

    for (log, own_s) in flight.logs_at(t_s) {
        let forecasts =
            log.links.iter().filter_map(|(&ends, series)| Some((ends, (*series.at(own_s)?)?)));
        // An earlier release recorded only who was heard.
        let heard = log
            .heard
            .iter()
            .filter(|(_, series)| log.links.is_empty() && series.at(own_s).is_some());
        let heard = heard
            .map(|(&neighbour, _)| ([log.address(), flight.owner(neighbour)], Link::default()));
        for (ends, link) in
            forecasts.chain(heard).filter(|&(ends, _)| silence(flight, ends, t_s).is_none())
        {
            sight.add_link(ends, link);
        }
    }
    for (source, usual_kbps) in flight.sources() {
        let (Some(node), loss) = (sight.node(source.address), loss_of(source.address)) else {
            continue;
        };
        let is_losing = loss.is_some_and(|loss| loss.lost_percent.is_some());
        let path =
            node.path.iter().rev().copied().chain([flight.ground]).filter(|_| !node.lost).collect();
        let kbps =
            if node.stream_kbps > 0 { node.stream_kbps.unsigned_abs() } else { usual_kbps as u32 };
        if node.stream_kbps > 0 || is_losing {
            sight.streams.push(Stream {
                from: source.address,
                to: flight.ground,
                kbps,
                path,
                is_losing,
            });
        }
    }
    sight
}

/// `None` before the node has joined. One that is lost stays where it was last heard.
fn status(
    flight: &Flight,
    member: &Member,
    loss: Option<&Loss>,
    reached_s: &mut f64,
    t_s: f64,
) -> Option<NodeStatus> {
    let way = way(flight, member.address, t_s).filter(|way| way.arrives);
    if way.is_some() {
        *reached_s = t_s;
    }
    // A video may break up long before its node falls silent.
    let lost_since_s = loss.filter(|_| way.is_none()).map(|loss| loss.start_s.max(*reached_s));
    let (heard_s, is_recorded) =
        (lost_since_s.unwrap_or(t_s), flight.log_of(member.address, t_s).is_some());
    let told = member.told.at(heard_s);
    if way.is_none() && lost_since_s.is_none() && told.is_none() && !is_recorded {
        return None;
    }
    let last_fix = member.track.split(heard_s).0.last();
    let has_fix = match is_recorded {
        true => Some(last_fix.is_some_and(|(fix_s, _)| heard_s - fix_s < FRESH_FIX_S))
            .filter(|_| last_fix.is_some()),
        false => told.and_then(|it| it.has_fix),
    };
    let ends = [(flight.ground, member.address), (member.address, flight.ground)];
    let forecast = ends.into_iter().find_map(|(from, to)| {
        let (log, own_s) = flight.log_of(from, t_s)?;
        Some(log.paths.get(&to)?.at(own_s)?.0)
    });
    Some(NodeStatus {
        name: member.name.clone(),
        lost: lost_since_s.is_some(),
        last_heard_s: t_s - heard_s,
        position: member.position(heard_s),
        velocity: last_fix.and_then(|(_, fix)| fix.velocity),
        position_age_s: Some(t_s - heard_s),
        has_fix,
        path: way.map_or(Vec::new(), |way| way.nodes.into_iter().rev().skip(1).collect()),
        seconds_left: forecast.and_then(|it| it.seconds_left),
        ..told.cloned().unwrap_or(NodeStatus::new(member.address))
    })
}
