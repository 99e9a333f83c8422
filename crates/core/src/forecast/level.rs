//! A Kalman filter for how far a link's level is from its curve of distance.
//!
//! That is an offset of the link's own, which comes of antennas and obstacles and lasts, plus
//! shadowing, which passes in seconds.

use nalgebra::{Matrix2, Vector2};

use super::Normal;

/// How long shadowing lasts. Ten real links show 2 to 7 s.
pub const SHADOWING_S: f64 = 4.0;

/// A reading this many spreads from its forecast shows a sudden fade, or the end of one.
const SUDDEN_SPREADS: f64 = 3.0;

/// How the two parts wander.
#[derive(Debug, Clone, Copy)]
pub struct Wander {
    pub offset_db: f64,
    pub offset_s: f64,
    pub shadowing_db: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Level {
    /// The offset, and the shadowing.
    parts_db: Vector2<f64>,
    covariance: Matrix2<f64>,
}

impl Level {
    /// Before anything is known of the link.
    pub fn new(wander: Wander) -> Self {
        Self { parts_db: Vector2::zeros(), covariance: Matrix2::zeros() }.after(f64::MAX, wander)
    }

    /// Each part decays towards the curve, and its spread grows back.
    pub fn after(self, elapsed_s: f64, wander: Wander) -> Self {
        let kept =
            Vector2::new(wander.offset_s, SHADOWING_S).map(|span_s| (-elapsed_s / span_s).exp());
        let spreads_db = Vector2::new(wander.offset_db, wander.shadowing_db);
        let fresh = spreads_db.zip_map(&kept, |db, kept| db * db * (1.0 - kept * kept));
        Self {
            parts_db: self.parts_db.component_mul(&kept),
            covariance: self.covariance.component_mul(&(kept * kept.transpose()))
                + Matrix2::from_diagonal(&fresh),
        }
    }

    pub fn total(&self) -> Normal {
        Normal { mean_db: self.parts_db.sum(), spread_db: self.covariance.sum().max(0.0).sqrt() }
    }

    pub fn offset_db(&self) -> f64 {
        self.parts_db.x
    }

    /// The curve has moved, and the link has not.
    pub fn shift(&mut self, by_db: f64) {
        self.parts_db.x += by_db;
    }

    /// The shadowing may have moved by a spread of `db` more.
    pub fn widen(&mut self, db: f64) {
        self.covariance.m22 += db * db;
    }

    /// Takes a reading whose error has the spread `noise_db`.
    pub fn measure(&mut self, db: f64, noise_db: f64) {
        let surprise_db = db - self.total().mean_db;
        let foreseen = self.covariance.sum() + noise_db.powi(2);
        self.covariance.m22 += ((surprise_db / SUDDEN_SPREADS).powi(2) - foreseen).max(0.0);

        let Normal { mean_db, spread_db } = self.total();
        let gain = spread_db.powi(2) / (spread_db.powi(2) + noise_db.powi(2));
        let spread_db = spread_db * (1.0 - gain).sqrt();
        self.revise(Normal { mean_db: mean_db + gain * surprise_db, spread_db });
    }

    /// Shares a new belief about the total between the parts, by how unsure each is.
    pub fn revise(&mut self, new: Normal) {
        let old = self.total();
        let shares = self.covariance.column_sum() / old.spread_db.powi(2).max(1e-9);
        self.parts_db += shares * (new.mean_db - old.mean_db);
        self.covariance +=
            shares * shares.transpose() * (new.spread_db.powi(2) - old.spread_db.powi(2));
    }
}
