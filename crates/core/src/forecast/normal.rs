//! A level that is known only roughly.

/// Half a standard deviation apart, from −3 to 3: exp(−z²/2), scaled to add up to 1.
const WEIGHTS: [f64; 13] = [
    0.00222, 0.00877, 0.02702, 0.06483, 0.12111, 0.17621, 0.19968, 0.17621, 0.12111, 0.06483,
    0.02702, 0.00877, 0.00222,
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Normal {
    pub mean_db: f64,
    /// The standard deviation.
    pub spread_db: f64,
}

impl Normal {
    pub fn plus(self, db: f64) -> Self {
        Self { mean_db: self.mean_db + db, ..self }
    }

    /// Levels that stand for it, each with its chance.
    pub fn points(self) -> impl Iterator<Item = (f64, f64)> + Clone {
        let level = move |step: i32| self.mean_db + self.spread_db * f64::from(step) / 2.0;
        (-6..).map(level).zip(WEIGHTS)
    }

    /// The one with the mean and spread of these weighted levels.
    pub fn matching(points: impl Iterator<Item = (f64, f64)>) -> Self {
        let [total, sum, squares] = points.fold([0.0; 3], |[total, sum, squares], (db, weight)| {
            [total + weight, sum + weight * db, squares + weight * db * db]
        });
        let mean_db = sum / total;
        Self { mean_db, spread_db: (squares / total - mean_db * mean_db).max(0.0).sqrt() }
    }
}
