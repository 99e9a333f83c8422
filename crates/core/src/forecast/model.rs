//! What is known of one interface's radio, as plain numbers.

use super::{
    Reach,
    airtime::{SOUND_SNR_DB, Slowest, mbps_for, snr_for_db},
};

/// Thermal noise over 20 MHz, and a receiver's own 7 dB.
pub const USUAL_FLOOR_DBM: f64 = -94.0;
/// The SNR at which half of the HELLOs are lost, at 6 Mbit/s. At 1 Mbit/s it is as far under 0.
pub const HELLO_SNR_DB: f64 = 3.0;
/// Closer than this, a distance is mostly GPS error.
const NEAREST_M: f64 = 10.0;
/// What real links lose over ten times the distance is 17 to 30 dB.
pub const USUAL_SLOPE_DB: f64 = 22.0;

/// The length at which a link with the usual slope, and 0 dBm at 1 m, would show a level.
pub fn usual_length_m(dbm: f64) -> f64 {
    10_f64.powf(-dbm / USUAL_SLOPE_DB)
}

/// The floor of a radio whose HELLOs end at a level. That can only correct the usual floor, since their
/// rate is unknown, and collisions make them seem to end up to 9 dB above it.
pub fn floor_under_dbm(edge_dbm: f64) -> f64 {
    USUAL_FLOOR_DBM.clamp(edge_dbm - 9.0, edge_dbm + HELLO_SNR_DB)
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RadioModel {
    /// What the signal loses over ten times the distance.
    pub slope_db: f64,
    /// The spreads of shadowing, and of one reading's error.
    pub shadowing_db: f64,
    pub noise_db: f64,
    /// Whether the driver's levels are believed.
    pub has_levels: bool,
    /// What the driver would call the noise.
    pub floor_dbm: Option<f64>,
    /// Whether traffic has often gone at under 6 Mbit/s, as with 802.11b.
    pub has_slow_rates: bool,
    /// The driver's level on a usual link of 1 m.
    pub metre_dbm: Option<f64>,
    /// Where half of the HELLOs are lost.
    pub reach: Reach,
    /// The SNR of the links whose length is known, for those whose length is not.
    pub usual_snr_db: Option<f64>,
    /// The share of HELLOs that are lost whatever the signal.
    pub collisions: f64,
    /// The most that the best third of the links has lately lost. It rises at once, as `collisions` cannot.
    pub common_loss: f64,
}

impl RadioModel {
    pub fn loss_db(&self, distance_m: f64) -> f64 {
        self.slope_db * distance_m.max(NEAREST_M).log10()
    }

    pub fn floor_dbm(&self) -> f64 {
        self.floor_dbm.unwrap_or(USUAL_FLOOR_DBM)
    }

    /// On a usual link of that length.
    pub fn snr_db(&self, distance_m: Option<f64>) -> f64 {
        distance_m.map_or(self.usual_snr_db.unwrap_or(SOUND_SNR_DB), |distance_m| {
            self.metre_snr_db() - self.loss_db(distance_m)
        })
    }

    fn metre_snr_db(&self) -> f64 {
        match self.metre_dbm {
            Some(dbm) => dbm - self.floor_dbm(),
            None => self.hello_snr_db() + self.loss_db(self.reach.likely_m()),
        }
    }

    /// Without a driver, nothing shows the rate of HELLOs. They are then taken to go at 1 Mbit/s, far
    /// past where a stream ends, since a needless hop costs less than a link that fails.
    pub fn slowest(&self) -> Slowest {
        if self.metre_dbm.is_some() { Slowest::SixMbps } else { Slowest::OneMbps }
    }

    pub fn hello_snr_db(&self) -> f64 {
        if self.slowest() == Slowest::SixMbps { HELLO_SNR_DB } else { -HELLO_SNR_DB }
    }

    /// The SNR that a stream needs, by the driver's levels if the link `is_measured`.
    pub fn needed_snr_db(&self, need: Need, is_measured: bool) -> f64 {
        if !is_measured {
            return self.hello_snr_db() + need.over_hellos_db + need.heavier_db;
        }
        // Until a slower rate has been seen, the link is taken to end with OFDM's.
        let by_rate_db = snr_for_db(need.mbps);
        if self.has_slow_rates {
            by_rate_db
        } else {
            by_rate_db.max(HELLO_SNR_DB + need.over_hellos_db)
        }
    }

    /// How far a usual link carries a stream. `None` while that would be a guess.
    pub fn reach_m(&self, need: Need) -> Option<f64> {
        let is_known = match self.metre_dbm {
            Some(_) => self.floor_dbm.is_some(),
            None => self.reach.edge_m().is_some(),
        };
        is_known.then(|| self.stretch(self.metre_snr_db() - self.snr_at_reach_db(need)))
    }

    /// With room for fades.
    pub fn snr_at_reach_db(&self, need: Need) -> f64 {
        let fades_db = self.metre_dbm.map_or(0.0, |_| need.fades_spreads * self.shadowing_db);
        fades_db + self.needed_snr_db(need, self.metre_dbm.is_some())
    }

    /// How many times as far a link reaches with this much more signal.
    pub fn stretch(&self, more_db: f64) -> f64 {
        10_f64.powf(more_db / self.slope_db)
    }
}

/// What a stream needs of a link.
#[derive(Debug, Clone, Copy)]
pub struct Need {
    mbps: f64,
    /// The signal over that at which HELLOs end: for a stream of 1 Mbit/s, and for this one's excess.
    over_hellos_db: f64,
    heavier_db: f64,
    /// It is lost in fades before its mean signal gives out, by this share of their spread.
    fades_spreads: f64,
}

impl Need {
    /// On a link that is the whole path.
    pub fn direct(stream_kbps: u32) -> Self {
        Self::new(stream_kbps, 0.53, 1.3)
    }

    /// On one that must leave airtime for other hops.
    pub fn relayed(stream_kbps: u32) -> Self {
        Self::new(stream_kbps, 0.246, 2.0)
    }

    /// That for which nodes tell each other their reach.
    pub fn usual() -> Self {
        Self::relayed(1000)
    }

    /// For a stream that can have this `share` of the channel, and needs so much more signal than
    /// HELLOs do.
    fn new(stream_kbps: u32, share: f64, over_hellos_db: f64) -> Self {
        let [mbps, usual_mbps] = [stream_kbps, 1000].map(|kbps| mbps_for(kbps.into(), share));
        let heavier_db = (snr_for_db(mbps) - snr_for_db(usual_mbps)).max(0.0);
        Self { mbps, over_hellos_db, heavier_db, fades_spreads: 0.6 }
    }

    /// For a stream that is to be safe from the rarer fades too.
    pub fn surely(self) -> Self {
        Self { fades_spreads: self.fades_spreads + 1.0, ..self }
    }
}
