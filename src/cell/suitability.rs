//! Holds a cell against what a radio can and may do. The kernel itself would say only "invalid
//! argument".

use anyhow::{Context, Result, bail, ensure};
use polsr_wifi::{Abilities, Channel, Interface, Mode, Tuning, Width};

use crate::daemon::config::{CellConfig, CellMode};

const CHANNEL_MHZ: u32 = 20;

pub fn driver_mode(mode: CellMode) -> Mode {
    match mode {
        CellMode::Ibss => Mode::Ibss,
        CellMode::Mesh => Mode::MeshPoint,
    }
}

/// How to tune the radio, or else why it cannot join and what would work.
pub fn tuning(cell: &CellConfig, radio: &Abilities) -> Result<Tuning> {
    check_mode(cell.mode, radio)?;
    let (frequency_mhz, width_mhz) = (cell.frequency_mhz, cell.width_mhz);
    let band = radio.bands.values().find(|band| band.channels.contains_key(&frequency_mhz));
    let band = band.with_context(|| {
        format!("the radio has no channel at {frequency_mhz} MHz ({})", alternatives(cell, radio))
    })?;

    let centre_mhz = cell.centre_mhz().context("there is no channel of that width")?;
    for mhz in channels_mhz(cell) {
        let limit = match band.channels.get(&mhz) {
            Some(Channel::Open | Channel::Indoors) => continue,
            Some(Channel::Disabled) | None => "is not allowed",
            Some(Channel::ListenOnly) => "is not allowed without an access point",
            Some(Channel::Radar) => "is not allowed without radar detection",
        };
        let place = cell.country.map_or("by default".into(), |at| format!("in {at}"));
        ensure!(
            mhz == frequency_mhz,
            "a width of {width_mhz} MHz takes in {mhz} MHz, which {limit} {place} (lower width_mhz)"
        );
        bail!("{mhz} MHz {limit} {place} ({})", alternatives(cell, radio));
    }

    let mut rates = band.rates_100_kbps.clone();
    rates.sort_unstable();
    let mbps = |rate: &u32| f64::from(*rate) / 10.0;
    ensure!(
        rates.contains(&cell.broadcast_100_kbps),
        "the radio has no rate of {} Mbit/s at {frequency_mhz} MHz (set broadcast_mbps to one of: {})",
        mbps(&cell.broadcast_100_kbps),
        listed(rates.iter().map(mbps)),
    );

    let has_ht = band.has_ht && (cell.mode == CellMode::Mesh || radio.has_ht_ibss);
    let width = match (width_mhz, has_ht) {
        (20, false) => Width::Legacy,
        (_, false) => bail!("the driver has only 20 MHz in this mode (lower width_mhz)"),
        (20, true) => Width::Mhz20,
        (40, true) => Width::Mhz40,
        (_, true) => Width::Mhz80,
    };
    Ok(Tuning { frequency_mhz, width, centre_mhz })
}

/// Those of 20 MHz that the cell takes in.
fn channels_mhz(cell: &CellConfig) -> impl Iterator<Item = u32> {
    let reach_mhz = (cell.width_mhz - CHANNEL_MHZ) / 2;
    let span = cell.centre_mhz().map(|mhz| mhz - reach_mhz..=mhz + reach_mhz);
    span.into_iter().flatten().step_by(CHANNEL_MHZ as usize)
}

/// What will not be as the cell says, or should not fly. `driver` is the name of its module.
pub fn cautions(cell: &CellConfig, radio: &Abilities, driver: &str) -> Vec<String> {
    /// From their source.
    const IGNORE_BROADCAST_RATE: [&str; 4] = ["ath9k_htc", "brcmfmac", "rtw88", "88x2bu"];
    let is_indoors =
        |mhz: &u32| radio.bands.values().any(|it| it.channels.get(mhz) == Some(&Channel::Indoors));
    let indoors = channels_mhz(cell).find(is_indoors).map(|mhz| {
        format!("{mhz} MHz is for indoor use only (before you fly, {})", alternatives(cell, radio))
    });
    let ignores_rate = cell.mode == CellMode::Ibss
        && IGNORE_BROADCAST_RATE.iter().any(|family| driver.contains(family));
    let slow = ignores_rate.then(|| {
        format!("{driver} ignores broadcast_mbps in IBSS, so HELLOs go at its slowest rate")
    });
    let few = (driver == "ath9k_htc")
        .then(|| "ath9k_htc holds a cell of only 8 nodes, itself included".into());
    [indoors, slow, few].into_iter().flatten().collect()
}

/// Some drivers, such as 88x2bu, give an IBSS no carrier until it has a second node.
pub fn may_lack_carrier(interface: &Interface) -> bool {
    interface.mode == Some(Mode::Ibss) && interface.has_ssid
}

fn check_mode(wanted: CellMode, radio: &Abilities) -> Result<()> {
    let has = |mode: &CellMode| radio.modes.contains(&driver_mode(*mode));
    match [wanted, CellMode::Ibss, CellMode::Mesh].into_iter().find(has) {
        Some(mode) if mode == wanted => Ok(()),
        Some(other) => bail!(
            "its driver has no {wanted} mode (set mode = \"{other}\" on every node, or use another adapter)"
        ),
        None => bail!("its driver has neither ibss nor 802.11s mode (use another adapter)"),
    }
}

fn alternatives(cell: &CellConfig, radio: &Abilities) -> String {
    let channels = radio.bands.values().flat_map(|band| &band.channels);
    let open = listed(channels.filter(|(_, rule)| **rule == Channel::Open).map(|(mhz, _)| mhz));
    let country = if cell.country.is_none() { "set country, or " } else { "" };
    if open.is_empty() {
        format!("{country}see `iw reg get`: no channel is allowed outdoors")
    } else {
        format!("{country}set frequency_mhz to one of: {open}")
    }
}

fn listed(values: impl Iterator<Item = impl ToString>) -> String {
    values.map(|value| value.to_string()).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use polsr_wifi::Band;

    use super::*;

    fn cell(mode: &str, keys: &str) -> CellConfig {
        toml::from_str(&format!("mode = '{mode}'\nname = 'a'\n{keys}")).unwrap()
    }

    /// It has 802.11n in 802.11s only.
    fn radio() -> Abilities {
        let channels = [
            (5180, Channel::Open),
            (5200, Channel::Open),
            (5220, Channel::ListenOnly),
            (5240, Channel::Indoors),
            (5260, Channel::Radar),
        ];
        let band = Band { has_ht: true, rates_100_kbps: vec![120, 60], channels: channels.into() };
        let (modes, bands) = (vec![Mode::Ibss, Mode::MeshPoint], [(1, band)].into());
        Abilities { modes, has_ht_ibss: false, bands }
    }

    fn tune(mode: &str, keys: &str) -> Result<Width, String> {
        let outcome = tuning(&cell(mode, keys), &radio());
        outcome.map(|tuning| tuning.width).map_err(|error| error.to_string())
    }

    #[test]
    fn an_indoor_channel_is_joined_with_a_caution_and_never_recommended() {
        assert!(tune("ibss", "frequency_mhz = 5240").is_ok());
        let said = cautions(&cell("ibss", "frequency_mhz = 5240"), &radio(), "ath9k").concat();
        assert!(said.contains("indoor use only") && said.ends_with("5180, 5200)"), "{said}");
    }

    #[test]
    fn a_driver_that_ignores_the_broadcast_rate_or_holds_few_nodes_is_named() {
        let said = |mode, driver| cautions(&cell(mode, "frequency_mhz = 5180"), &radio(), driver);
        let drivers = ["ath9k", "rtw88_8822bu", "88x2bu", "brcmfmac", "ath9k_htc"];
        assert_eq!(drivers.map(|driver| said("ibss", driver).len()), [0, 1, 1, 1, 2]);
        assert!(matches!(&said("802.11s", "ath9k_htc")[..], [only] if only.contains("8 nodes")));
    }

    #[test]
    fn only_an_ibss_that_is_still_joined_may_lack_a_carrier() {
        let cases = [(Mode::Ibss, true), (Mode::Ibss, false), (Mode::MeshPoint, true)];
        let interface =
            |(mode, has_ssid)| Interface { mode: Some(mode), frequency_mhz: None, has_ssid };
        assert_eq!(cases.map(|case| may_lack_carrier(&interface(case))), [true, false, false]);
    }

    #[test]
    fn a_driver_without_802_11n_in_ibss_joins_without_it() {
        assert_eq!(tune("ibss", "frequency_mhz = 5180"), Ok(Width::Legacy));
        assert_eq!(tune("802.11s", "frequency_mhz = 5180"), Ok(Width::Mhz20));
        assert_eq!(tune("802.11s", "frequency_mhz = 5200\nwidth_mhz = 40"), Ok(Width::Mhz40));
    }

    #[test]
    fn what_the_radio_cannot_do_comes_with_what_it_can() {
        for (keys, phrase) in [
            ("frequency_mhz = 2437", "(set country, or set frequency_mhz to one of: 5180, 5200)"),
            ("frequency_mhz = 5260\ncountry = 'ch'", "without radar detection in CH (set freq"),
            ("frequency_mhz = 5180\nwidth_mhz = 80", "takes in 5220 MHz"),
            ("frequency_mhz = 5180\nwidth_mhz = 40", "only 20 MHz"),
            ("frequency_mhz = 5180\nbroadcast_mbps = 5.5", "one of: 6, 12)"),
        ] {
            let complaint = tune("ibss", keys).unwrap_err();
            assert!(complaint.contains(phrase), "{complaint}");
        }
    }
}
