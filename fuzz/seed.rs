//! Writes a small, sound input for each target into `fuzz/corpus`.

use std::{fs, io, path::Path};

// The library is built with coverage hooks, which this defines.
use libfuzzer_sys as _;
use polsr_desk::fuzz::{SAMPLE_FIGURES, sample_multicast, sample_packets, sample_script};
use polsr_flightlog::fuzz::{SAMPLE_KMZ, SAMPLE_PLANS, SAMPLE_SOLUTION};

fn main() -> io::Result<()> {
    let mut seeds = vec![("router".to_owned(), sample_script()), ("guard".to_owned(), sample_script())];
    seeds.extend(sample_packets().into_iter().map(|packet| ("packet".to_owned(), packet)));
    for format in polsr_test_logs::all_formats() {
        seeds.push((format.name.replace('-', "_"), format.log(4)));
        seeds.extend((format.name == "nmea").then(|| ("nmea_stream".to_owned(), format.log(4))));
    }
    seeds.extend(polsr_test_logs::TABLES.map(|table| ("csv_generic".to_owned(), table.into())));
    seeds.push(("mavlink_live".to_owned(), polsr_mavlink::fuzz::sample_script()));
    seeds.push(("multicast".to_owned(), sample_multicast()));
    seeds.push(("radio_feed".to_owned(), SAMPLE_FIGURES.into()));
    seeds.extend(SAMPLE_PLANS.map(|plan| ("plan".to_owned(), plan.into())));
    seeds.push(("plan".to_owned(), SAMPLE_KMZ.into()));
    seeds.push(("rtklib_pos".to_owned(), SAMPLE_SOLUTION.into()));
    seeds.push(("recording".to_owned(), include_bytes!("../tests/fixtures/version-1.rec").to_vec()));

    for (index, (target, bytes)) in seeds.into_iter().enumerate() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
        fs::create_dir_all(&folder)?;
        fs::write(folder.join(format!("seed-{index}")), bytes)?;
    }
    Ok(())
}
