//! Tells from the bitrates of a weakening link where it will stop carrying a stream, before it has.
//!
//! On a weak link the bitrate is about proportional to the signal's power. So each reading points
//! to the level, and to the distance, at which the link would give 1 Mbit/s.

use serde::{Deserialize, Serialize};

use crate::{metric::USUAL_SLOPE_DB, olsr::neighbourhood::BusyRate};

/// Beyond this, 802.11's rates take 25 dB for each tenfold rise.
const PROPORTIONAL_UP_TO_MBPS: f64 = 18.0;
const STEEP_DB: f64 = 25.0;
/// Faster rates come of wider channels and more antennas too, so they only show where the floor is not.
const TELLING_UP_TO_MBPS: f64 = 40.0;
/// What a stream of 1 Mbit/s needs of a link that is the whole path, and of one that must leave
/// airtime for other hops.
const DIRECT_MBPS: f64 = 2.0;
const RELAYED_MBPS: f64 = 4.6;
/// OFDM's slowest rate, under which a radio without 802.11b has nothing.
const SLOWEST_OFDM_MBPS: f64 = 6.0;
/// It takes this many readings at such rates to show that a radio has none slower.
const SLOW_MBPS: f64 = 7.5;
const FEWEST_SLOW_READINGS: u16 = 8;
/// A radio whose best rate is low is not bought for video, and its stream is taken to be this share of it.
const NARROW_BAND_SHARE: f64 = 0.25;
/// No reading moves the mean as if it were further off than this, since a collision slows a link too.
const MOST_SURPRISE_DB: f64 = 3.0;
const FEWEST_READINGS: u16 = 6;
/// Older readings make way beyond this many, so that a changed antenna is learned within minutes.
const MOST_READINGS: u16 = 200;

/// Whether a link is the whole path.
#[derive(Debug, Clone, Copy)]
pub enum Role {
    Direct,
    Relayed,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RateFloor {
    /// The loss that leaves 1 Mbit/s: from 0 dBm, and from 1 m at the usual slope.
    by_level: Loss,
    by_distance: Loss,
    slowest_mbps: Option<f64>,
    fastest_mbps: f64,
    slow_readings: u16,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Loss {
    db: f64,
    readings: u16,
}

impl Loss {
    /// `db` is only a lower bound unless it `is_exact`.
    fn add(&mut self, db: f64, is_exact: bool) {
        let surprise_db = db - self.db;
        if self.readings < FEWEST_READINGS && surprise_db.abs() > 2.0 * MOST_SURPRISE_DB {
            // A new link starts at a slow rate whatever its signal, so the first readings must agree.
            if is_exact || surprise_db > 0.0 {
                *self = Self { db, readings: is_exact.into() };
            }
        } else if is_exact || surprise_db > 0.0 {
            self.readings = self.readings.saturating_add(is_exact.into()).min(MOST_READINGS);
            self.db += surprise_db.clamp(-MOST_SURPRISE_DB, MOST_SURPRISE_DB)
                / f64::from(self.readings.max(1));
        }
    }

    fn db(self) -> Option<f64> {
        (self.readings >= FEWEST_READINGS).then_some(self.db)
    }
}

impl RateFloor {
    /// Takes any bitrate that the driver has named, even for an idle link.
    pub fn note_rate(&mut self, mbps: f64) {
        self.slowest_mbps = Some(self.slowest_mbps.map_or(mbps, |slowest| slowest.min(mbps)));
        self.fastest_mbps = self.fastest_mbps.max(mbps);
    }

    pub fn record(&mut self, BusyRate { mbps, dbm, distance_m }: BusyRate) {
        let is_exact = mbps <= TELLING_UP_TO_MBPS && mbps < self.fastest_mbps;
        self.slow_readings = self.slow_readings.saturating_add((mbps <= SLOW_MBPS).into());
        let rate_db = needed_db(mbps.min(TELLING_UP_TO_MBPS));
        self.by_level.add(rate_db - dbm, is_exact);
        if let Some(distance_m) = distance_m {
            self.by_distance.add(rate_db + USUAL_SLOPE_DB * distance_m.max(1.0).log10(), is_exact);
        }
    }

    pub fn is_plausible(&self) -> bool {
        let losses = [self.by_level, self.by_distance];
        let has_its_rates = match self.slowest_mbps {
            Some(mbps) => 0.0 < mbps && mbps <= self.fastest_mbps,
            None => losses.iter().all(|loss| loss.readings == 0),
        };
        has_its_rates && losses.iter().all(|loss| (-20.0..200.0).contains(&loss.db))
    }

    pub fn weakest_dbm(&self, role: Role) -> Option<f64> {
        Some(self.stream_db(role)? - self.by_level.db()?)
    }

    pub fn furthest_m(&self, role: Role) -> Option<f64> {
        Some(10_f64.powf((self.by_distance.db()? - self.stream_db(role)?) / USUAL_SLOPE_DB))
    }

    fn stream_db(&self, role: Role) -> Option<f64> {
        let wanted_mbps = match role {
            Role::Direct => DIRECT_MBPS,
            Role::Relayed => RELAYED_MBPS,
        };
        let has_tried = self.slow_readings >= FEWEST_SLOW_READINGS;
        let least_mbps = if has_tried { self.slowest_mbps?.min(SLOWEST_OFDM_MBPS) } else { 0.0 };
        Some(needed_db(wanted_mbps.min(NARROW_BAND_SHARE * self.fastest_mbps).max(least_mbps)))
    }
}

/// How much more signal a bitrate takes than 1 Mbit/s does.
fn needed_db(mbps: f64) -> f64 {
    let proportional_mbps = mbps.min(PROPORTIONAL_UP_TO_MBPS);
    10.0 * proportional_mbps.log10() + STEEP_DB * (mbps / proportional_mbps).log10()
}
