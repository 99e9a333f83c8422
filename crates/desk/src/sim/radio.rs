//! The radio model: from distance and shadowing to the chance that a frame arrives.

use serde::{Deserialize, Serialize};

use super::wifi::Standard;

/// The chance of hearing a broadcast under which a pair is not modelled at all.
const NEGLIGIBLE: f64 = 1e-5;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Channel {
    /// Links that work, and then at once do not
    Sharp,
    /// A zone in which HELLOs get through and data does not
    #[default]
    Grey,
    /// Heavy shadowing
    Rough,
    /// A shared 802.11a channel: 5 GHz, with broadcasts at 6 Mbit/s
    WifiA,
    /// A shared 802.11g channel: 2.4 GHz, with broadcasts at 1 Mbit/s
    WifiG,
    /// 802.11a, with the reach and the shadowing of a real airframe
    WifiFieldA,
    /// 802.11g, with the reach and the shadowing of a real airframe
    WifiField,
    /// 802.11g with broadcasts at 6 Mbit/s, as `polsr cell` sets a radio up
    WifiG6,
    /// The same, with the reach and the shadowing of a real airframe
    WifiFieldG6,
    /// A shared 802.11n channel: 2.4 GHz, one stream, aggregation, and broadcasts at 6 Mbit/s
    WifiN,
    /// 802.11n, with the reach and the shadowing of a real airframe
    WifiFieldN,
}

impl Channel {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sharp => "sharp",
            Self::Grey => "grey",
            Self::Rough => "rough",
            Self::WifiA => "wifi-a",
            Self::WifiG => "wifi-g",
            Self::WifiFieldA => "wifi-field-a",
            Self::WifiField => "wifi-field",
            Self::WifiG6 => "wifi-g6",
            Self::WifiFieldG6 => "wifi-field-g6",
            Self::WifiN => "wifi-n",
            Self::WifiFieldN => "wifi-field-n",
        }
    }

    pub fn radio(self) -> Radio {
        let (range_m, softness_db, shadowing_db, advantage_db, tries) = match self {
            Self::Sharp => (370.0, 0.5, 0.5, 1.0, 3),
            Self::Grey => (380.0, 1.0, 1.0, 2.0, 3),
            Self::Rough => (400.0, 1.5, 3.0, 1.0, 7),
            Self::WifiA => return Radio::wifi(Standard::A, 480.0, 1.5),
            Self::WifiG => return Radio::wifi(Standard::G, 480.0, 1.5),
            Self::WifiFieldA => return Radio::wifi(Standard::A, 800.0, 4.2),
            Self::WifiField => return Radio::wifi(Standard::G, 800.0, 4.2),
            Self::WifiG6 => return Radio::wifi(Standard::G6, 480.0, 1.5),
            Self::WifiFieldG6 => return Radio::wifi(Standard::G6, 800.0, 4.2),
            Self::WifiN => return Radio::wifi(Standard::N, 480.0, 1.5),
            Self::WifiFieldN => return Radio::wifi(Standard::N, 800.0, 4.2),
        };
        // The slope of the IEEE 802.11 TGn channel models, past their breakpoint.
        Radio {
            range_m,
            slope_db: 35.0,
            softness_db,
            shadowing_db,
            advantage_db,
            tries,
            standard: None,
        }
    }
}

/// What the 802.11 drivers report.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Figures {
    /// Signal, bitrate and counters, with a driver's noise and bias
    #[default]
    On,
    /// No figures
    Off,
    /// The same signal and bitrate for every station
    Constant,
    /// True until 10 s into the flight, and unchanging from then on
    Stale,
    /// Random numbers
    Absurd,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Radio {
    /// Where one unicast try succeeds half the time. On 802.11, where the SNR is 4 dB.
    pub range_m: f64,
    /// What the signal loses over ten times the distance.
    pub slope_db: f64,
    /// How gradually delivery falls with the margin.
    pub softness_db: f64,
    /// The standard deviation of shadowing.
    pub shadowing_db: f64,
    /// What a broadcast gains by being short and sent at a low rate.
    pub advantage_db: f64,
    /// How often a unicast frame is tried.
    pub tries: u8,
    /// With one, frames share a channel and fare as 802.11 has them. `softness_db` and `advantage_db`
    /// then only describe how far a lone broadcast reaches.
    pub standard: Option<Standard>,
}

impl Radio {
    fn wifi(standard: Standard, range_m: f64, shadowing_db: f64) -> Self {
        let advantage_db = if standard == Standard::G { 6.8 } else { 0.9 };
        let standard = Some(standard);
        Self {
            range_m,
            slope_db: 22.0,
            softness_db: 0.75,
            shadowing_db,
            advantage_db,
            tries: 7,
            standard,
        }
    }

    /// The margin before shadowing.
    pub fn margin_db(&self, distance_m: f64) -> f64 {
        self.slope_db * (self.range_m / distance_m.max(0.01)).log10()
    }

    /// The `range_m` with which one broadcast in two would be heard at `distance_m`.
    pub fn range_for_broadcasts_to(&self, distance_m: f64) -> f64 {
        distance_m / 10_f64.powf(self.advantage_db / self.slope_db)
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
        self.range_m * 10_f64.powf(slack_db / self.slope_db)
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
