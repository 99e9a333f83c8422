//! SRTM tiles, plain or zipped: a square degree of big-endian metres, with no header.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    path::Path,
};

use anyhow::{Context, Result, bail, ensure};
use zip::read::{ZipReadOptions, read_zipfile_from_stream_with_options};

use super::{tile::Tile, window::Window};
use crate::grid::{Axis, Lattice};

/// At three arc seconds, and at one.
const SIDES: [usize; 2] = [1201, 3601];
const MOST_BYTES: u64 = 2 * 3601 * 3601;
/// In a zip entry's first byte of flags: its size and checksum follow its data.
const SIZE_FOLLOWS: u8 = 8;

/// The latitude and longitude of the south-west corner, from a name in lower case.
pub fn corner(name: &str) -> Result<[i32; 2]> {
    let degrees = |part: Option<&str>, [plus, minus]: [char; 2]| {
        let number = |sign| part?.strip_prefix(sign)?.parse::<u8>().ok().map(i32::from);
        number(plus).or_else(|| Some(-number(minus)?))
    };
    match (degrees(name.get(..3), ['n', 's']), degrees(name.get(3..7), ['e', 'w'])) {
        (Some(lat @ -90..90), Some(lon @ -180..180)) => Ok([lat, lon]),
        _ => bail!("its name does not say where it lies, as N43E007.hgt does"),
    }
}

pub fn name([lat, lon]: [i32; 2]) -> String {
    let (north, east) = (if lat < 0 { 'S' } else { 'N' }, if lon < 0 { 'W' } else { 'E' });
    format!("{north}{:02}{east}{:03}.hgt", lat.abs(), lon.abs())
}

pub fn lattice([lat, lon]: [i32; 2], side: usize) -> Lattice {
    let step = 1.0 / (side - 1) as f64;
    Lattice {
        rows: Axis { first: (lat + 1).into(), step: -step, count: side },
        columns: Axis { first: lon.into(), step, count: side },
    }
}

pub fn open(path: &Path, corner: [i32; 2]) -> Result<Tile> {
    let side = measure(path)?;
    Ok(Tile { path: path.into(), lattice: lattice(corner, side), read })
}

fn measure(path: &Path) -> Result<usize> {
    let mut bytes = 0;
    unpack(path, &mut |heights, told| {
        bytes = match told {
            Some(bytes) => bytes,
            None => io::copy(&mut heights.take(MOST_BYTES + 1), &mut io::sink())?,
        };
        Ok(())
    })?;
    let side = SIDES.into_iter().find(|side| (2 * side * side) as u64 == bytes);
    side.with_context(|| format!("it is damaged: {bytes} bytes are not 1201² or 3601² heights"))
}

fn read(path: &Path, _block_bytes: usize, window: &mut Window) -> Result<()> {
    let side = measure(path)?;
    let mut line = vec![0; 2 * side];
    unpack(path, &mut |heights, _| {
        for row in 0..side {
            heights.read_exact(&mut line)?;
            for (down, _) in window.rows.among(row..row + 1) {
                for (across, column) in window.columns.among(0..side) {
                    let height_m = i16::from_be_bytes(line.as_chunks().0[column]);
                    window.set(down, across, height_m.into());
                }
            }
        }
        // A zip's checksum is tested at its end.
        heights.read(&mut line).map(drop)
    })
}

type Visit<'a> = dyn FnMut(&mut dyn Read, Option<u64>) -> io::Result<()> + 'a;

/// Shows the heights to `visit`, with their size in bytes if the file tells it. A zip is read from
/// its front, since its directory could ask for any amount of memory.
fn unpack(path: &Path, visit: &mut Visit) -> Result<()> {
    let file = File::open(path)?;
    let bytes = file.metadata()?.len();
    let mut file = BufReader::new(file);
    if !path.extension().is_some_and(|it| it.eq_ignore_ascii_case("zip")) {
        return visit(&mut file, Some(bytes)).context("it is damaged");
    }
    ensure!(
        file.fill_buf()?.starts_with(b"PK"),
        "it is no zip archive, and may be an error page from a failed download"
    );
    loop {
        let size_follows = file.fill_buf()?.get(6).is_some_and(|flags| flags & SIZE_FOLLOWS != 0);
        let options =
            ZipReadOptions::new().override_compressed_size(bytes).ignore_crc32(size_follows);
        let entry = read_zipfile_from_stream_with_options(&mut file, options);
        let mut entry = entry.context("it is damaged")?.context("it holds no .hgt file")?;
        if entry.name_raw().to_ascii_lowercase().ends_with(b".hgt") {
            let told = (!size_follows).then(|| entry.size());
            return visit(&mut entry, told).context("it is damaged");
        }
    }
}
