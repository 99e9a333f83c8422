use std::net::IpAddr;

use polsr_api::{NodeStatus, Position, Velocity};

use super::{
    answers::{self, Level},
    diary::Diary,
    sight::{Link, Sight, Stream},
};

fn address(node: u8) -> IpAddr {
    [10, 0, 0, node].into()
}

/// A video of 1 Mbit/s from the scout, through the relay.
fn chain(far_link: Link) -> Sight {
    let named = |(node, name): (u8, &str)| NodeStatus {
        name: Some(name.into()),
        ..NodeStatus::new(address(node))
    };
    let nodes = [(1, "ground"), (2, "relay"), (3, "scout")].map(named).into();
    let video = Stream {
        from: address(3),
        to: address(1),
        kbps: 1000,
        path: [3, 2, 1].map(address).into(),
        is_losing: false,
    };
    let mut sight = Sight { nodes, streams: vec![video], ..Sight::default() };
    sight.add_link([1, 2].map(address), carrying(20_000));
    sight.add_link([3, 2].map(address), far_link);
    sight
}

fn carrying(kbps: u32) -> Link {
    Link { kbps: Some(kbps), seconds_left: None }
}

#[test]
fn a_video_is_at_risk_when_its_path_is_too_slow_or_its_last_one_is_ending() {
    assert_eq!(answers::video(&chain(carrying(6000))).headline, "Video from scout is safe");
    let slow = answers::video(&chain(carrying(1000)));
    assert!(
        slow.level == Level::Risk && slow.detail.starts_with("It sends 1.0 Mbit/s"),
        "{slow:?}"
    );

    let mut ending = chain(Link { seconds_left: Some(8), ..carrying(6000) });
    assert_eq!(answers::video(&ending).level, Level::Fine);
    assert!(answers::weak_link(&ending).detail.ends_with("Another path takes over."));
    ending.nodes[2].seconds_left = Some(8);
    assert_eq!(answers::video(&ending).detail, "Its last path ends in about 8 s.");
    let weak = answers::weak_link(&ending);
    assert_eq!((weak.level, &*weak.headline), (Level::Risk, "scout – relay fails in 8 s"));
}

#[test]
fn a_lost_aircraft_is_told_once_with_its_place_and_course() {
    let (mut sight, mut diary) = (chain(carrying(6000)), Diary::default());
    diary.note_nodes(0.0, &sight);
    let scout = &mut sight.nodes[2];
    (scout.lost, scout.last_heard_s) = (true, 2.0);
    scout.position = Position::new(46.5, 6.5, Some(520.0)).ok();
    scout.velocity = Some(Velocity { east_mps: -10.0, north_mps: 10.0, up_mps: 0.0 });
    (1..5).for_each(|t_s| diary.note_nodes(t_s.into(), &sight));

    let place = "Last at 46.50000, 6.50000, 520 m above sea level, going north-west at 14 m/s.";
    let told = Vec::from_iter(diary.entries.iter().map(|entry| &entry.text));
    assert_eq!(told, ["In reach: relay, scout.", &format!("scout was lost. {place}")]);
    assert_eq!(answers::lost(&sight).detail, place);
}

#[test]
fn nodes_that_share_a_name_are_told_apart() {
    let mut sight = chain(carrying(6000));
    sight.nodes[1].name = Some("scout".into());
    assert_eq!([1, 3].map(|node| sight.name(address(node))), ["ground", "scout (10.0.0.3)"]);
}
