//! The airtime of a full packet at a signal-to-noise ratio, in units of a sound link's.

use std::sync::LazyLock;

use super::Normal;

/// 802.11's OFDM rates in Mbit/s, with the SNR in dB at which half of full packets arrive (NIST's error
/// model).
const RATES: [(f64, f64); 6] =
    [(6.0, 3.5), (12.0, 6.5), (18.0, 9.4), (24.0, 13.0), (36.0, 16.1), (54.0, 22.1)];
/// The same for 802.11b's 1 Mbit/s.
const ONE_MBPS_DB: f64 = -3.0;
/// Each this much more SNR multiplies the odds of a try by e, as single frames fade by a dB or two.
const FADING_DB: f64 = 0.8;
const PACKET_BITS: f64 = 12_000.0;
/// The wait for a turn, the preamble and the acknowledgement, at 2.4 GHz.
const OVERHEAD_US: f64 = 350.0;
/// A packet that is lost takes about this many tries' time: 802.11's seven, and their back-offs.
const MOST_TRIES: f64 = 10.0;
/// The table runs in half dB from where no rate works to where the fastest always does.
const LOWEST_SNR_DB: f64 = -6.0;
pub const SOUND_SNR_DB: f64 = 30.0;
const STEPS: usize = 2 * (SOUND_SNR_DB - LOWEST_SNR_DB) as usize + 2;

/// A radio's slowest rate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Slowest {
    OneMbps,
    SixMbps,
}

/// One try at a rate, in units of one at the fastest.
pub const fn of_try(mbps: f64) -> f64 {
    (PACKET_BITS / mbps + OVERHEAD_US) / (PACKET_BITS / RATES[5].0 + OVERHEAD_US)
}

/// The UDP payload that a path of this cost carries when it has the channel to itself.
pub fn full_kbps(cost: f64) -> f64 {
    const PAYLOAD_BITS: f64 = 8.0 * 1472.0;
    1000.0 * PAYLOAD_BITS / (cost * (PACKET_BITS / RATES[5].0 + OVERHEAD_US))
}

/// The same for a link with this signal.
pub fn kbps_at(snr_db: f64) -> f64 {
    full_kbps(at(snr_db, Slowest::SixMbps))
}

/// The seconds that a frame takes at a rate, with its wait for a turn.
pub fn broadcast_s(bytes: usize, mbps: f64) -> f64 {
    (8.0 * bytes as f64 / mbps + OVERHEAD_US) / 1e6
}

/// The same on a link of this cost, with its tries.
pub fn unicast_s(bytes: usize, cost: f64) -> f64 {
    let tries = (cost / of_try(RATES[0].0)).max(1.0);
    let full_us = cost / tries * (PACKET_BITS / RATES[5].0 + OVERHEAD_US);
    tries * broadcast_s(bytes, PACKET_BITS / (full_us - OVERHEAD_US).max(PACKET_BITS / RATES[5].0))
}

/// The bitrate at which a stream takes this share of the channel.
pub fn mbps_for(stream_kbps: f64, share: f64) -> f64 {
    let packet_us = 1000.0 * PACKET_BITS * share / stream_kbps;
    PACKET_BITS / (packet_us - OVERHEAD_US).max(PACKET_BITS / RATES[5].0)
}

/// At the rate that is quickest, retries included.
fn at(snr_db: f64, slowest: Slowest) -> f64 {
    let tries = |half_db: f64| (1.0 + ((half_db - snr_db) / FADING_DB).exp()).min(MOST_TRIES);
    let quickest = RATES.iter().filter(|&&(mbps, half_db)| mbps == RATES[0].0 || half_db <= snr_db);
    let airtime =
        quickest.map(|&(mbps, half_db)| of_try(mbps) * tries(half_db)).fold(f64::MAX, f64::min);
    // Under 6 Mbit/s, a bitrate is about in proportion to the signal's power.
    let slow_mbps = RATES[0].0 * 10_f64.powf((snr_db - snr_for_db(RATES[0].0)) / 10.0);
    match slowest {
        Slowest::OneMbps if slow_mbps < RATES[0].0 => of_try(slow_mbps) * tries(ONE_MBPS_DB),
        _ => airtime,
    }
}

/// The mean over the spread, so that a likely fade costs by itself.
pub fn expected(snr: Normal, slowest: Slowest) -> f64 {
    static TABLES: LazyLock<[[f64; STEPS]; 2]> = LazyLock::new(|| {
        let table =
            |slowest| std::array::from_fn(|step| at(LOWEST_SNR_DB + step as f64 / 2.0, slowest));
        [Slowest::OneMbps, Slowest::SixMbps].map(table)
    });
    let table = &TABLES[slowest as usize];
    let look_up = |snr_db: f64| {
        let place = 2.0 * (snr_db.clamp(LOWEST_SNR_DB, SOUND_SNR_DB) - LOWEST_SNR_DB);
        let (below, above) = (table[place as usize], table[place as usize + 1]);
        below + (above - below) * place.fract()
    };
    snr.points().map(|(snr_db, chance)| chance * look_up(snr_db)).sum()
}

/// The least that a link without a signal costs, from the share of HELLOs that it delivers each way.
///
/// Data fails some dB before HELLOs do, so loss beyond the `common_loss` of all links counts steeply,
/// in case a position is wrong or something is in the way. Its power is the evidence in one miss: the log of how much likelier
/// that is at the edge.
pub fn by_loss(ratios: [f64; 2], common_loss: f64, curve_snr_db: Option<f64>) -> f64 {
    /// The power is this much more where the link's length is unknown, or so short that the curve
    /// gives it this SNR. Both were chosen on two-relay, with a faulty receiver.
    const UNEXPLAINED: f64 = 4.0;
    const LOSSLESS_SNR_DB: f64 = 12.0;
    let is_explained = curve_snr_db.is_some_and(|db| db < LOSSLESS_SNR_DB);
    let common_loss = common_loss.clamp(0.002, 0.5);
    // A ratio averages about nine HELLOs, so chance alone scatters it by this much.
    let scatter = (common_loss * (1.0 - common_loss) / 9.0).sqrt();
    let [lq, nlq] = ratios.map(|ratio| (ratio / (1.0 - common_loss - scatter)).clamp(0.01, 1.0));
    let power = (0.5 / common_loss).ln() * if is_explained { 1.0 } else { UNEXPLAINED };
    let etx = 1.0 / (lq * nlq);
    etx.powf(power.max(1.0)).min(etx * MOST_TRIES * of_try(1.0))
}

/// The usual SNR of a link on which rate control settles on a bitrate.
pub fn snr_for_db(mbps: f64) -> f64 {
    /// It moves up to a rate at about that rate's SNR, and stays for the next 3 dB.
    const MARGIN_DB: f64 = 1.5;
    let step = RATES.iter().rposition(|&(rate, _)| rate <= mbps).unwrap_or(0).min(RATES.len() - 2);
    let [(low_mbps, low_db), (high_mbps, high_db)] = [RATES[step], RATES[step + 1]];
    let share = (mbps / low_mbps).ln() / (high_mbps / low_mbps).ln();
    low_db + share * (high_db - low_db) + MARGIN_DB
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cost(mean_db: f64, spread_db: f64) -> f64 {
        (10.0 * expected(Normal { mean_db, spread_db }, Slowest::SixMbps)).round() / 10.0
    }

    #[test]
    fn the_manuals_table_holds() {
        let snrs_db = [30.0, 20.0, 15.0, 10.0, 5.0, 0.0];
        assert_eq!(snrs_db.map(|snr_db| cost(snr_db, 0.0)), [1.0, 1.2, 1.6, 2.4, 4.7, 41.1]);
    }

    #[test]
    fn a_spread_costs_only_where_a_fade_would() {
        assert_eq!(cost(30.0, 3.0), 1.0);
        assert_eq!([cost(7.0, 0.0), cost(7.0, 3.0)], [3.6, 6.0]);
    }

    #[test]
    fn loss_costs_only_beyond_what_all_links_lose() {
        assert_eq!(by_loss([0.8, 0.9], 0.2, None), 1.0);
        assert!(by_loss([0.5, 1.0], 0.0, Some(5.0)) > 10.0 * by_loss([0.5, 1.0], 0.2, Some(5.0)));
        assert!(by_loss([0.3, 1.0], 0.0, None) > by_loss([0.5, 1.0], 0.0, None));
    }
}
