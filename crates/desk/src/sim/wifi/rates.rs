//! The bit rates of 802.11a, g and n: how long a frame takes at each, and what signal it needs.

use std::time::Duration;

use serde::Serialize;

/// What 802.11 adds to an Ethernet frame: the QoS header, LLC and the checksum. The Ethernet header
/// is carried too, as it is between tap devices on ns-3.
pub const FRAMING_BYTES: usize = 38;
pub const ACK_BYTES: usize = 14;
/// The shape of the Nakagami fading on each frame. Its spread is about 1.3 dB.
pub const FADING_M: f64 = 12.0;
/// The signal-to-noise ratio at a radio's `range_m`.
pub const SNR_AT_RANGE_DB: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub enum Standard {
    #[serde(rename = "802.11a")]
    A,
    #[serde(rename = "802.11g")]
    G,
    /// With broadcasts at 6 Mbit/s.
    #[serde(rename = "802.11g")]
    G6,
    /// At 2.4 GHz: 20 MHz, one stream, and broadcasts at 6 Mbit/s.
    #[serde(rename = "802.11n")]
    N,
}

/// Mbit/s, and the SNRs in dB at which half of 200-byte frames arrive, and nine in ten of 1536-byte
/// ones. They are read off ns-3's NIST error model.
const DSSS: [[f64; 3]; 4] =
    [[1.0, -4.94, -3.02], [2.0, -0.53, 1.63], [5.5, 2.18, 4.15], [11.0, 5.19, 7.16]];
const OFDM: [[f64; 3]; 8] = [
    [6.0, 2.83, 3.97],
    [9.0, 5.67, 6.86],
    [12.0, 5.84, 6.98],
    [18.0, 8.68, 9.87],
    [24.0, 12.26, 13.51],
    [36.0, 15.36, 16.62],
    [48.0, 20.09, 21.36],
    [54.0, 21.30, 22.63],
];
const HT: [[f64; 3]; 8] = [
    [6.5, 2.84, 3.97],
    [13.0, 5.85, 6.98],
    [19.5, 8.69, 9.88],
    [26.0, 12.26, 13.52],
    [39.0, 15.36, 16.62],
    [52.0, 20.09, 21.37],
    [58.5, 21.30, 22.63],
    [65.0, 22.47, 23.80],
];
/// The signal to noise and interference at which a receiver finds a frame's start. OFDM's header is
/// sent at 6 Mbit/s, so it needs more.
const DSSS_LOCK_DB: f64 = -3.0;
const OFDM_LOCK_DB: f64 = 1.3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Modulation {
    Dsss,
    Ofdm,
    /// 802.11n's OFDM, which has a longer preamble.
    Ht,
}

#[derive(Debug, Clone, Copy)]
pub struct Rate {
    pub mbps: f64,
    modulation: Modulation,
    /// The silence that ends an OFDM frame at 2.4 GHz.
    extension_us: u64,
    /// The logarithm of the bit error rate is a straight line in the SNR.
    ln_errors_at_zero: f64,
    ln_errors_slope: f64,
    pub lock_snr: f64,
}

impl Standard {
    /// Those of unicasts. The first is the slowest.
    pub fn rates(self) -> Vec<Rate> {
        match self {
            Self::N => HT.map(|row| Rate::new(row, Modulation::Ht, self)).into(),
            _ => self.legacy_rates(),
        }
    }

    /// Those from before 802.11n, at which all else is sent.
    pub fn legacy_rates(self) -> Vec<Rate> {
        let dsss = DSSS.map(|row| Rate::new(row, Modulation::Dsss, self));
        let ofdm = OFDM.map(|row| Rate::new(row, Modulation::Ofdm, self));
        dsss.into_iter().filter(|_| self != Self::A).chain(ofdm).collect()
    }

    pub fn broadcast_rate(self) -> Rate {
        match self {
            Self::G => Rate::new(DSSS[0], Modulation::Dsss, self),
            _ => Rate::new(OFDM[0], Modulation::Ofdm, self),
        }
    }

    pub fn slot(self) -> Duration {
        Duration::from_micros(if self == Self::A { 9 } else { 20 })
    }

    pub fn sifs(self) -> Duration {
        Duration::from_micros(if self == Self::A { 16 } else { 10 })
    }

    /// The time that a frame of `bytes` takes at the best rate for a mean `snr_db`, with its retries.
    pub fn least_airtime(self, snr_db: f64, bytes: usize) -> f64 {
        // Five equally likely fades.
        const FADES_DB: [f64; 5] = [-1.85, -0.8, -0.12, 0.52, 1.4];
        let (legacy_rates, bytes) = (self.legacy_rates(), bytes + FRAMING_BYTES);
        let airtime = |rate: &Rate| {
            let arrives = |fade_db| {
                let snr = from_db(snr_db + fade_db);
                (-rate.errors(snr, rate.duration(bytes) - rate.preamble())).exp()
            };
            let ack = rate.for_ack(&legacy_rates).duration(ACK_BYTES);
            let exchange = rate.duration(bytes) + ack + 2 * self.sifs() + 10 * self.slot();
            exchange.as_secs_f64() / (FADES_DB.map(arrives).iter().sum::<f64>() / 5.0).max(1e-3)
        };
        self.rates().iter().map(airtime).fold(f64::INFINITY, f64::min)
    }
}

impl Rate {
    fn new(
        [mbps, short_db, long_db]: [f64; 3],
        modulation: Modulation,
        standard: Standard,
    ) -> Self {
        let ln_errors = |delivery: f64, bytes: f64| (-delivery.ln() / (8.0 * bytes)).ln();
        let (short, long) = (ln_errors(0.5, 200.0), ln_errors(0.9, 1536.0));
        let ln_errors_slope = (long - short) / (from_db(long_db) - from_db(short_db));
        let is_ofdm = modulation != Modulation::Dsss;
        Self {
            mbps,
            modulation,
            extension_us: if is_ofdm && standard != Standard::A { 6 } else { 0 },
            ln_errors_at_zero: short - ln_errors_slope * from_db(short_db),
            ln_errors_slope,
            lock_snr: from_db(if is_ofdm { OFDM_LOCK_DB } else { DSSS_LOCK_DB }),
        }
    }

    pub fn preamble(&self) -> Duration {
        Duration::from_micros(match self.modulation {
            Modulation::Dsss => 192,
            Modulation::Ofdm => 20,
            Modulation::Ht => 36,
        })
    }

    fn is_ofdm(&self) -> bool {
        self.modulation != Modulation::Dsss
    }

    pub fn duration(&self, bytes: usize) -> Duration {
        let bits = 8.0 * bytes as f64;
        let payload_us = if self.is_ofdm() {
            // Whole symbols of 4 µs, with 22 bits of service and tail.
            4.0 * ((bits + 22.0) / (4.0 * self.mbps)).ceil()
        } else {
            (bits / self.mbps).ceil()
        };
        self.preamble() + Duration::from_micros(payload_us as u64 + self.extension_us)
    }

    /// The bit errors to expect `during` a stretch of payload.
    pub fn errors(&self, snr: f64, during: Duration) -> f64 {
        let ln_errors = self.ln_errors_at_zero + self.ln_errors_slope * snr;
        if ln_errors < -25.0 {
            return 0.0;
        }
        ln_errors.min(0.0).exp() * self.mbps * 1e6 * during.as_secs_f64()
    }

    /// The fastest mandatory rate that is of this one's kind and no faster.
    pub fn for_ack(&self, legacy_rates: &[Self]) -> Self {
        let is_mandatory = |rate: &Self| !rate.is_ofdm() || [6.0, 12.0, 24.0].contains(&rate.mbps);
        let fits = |rate: &&Self| {
            is_mandatory(rate) && rate.is_ofdm() == self.is_ofdm() && rate.mbps <= self.mbps
        };
        *legacy_rates.iter().rfind(fits).unwrap_or(self)
    }
}

pub fn from_db(decibels: f64) -> f64 {
    (decibels * std::f64::consts::LN_10 / 10.0).exp()
}
