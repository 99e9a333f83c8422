//! Where the nodes were in the first run, for a map.

use serde::Serialize;

use crate::sim::{
    Relief, Scenario, Vector, mobility::Mobility, random::RunSeed, scenario::Node, world::World,
};

#[derive(Debug, Serialize)]
pub struct Scene {
    pub nodes: Vec<SceneNode>,
    relief: Option<Relief>,
}

#[derive(Debug, Serialize)]
pub struct SceneNode {
    pub name: String,
    /// Metres east, north and up at the start of each second; `None` while the node is off.
    pub places: Vec<Option<[i32; 3]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plan: Option<ScenePlan>,
}

/// Metres east and north, to a tenth, since a plan may be a few tens of metres across.
#[derive(Debug, Serialize)]
pub struct ScenePlan {
    /// At the start of each second and the end of the last. It is the same in every run.
    track: Vec<[f64; 2]>,
    waypoints: Vec<[f64; 2]>,
}

impl ScenePlan {
    fn of(node: &Node, duration_s: u32) -> Option<Self> {
        let (Some(plan), Mobility::Planned(trajectory)) = (&node.plan, &node.mobility) else {
            return None;
        };
        let on_map =
            |place: Vector| [place.x, place.y].map(|metres| (10.0 * metres).round() / 10.0);
        Some(Self {
            track: (0..=duration_s).map(|second| on_map(trajectory.place(second.into()))).collect(),
            waypoints: plan.places.iter().copied().map(on_map).collect(),
        })
    }
}

impl Scene {
    pub fn new(scenario: &Scenario, seed: u64) -> Self {
        let named = scenario.nodes.iter().map(|node| SceneNode {
            name: node.name.clone(),
            places: Vec::new(),
            plan: ScenePlan::of(node, scenario.duration_s),
        });
        let mut nodes: Vec<_> = named.collect();
        let mut world = World::new(scenario, RunSeed { seed, run: 0 });
        loop {
            if world.starts_second() && world.second().is_some() {
                for (index, node) in nodes.iter_mut().enumerate() {
                    let place = world.place(index).map(|metres| metres.round() as i32);
                    node.places.push(world.is_on(index).then_some(place.into()));
                }
            }
            if !world.advance() {
                let relief = scenario.land.as_ref().map(|it| Relief::of(it, scenario.bounds()));
                return Self { nodes, relief };
            }
        }
    }
}
