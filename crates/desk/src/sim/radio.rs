//! The radio model: from distance and shadowing to the chance that a frame arrives.

use serde::{Deserialize, Serialize};

/// Of the IEEE 802.11 TGn channel models, past their breakpoint.
const DB_PER_DECADE: f64 = 35.0;
/// The chance of hearing a broadcast under which a pair is not modelled at all.
const NEGLIGIBLE: f64 = 1e-5;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Channel {
    /// Links that work, and then at once do not
    Sharp,
    /// A zone in which HELLOs get through and data does not
    #[default]
    Grey,
    /// Heavy shadowing
    Rough,
}

impl Channel {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sharp => "sharp",
            Self::Grey => "grey",
            Self::Rough => "rough",
        }
    }

    pub fn radio(self) -> Radio {
        let (range_m, softness_db, shadowing_db, advantage_db, tries) = match self {
            Self::Sharp => (370.0, 0.5, 0.5, 1.0, 3),
            Self::Grey => (380.0, 1.0, 1.0, 2.0, 3),
            Self::Rough => (400.0, 1.5, 3.0, 1.0, 7),
        };
        Radio { range_m, softness_db, shadowing_db, advantage_db, tries }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Radio {
    /// Where one unicast try succeeds half the time.
    pub range_m: f64,
    /// How gradually delivery falls with the margin.
    pub softness_db: f64,
    /// The standard deviation of shadowing.
    pub shadowing_db: f64,
    /// What a broadcast gains by being short and sent at a low rate.
    pub advantage_db: f64,
    /// How often a unicast frame is tried.
    pub tries: u8,
}

impl Radio {
    /// The margin before shadowing.
    pub fn margin_db(&self, distance_m: f64) -> f64 {
        DB_PER_DECADE * (self.range_m / distance_m.max(0.01)).log10()
    }

    /// The `range_m` with which one broadcast in two would be heard at `distance_m`.
    pub fn range_for_broadcasts_to(&self, distance_m: f64) -> f64 {
        distance_m / 10_f64.powf(self.advantage_db / DB_PER_DECADE)
    }

    pub fn broadcast_delivery(&self, margin_db: f64) -> f64 {
        logistic((margin_db + self.advantage_db) / self.softness_db)
    }

    /// Over all its tries.
    pub fn unicast_delivery(&self, margin_db: f64) -> f64 {
        1.0 - logistic(-margin_db / self.softness_db).powi(self.tries.into())
    }

    /// The distance beyond which next to nothing is heard, even with shadowing's help.
    pub fn horizon_m(&self) -> f64 {
        // Far out the logistic is an exponential, whose mean under shadowing is known.
        let by_tail_db = self.shadowing_db.powi(2) / (2.0 * self.softness_db);
        let shadowing_db = by_tail_db.min(5.0 * self.shadowing_db);
        let slack_db =
            shadowing_db + self.advantage_db.max(0.0) - self.softness_db * NEGLIGIBLE.ln();
        self.range_m * 10_f64.powf(slack_db / DB_PER_DECADE)
    }
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_close(actual: f64, expected: f64) {
        assert!((actual - expected).abs() < 1e-6, "{actual} is not {expected}");
    }

    #[test]
    fn delivery_follows_the_model() {
        let radio = Channel::Grey.radio();
        assert_close(radio.margin_db(380.0), 0.0);
        assert_close(radio.margin_db(38.0), 35.0);
        assert_close(radio.unicast_delivery(0.0), 0.875); // 1 − 0.5³
        assert_close(radio.broadcast_delivery(0.0), 0.880_797); // 1 / (1 + e⁻²)
        assert_close(Channel::Rough.radio().unicast_delivery(-3.0), 0.588_726); // 1 − 0.880797⁷
    }
}
