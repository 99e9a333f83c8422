//! The ground under one link.

use crate::bullington::{Edge, Sight};

#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    /// Along the ground.
    pub distance_m: f64,
    /// Evenly spaced, with both ends. `None` where it is unknown.
    pub ground_m: Vec<Option<f64>>,
    /// The altitudes of the two antennas.
    pub antennas_m: [f64; 2],
    /// The effective one, which allows for the bending of rays.
    pub earth_radius_m: f64,
}

impl Profile {
    /// The least height of the line of sight above known ground. It is negative when blocked.
    pub fn clearance_m(&self) -> Option<f64> {
        self.tightest().map(|(_, clearance_m)| clearance_m)
    }

    /// How far along that is, and the clearance there.
    pub fn tightest(&self) -> Option<(f64, f64)> {
        let (share, rise_m) = self.rises_m().max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some((share * self.distance_m, -rise_m))
    }

    /// What the known ground takes from the signal.
    pub fn diffraction_db(&self, frequency_mhz: f64) -> f64 {
        let mut edge = Edge::new(self.distance_m, frequency_mhz);
        for (share, rise_m) in self.rises_m().filter(|&(share, _)| 0.0 < share && share < 1.0) {
            edge.add(share, rise_m);
        }
        edge.loss_db()
    }

    /// The altitude of the line of sight, at a share of the way.
    pub fn sight_m(&self, share: f64) -> f64 {
        -self.sight().rise_m(share, 0.0)
    }

    fn sight(&self) -> Sight {
        Sight::new(self.antennas_m, self.distance_m, self.earth_radius_m)
    }

    /// Each known point's share of the way, and how far it stands above the line of sight.
    fn rises_m(&self) -> impl Iterator<Item = (f64, f64)> {
        let sight = self.sight();
        let steps = self.ground_m.len().max(2) - 1;
        self.ground_m.iter().enumerate().filter_map(move |(step, &ground_m)| {
            let share = step as f64 / steps as f64;
            Some((share, sight.rise_m(share, ground_m?)))
        })
    }
}
