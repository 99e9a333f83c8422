//! Holds a cell against what a radio can and may do. The kernel itself would say only "invalid
//! argument".

use anyhow::{Context, Result, bail, ensure};
use polsr_wifi::{Abilities, Channel, Mode, Tuning, Width};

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
    let reach_mhz = (width_mhz - CHANNEL_MHZ) / 2;
    for mhz in (centre_mhz - reach_mhz..=centre_mhz + reach_mhz).step_by(CHANNEL_MHZ as usize) {
        let limit = match band.channels.get(&mhz) {
            Some(Channel::Open) => continue,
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
        format!("{country}see `iw reg get`: no channel is allowed")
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

    /// On a radio that has 802.11n in 802.11s only.
    fn tune(mode: &str, keys: &str) -> Result<Width, String> {
        let cell = toml::from_str(&format!("mode = '{mode}'\nname = 'a'\n{keys}")).unwrap();
        let channels = [
            (5180, Channel::Open),
            (5200, Channel::Open),
            (5220, Channel::ListenOnly),
            (5260, Channel::Radar),
        ];
        let band = Band { has_ht: true, rates_100_kbps: vec![120, 60], channels: channels.into() };
        let (modes, bands) = (vec![Mode::Ibss, Mode::MeshPoint], [(1, band)].into());
        let outcome = tuning(&cell, &Abilities { modes, has_ht_ibss: false, bands });
        outcome.map(|tuning| tuning.width).map_err(|error| error.to_string())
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
