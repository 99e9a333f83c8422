//! `polsr profile`: shows the ground under one link, and what it takes from the signal.

use std::{fmt, path::PathBuf, str::FromStr};

use anyhow::{Context, Result, ensure};
use polsr_terrain::{Area, Point, Profile, Terrain, USUAL_FREQUENCY_MHZ};
use serde::Serialize;

use crate::{
    cli::output::{print, warn},
    daemon::config::values::parse_frequency_mhz,
};

/// A link is followed straight in latitude and longitude, which strays from longer ones.
const LONGEST_M: f64 = 200_000.0;
const CHART_COLUMNS: usize = 64;
const CHART_ROWS: usize = 12;

/// Show the ground between two places, and what it takes from a link
#[derive(clap::Args)]
pub struct Args {
    /// One end, in degrees and metres above sea level; an ALT of +30 is 30 m above the ground
    #[arg(value_name = "LAT,LON,ALT", allow_hyphen_values = true)]
    from: End,

    /// The other end
    #[arg(value_name = "LAT,LON,ALT", allow_hyphen_values = true)]
    to: End,

    /// A folder of SRTM tiles (.hgt or .hgt.zip), or of GeoTIFFs in latitude and longitude
    #[arg(long, value_name = "FOLDER")]
    terrain: PathBuf,

    /// The radio's frequency
    #[arg(long, value_name = "MHZ", default_value_t = USUAL_FREQUENCY_MHZ, value_parser = parse_frequency_mhz)]
    frequency_mhz: f64,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy)]
struct End {
    point: Point,
    is_above_ground: bool,
}

impl FromStr for End {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers: Result<Vec<f64>, _> = text.split(',').map(|it| it.trim().parse()).collect();
        let Ok(&[lat, lon, alt_m]) = numbers.as_deref() else {
            return Err("expected LAT,LON,ALT, such as 43.74,7.42,350 or 43.74,7.42,+30");
        };
        if !(lat.abs() <= 90.0 && lon.abs() <= 180.0 && alt_m.abs() <= 100_000.0) {
            return Err(
                "latitude is within ±90°, longitude within ±180°, and altitude within 100 km",
            );
        }
        let is_above_ground = text.rsplit(',').next().is_some_and(|it| it.trim().starts_with('+'));
        Ok(Self { point: Point { lat, lon, alt_m }, is_above_ground })
    }
}

impl End {
    fn over(self, terrain: &Terrain) -> Result<Point> {
        let Point { lat, lon, alt_m } = self.point;
        let ground_m = terrain.ground_m(lat, lon);
        if self.is_above_ground {
            let ground_m = ground_m.with_context(|| {
                format!("the ground at {lat},{lon} is unknown; give its altitude above sea level")
            })?;
            return Ok(Point { alt_m: ground_m + alt_m, ..self.point });
        }
        if let Some(depth_m) = ground_m.map(|m| m - alt_m).filter(|&m| m > 0.5) {
            warn(format_args!(
                "{lat},{lon},{alt_m} is {depth_m:.0} m under the ground; an altitude is above sea \
                 level, unless it starts with +"
            ));
        }
        Ok(self.point)
    }
}

#[derive(Serialize)]
struct Summary {
    distance_m: f64,
    ground_m: [Option<f64>; 2],
    alt_m: [f64; 2],
    clearance_m: Option<f64>,
    diffraction_db: f64,
    frequency_mhz: f64,
    unknown_percent: f64,
    #[serde(skip)]
    profile: Profile,
}

pub fn run(args: &Args) -> Result<()> {
    let [from, to] = [args.from.point, args.to.point];
    let distance_km = from.ground_distance_m(to) / 1000.0;
    ensure!(
        distance_km <= LONGEST_M / 1000.0,
        "the ends are {distance_km:.0} km apart, and a link may be up to {} km",
        LONGEST_M / 1000.0
    );
    let area = Area::around([[from.lat, from.lon], [to.lat, to.lon]], 0.0).context("no place")?;
    let (terrain, warnings) = Terrain::load(&args.terrain, area)?;
    warnings.iter().for_each(warn);

    let profile = terrain.profile(args.from.over(&terrain)?, args.to.over(&terrain)?);
    let ground_m = &profile.ground_m;
    let unknown = ground_m.iter().filter(|it| it.is_none()).count();
    let summary = Summary {
        distance_m: profile.distance_m,
        ground_m: [ground_m.first(), ground_m.last()].map(|end| *end?),
        alt_m: profile.antennas_m,
        clearance_m: profile.clearance_m(),
        diffraction_db: profile.diffraction_db(args.frequency_mhz),
        frequency_mhz: args.frequency_mhz,
        unknown_percent: 100.0 * unknown as f64 / ground_m.len() as f64,
        profile,
    };
    if args.json {
        print(format_args!("{}\n", serde_json::to_string_pretty(&summary)?))
    } else {
        print(summary)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [from, to] =
            self.ground_m.map(|it| it.map_or("unknown".into(), |m| format!("{m:.0} m")));
        writeln!(f, "distance     {:.0} m", self.distance_m)?;
        writeln!(f, "ground       {from} and {to}")?;
        writeln!(f, "antennas     {:.0} m and {:.0} m", self.alt_m[0], self.alt_m[1])?;
        if let Some((along_m, clearance_m)) = self.profile.tightest() {
            let verdict = if clearance_m < 0.0 { "blocked" } else { "in sight" };
            writeln!(f, "clearance    {clearance_m:.1} m, {along_m:.0} m along: {verdict}")?;
        }
        writeln!(f, "diffraction  {:.1} dB at {} MHz", self.diffraction_db, self.frequency_mhz)?;
        if self.unknown_percent > 0.0 {
            let percent = self.unknown_percent.ceil();
            writeln!(f, "unknown      {percent} % of the ground, so the link may be worse")?;
        }
        writeln!(f)?;
        draw(f, &self.profile)
    }
}

/// The ground, and the line of sight over it or through it.
fn draw(f: &mut fmt::Formatter<'_>, profile: &Profile) -> fmt::Result {
    let steps = profile.ground_m.len() - 1;
    let columns = Vec::from_iter((0..CHART_COLUMNS).map(|column| {
        let [first, last] = [column, column + 1].map(|edge| edge * steps / CHART_COLUMNS);
        let ground_m = profile.ground_m[first..=last].iter().flatten().copied().reduce(f64::max);
        (ground_m, profile.sight_m(column as f64 / (CHART_COLUMNS - 1) as f64))
    }));
    let heights_m =
        columns.iter().flat_map(|&(ground_m, sight_m)| ground_m.into_iter().chain([sight_m]));
    let (low_m, high_m) =
        heights_m.fold((f64::MAX, f64::MIN), |(low, high), m| (low.min(m), high.max(m)));
    let row_m = ((high_m - low_m) / (CHART_ROWS - 1) as f64).max(1.0);
    let row_of = |m: f64| ((m - low_m) / row_m).round() as usize;
    for row in (0..=row_of(high_m)).rev() {
        let marks = columns.iter().map(|&(ground_m, sight_m)| match ground_m {
            Some(m) if row_of(sight_m) == row && m > sight_m => 'x',
            _ if row_of(sight_m) == row => '.',
            Some(m) if row_of(m) >= row => '#',
            None if row == 0 => '?',
            _ => ' ',
        });
        writeln!(
            f,
            "{:6.0} m  {}",
            low_m + row as f64 * row_m,
            String::from_iter(marks).trim_end()
        )?;
    }
    Ok(())
}
