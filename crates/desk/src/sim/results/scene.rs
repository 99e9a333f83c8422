//! Where the nodes were in the first run, for a map.

use serde::Serialize;

use crate::sim::{
    Scenario, Vector, mobility::Mobility, random::RunSeed, scenario::Node, world::World,
};

#[derive(Debug, Serialize)]
pub struct Scene {
    pub nodes: Vec<SceneNode>,
    relief: Option<Relief>,
}

/// The ground, as a grid in the frame of the nodes' places.
#[derive(Debug, Serialize)]
struct Relief {
    /// Of the first height, in metres east and north.
    corner: [f64; 2],
    step_m: f64,
    /// Metres up, by rows from the south; `None` where it is not known.
    rows: Vec<Vec<Option<f32>>>,
}

impl Relief {
    const STEPS: f64 = 200.0;

    fn of(scenario: &Scenario) -> Option<Self> {
        let (land, [low, high]) = (scenario.land.as_ref()?, scenario.bounds());
        let margin = Vector::repeat((0.3 * (high - low).xy().max()).max(100.0));
        let (corner, span) = (low - margin, high - low + 2.0 * margin);
        let step_m = span.xy().max() / Self::STEPS;
        let steps = |from_m: f64, span_m: f64| {
            (0..=(span_m / step_m) as u32).map(move |step| from_m + step_m * f64::from(step))
        };
        let up_m = |east_m, north_m| {
            Some(
                (land.at_height(Vector::new(east_m, north_m, 0.0), 0.0)?.z * 10.0).round() as f32
                    / 10.0,
            )
        };
        let row = |north_m| steps(corner.x, span.x).map(|east_m| up_m(east_m, north_m)).collect();
        Some(Self {
            corner: corner.xy().into(),
            step_m,
            rows: steps(corner.y, span.y).map(row).collect(),
        })
    }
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
                return Self { nodes, relief: Relief::of(scenario) };
            }
        }
    }
}
