//! A mission's items, and the way that they lead from any one of them.

use polsr_api::Position;

/// More than a minute of any flight. Jumps are followed for this many items.
const MOST_WAYPOINTS: usize = 64;
const MOST_STEPS: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Item {
    Fly {
        lat_lon: [f64; 2],
        height: Height,
        is_last: bool,
    },
    /// `None` repeats for ever.
    Jump {
        to: u16,
        repeats: Option<u32>,
    },
    /// What follows cannot be foreseen, as on a return home.
    End,
    /// Something that moves nothing, such as a camera's trigger.
    Other,
}

/// What an item is so many metres above.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Height {
    Sea(f64),
    Home(f64),
    Terrain,
}

#[derive(Debug)]
pub struct Plan(Vec<Item>);

impl Plan {
    pub fn new(items: Vec<Item>) -> Self {
        Self(items)
    }

    /// The autopilot does not say how many repeats are left, so those that we see are counted off.
    pub fn note_step(&mut self, from: u16, to: u16) {
        let after = self.0.iter_mut().skip(from.into());
        let mut repeats = after.filter_map(|item| match item {
            Item::Jump { to: target, repeats } if *target <= to => repeats.as_mut(),
            _ => None,
        });
        if to < from
            && let Some(left) = repeats.next()
        {
            *left = left.saturating_sub(1);
        }
    }

    pub fn waypoints_from(&self, seq: u16, home_alt_m: Option<f64>) -> Vec<Position> {
        let (mut waypoints, mut next, mut jumped) = (Vec::new(), usize::from(seq), Vec::new());
        for _ in 0..MOST_STEPS {
            let (here, taken) = (next, jumped.iter().filter(|&&jump| jump == next).count());
            next += 1;
            match self.0.get(here).filter(|_| waypoints.len() < MOST_WAYPOINTS) {
                Some(&Item::Fly { lat_lon: [lat, lon], height, is_last }) => {
                    let alt_m = match height {
                        Height::Sea(alt_m) => Some(alt_m),
                        Height::Home(height_m) => home_alt_m.map(|home_m| home_m + height_m),
                        Height::Terrain => None,
                    };
                    waypoints.extend(Position::reported(lat, lon, alt_m));
                    if is_last {
                        break;
                    }
                }
                Some(&Item::Jump { to, repeats }) if repeats.is_none_or(|n| taken < n as usize) => {
                    jumped.push(here);
                    next = to.into();
                }
                Some(Item::Jump { .. } | Item::Other) => {}
                Some(Item::End) | None => break,
            }
        }
        waypoints
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jumps_are_followed_as_often_as_is_left_and_an_endless_one_ends() {
        let fly =
            |lat| Item::Fly { lat_lon: [lat, 7.0], height: Height::Home(50.0), is_last: false };
        let jump = |to, repeats| Item::Jump { to, repeats };
        let lats = |plan: &Plan, seq| {
            Vec::from_iter(plan.waypoints_from(seq, Some(400.0)).iter().map(|it| it.lat))
        };
        let items = vec![fly(1.0), Item::Other, fly(2.0), jump(0, Some(1)), fly(3.0), Item::End];
        let mut plan = Plan::new([items, vec![fly(4.0)]].concat());
        assert_eq!(lats(&plan, 2), [2.0, 1.0, 2.0, 3.0]);
        assert_eq!(plan.waypoints_from(0, Some(400.0))[0].alt_m, Some(450.0));
        plan.note_step(2, 0);
        assert_eq!(lats(&plan, 0), [1.0, 2.0, 3.0]);
        assert_eq!(lats(&Plan::new(vec![jump(0, None)]), 0), []);
        assert_eq!(lats(&Plan::new(vec![fly(1.0), jump(0, None)]), 0).len(), MOST_WAYPOINTS);
    }
}
