//! The columns that hold one aircraft's position.

use anyhow::{Result, ensure};
use polsr_text::quote;

use super::{
    altitude::Altitude,
    header::Header,
    heading::{Column, Heading},
    row::{BadRow, Row},
    words::{self, AIRCRAFT, Mark},
};
use crate::{
    Assumptions,
    assume::{Degrees, Pair, Role},
    export::{Export, Hints},
};

const MOST_PLACES: usize = 100;

pub struct Place {
    /// The same column, if one cell holds both.
    pub lat: Column,
    lon: Column,
    pair: Pair,
    /// The columns of N or S, and of E or W.
    hemispheres: [Option<usize>; 2],
    has_letters: bool,
    pub alt: Option<Altitude>,
}

impl Place {
    /// One, or several if each aircraft or receiver has columns of its own. Also the other
    /// latitudes, which are not used, as a message names them.
    pub fn all(header: &Header, assume: &Assumptions) -> Result<(Vec<Self>, Vec<String>)> {
        let mut lats = header.choices(Role::Lat, &words::LAT, assume)?;
        let mut lons = header.choices(Role::Lon, &words::LON, assume)?;
        for columns in [&mut lats, &mut lons] {
            columns.sort_by_key(|it| (!it.owner.is_empty(), it.marks.len(), it.rank));
        }
        // A latitude that the user named goes with the longitude of its own message.
        let is_named = [Role::Lat, Role::Lon].iter().any(|&role| assume.heading(role).is_some());
        let owner = |column: &Column, words| {
            header.headings[column.index].read(words).map(|column| column.owner)
        };
        let lons: Vec<_> = lons.into_iter().map(|lon| (owner(&lon, &words::LON), lon)).collect();
        let mut pairs = Vec::<(Column, Column)>::new();
        for lat in &lats {
            let owner = owner(lat, &words::LAT);
            if let Some((_, lon)) = lons.iter().find(|(of_lon, _)| *of_lon == owner)
                && pairs.iter().all(|(other, _)| other.owner != lat.owner)
            {
                pairs.push((
                    Column { owner: owner.unwrap_or_default(), ..lat.clone() },
                    lon.clone(),
                ));
            }
        }
        if pairs.is_empty() && is_named {
            pairs.extend(lats.first().cloned().zip(lons.first().map(|(_, lon)| lon.clone())));
        } else if pairs.is_empty() {
            let both = header.all(&words::LAT_LON).filter(|column| column.is_plain);
            pairs.extend(both.min_by_key(|it| it.rank).map(|both| (both.clone(), both)));
        }

        let is_fleet = pairs.len() > 1 && pairs.iter().all(|(lat, _)| is_aircraft(&lat.owner));
        let has_receivers = pairs.first().is_some_and(|(lat, _)| is_receiver(lat));
        let others = pairs.split_off(pairs.len().min(1)).into_iter();
        let (kept, unused): (Vec<_>, Vec<_>) =
            others.partition(|(lat, _)| is_fleet || (has_receivers && is_receiver(lat)));
        pairs.extend(kept);
        let mut unused: Vec<_> = unused.into_iter().map(|(lat, _)| quote(&lat.heading)).collect();
        if let Some((first, _)) = pairs.first()
            && lats.iter().any(|lat| lat.heading == first.heading && lat.index != first.index)
        {
            unused.push("the later column of that name".into());
        }
        ensure!(
            pairs.len() <= MOST_PLACES,
            "over {MOST_PLACES} aircraft have columns of their own; give each its own rows instead"
        );
        let places = pairs.into_iter().map(|(lat, lon)| {
            let alt = Altitude::choose(header, &lat.owner, assume)?;
            let stated = lat.marks.iter().find_map(|mark| match mark {
                Mark::Order(pair) => Some(*pair),
                _ => None,
            });
            let pair = stated.or(assume.pair).unwrap_or(Pair::LatLon);
            Ok(Self { lat, lon, pair, hemispheres: [None; 2], has_letters: false, alt })
        });
        Ok((places.collect::<Result<_>>()?, unused))
    }

    pub fn is_one_cell(&self) -> bool {
        self.lat.index == self.lon.index
    }

    pub fn is_receiver(&self) -> bool {
        is_receiver(&self.lat)
    }

    pub fn uses(&self, index: usize) -> bool {
        [self.lat.index, self.lon.index].contains(&index) || self.hemispheres.contains(&Some(index))
    }

    /// Those beside the angles or named for them, or else any that come as a pair. Alone, an `N`
    /// may be a no, and a `W` the wind.
    fn find_hemispheres(&self, header: &Header, sample: &[Row]) -> [Option<usize>; 2] {
        let axes = [(&self.lat, ["north", "south"], "ns"), (&self.lon, ["east", "west"], "ew")];
        let [lat, lon] = axes.map(|(axis, sides, initials)| {
            let is_side = |text: &str| {
                sides
                    .iter()
                    .any(|it| text.eq_ignore_ascii_case(it) || text.eq_ignore_ascii_case(&it[..1]))
            };
            let hints = [initials, sides[0], "hemi", &axis.name[..axis.name.len().min(3)]];
            let hinted = header.headings.iter().filter(|heading| {
                hints.iter().any(|hint| !hint.is_empty() && heading.letters.contains(hint))
            });
            let mut columns = header.headings.get(axis.index + 1).into_iter().chain(hinted);
            let holds_sides = |heading: &&Heading| {
                let texts: Vec<_> =
                    sample.iter().filter_map(|row| row.text(heading.index)).collect();
                2 * texts.iter().filter(|text| is_side(text)).count() > texts.len()
            };
            [columns.find(holds_sides), header.headings.iter().find(holds_sides)]
                .map(|heading| heading.map(|heading| heading.index))
        });
        let is_pair = lat[1].is_some() && lon[1].is_some();
        [lat, lon].map(|[hinted, any]| hinted.or(any.filter(|_| is_pair)))
    }

    /// Learns from some rows what the headings do not show.
    pub fn study(&mut self, header: &Header, sample: &[Row], export: &mut Export) {
        self.hemispheres = self.find_hemispheres(header, sample);
        // O is west in French and Spanish, and east in German.
        let is_unsigned = |row: &Row| !row.cell(self.lon.index).starts_with('-');
        if matches!(self.hemispheres, [Some(_), None]) && sample.iter().all(is_unsigned) {
            let heading = quote(&self.lon.heading);
            export
                .warnings
                .push(format!("{heading} has no column of E or W, and is taken as east"));
        }
        let is_lettered =
            |row: &Row| row.text(self.lat.index).is_some_and(|it| it.contains(['N', 'S']));
        self.has_letters = self.hemispheres[0].is_some() || sample.iter().any(is_lettered);
        let is_ordered = self.lat.marks.iter().any(|mark| matches!(mark, Mark::Order(_)));
        if self.is_one_cell() && !is_ordered && !self.has_letters && export.assume.pair.is_none() {
            let heading = quote(&self.lat.heading);
            export.guessed(format!("{heading} is taken to give the latitude first"), "pair");
        }
        if let Some(alt) = &mut self.alt {
            alt.study(header, &self.lat.owner, sample, export);
        }
    }

    pub fn hints(&self) -> Hints {
        let angles = self.lat.marks.iter().filter_map(|mark| match mark {
            Mark::Angle(kind) => Some(*kind),
            _ => None,
        });
        // `deg` yields to what is beside it, as in `deg * 1e7`.
        let stated = angles.max_by_key(|&kind| kind != Degrees::Decimal);
        Hints {
            stated,
            has_letters: self.has_letters,
            scales_by_e7: self.lat.has(Mark::ScalesByE7),
        }
    }

    /// In the file's own unit. `None` if there is none, or just 0,0.
    pub fn lat_lon(&self, row: &Row) -> Result<Option<[f64; 2]>, BadRow> {
        let (Some(lat), Some(lon)) = (row.text(self.lat.index), row.text(self.lon.index)) else {
            return Ok(None);
        };
        let texts = if self.is_one_cell() { self.split(&lat)? } else { [&*lat, &*lon] };
        let mut lat_lon = [row.angle(texts[0])?, row.angle(texts[1])?];
        let axes = lat_lon.iter_mut().zip([&self.lat, &self.lon]).zip(self.hemispheres);
        for ((angle, column), hemisphere) in axes {
            let side = hemisphere.and_then(|index| row.text(index));
            if column.has(Mark::Flipped)
                || side.is_some_and(|it| it.starts_with(['S', 's', 'W', 'w']))
            {
                *angle = -angle.abs();
            }
        }
        Ok((lat_lon != [0.0; 2]).then_some(lat_lon))
    }

    fn split<'a>(&self, cell: &'a str) -> Result<[&'a str; 2], BadRow> {
        let text = cell.trim_matches(['(', ')', '[', ']']);
        let by_comma = || text.split_once(',').filter(|_| text.matches(',').count() == 1);
        let by_space = || text.split_once(' ').filter(|(_, rest)| !rest.trim().contains(' '));
        let Some((first, second)) = text.split_once(';').or_else(by_comma).or_else(by_space) else {
            return Err(BadRow::Unreadable(format!(
                "{} is not a latitude and a longitude",
                quote(cell)
            )));
        };
        let is_swapped = first.ends_with(['E', 'W'])
            || (self.pair == Pair::LonLat && !first.ends_with(['N', 'S']));
        Ok(if is_swapped { [second, first] } else { [first, second] }.map(str::trim))
    }
}

/// As in `gps_lat`, `gps2_lat` and `GPS2_RAW.lat`.
fn is_receiver(lat: &Column) -> bool {
    lat.has(Mark::Gps) || ["gps", "gnss"].iter().any(|word| lat.owner.starts_with(word))
}

/// As in `uav1.lat`, `drone_b_lat` and `lat2`.
fn is_aircraft(owner: &str) -> bool {
    AIRCRAFT.iter().any(|word| owner.starts_with(word)) || owner.parse::<u16>().is_ok()
}
