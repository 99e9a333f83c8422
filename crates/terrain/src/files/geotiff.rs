//! GeoTIFFs of one band, in latitude and longitude. The keys are those of OGC GeoTIFF 1.1.

use std::{fs::File, io::BufReader, path::Path};

use anyhow::{Context, Result, bail, ensure};
use tiff::{
    decoder::{ChunkType, Decoder},
    tags::Tag,
};

use super::{tiff_header, tile::Tile, window::Window};
use crate::grid::{Axis, Lattice};

const MODEL_TYPE: u16 = 1024;
const GEOGRAPHIC: u16 = 2;
const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_POINT: u16 = 2;
const PROJECTED_CRS: u16 = 3072;
const VERTICAL_UNITS: u16 = 4099;
/// The international foot, and that of the US survey.
const FEET: [u16; 2] = [9002, 9003];
const FOOT_M: f32 = 0.3048;

const CONVERT: &str = "gdalwarp -t_srs EPSG:4326 -r bilinear -dstnodata -32768 -co TILED=YES \
                       -co COMPRESS=DEFLATE IN.tif OUT.tif";

pub fn open(path: &Path, block_bytes: usize) -> Result<Tile> {
    let lattice = GeoTiff::open(path, block_bytes)?.lattice()?;
    Ok(Tile { path: path.into(), lattice, read })
}

fn read(path: &Path, block_bytes: usize, window: &mut Window) -> Result<()> {
    let mut file = GeoTiff::open(path, block_bytes)?;
    let sample = file.sample()?;
    let unit_m =
        if file.key(VERTICAL_UNITS).is_some_and(|it| FEET.contains(&it)) { FOOT_M } else { 1.0 };
    let tiff = &mut file.decoder;
    let void = tiff.get_tag_ascii_string(Tag::GdalNodata).ok();
    let void = void.and_then(|text| text.trim().parse::<f64>().ok()).map(|it| it as f32);
    let sizes = tiff.get_tag_u64_vec(match tiff.get_chunk_type() {
        ChunkType::Strip => Tag::StripByteCounts,
        ChunkType::Tile => Tag::TileByteCounts,
    })?;

    let [(width, height), (block_width, block_height)] =
        [tiff.dimensions()?, tiff.chunk_dimensions()].map(|(x, y)| (x as usize, y as usize));
    let block_height = block_height.min(height);
    ensure!(
        block_width.saturating_mul(block_height).saturating_mul(sample.bytes) <= block_bytes,
        "its blocks of {block_width} by {block_height} take too much memory; convert it with `{CONVERT}`"
    );
    let blocks_across = width.div_ceil(block_width);
    let mut block = vec![0; block_width * block_height * sample.bytes];
    // GDAL stores nothing for a block that is all void.
    for (index, _) in sizes.iter().enumerate().filter(|(_, size)| **size > 0) {
        let top = (index / blocks_across).saturating_mul(block_height);
        let left = index % blocks_across * block_width;
        let rows = top..height.min(top.saturating_add(block_height));
        let columns = left..width.min(left.saturating_add(block_width));
        if window.rows.among(rows.clone()).zip(window.columns.among(columns.clone())).count() == 0 {
            continue;
        }
        tiff.read_chunk_bytes(index as u32, &mut block).map_err(unreadable)?;
        for (down, row) in window.rows.among(rows) {
            for (across, column) in window.columns.among(columns.clone()) {
                let start = ((row - top) * columns.len() + column - left) * sample.bytes;
                let value = block.get(start..).and_then(sample.value);
                if let Some(value) = value.filter(|&value| Some(value) != void) {
                    window.set(down, across, value * unit_m);
                }
            }
        }
    }
    Ok(())
}

fn unreadable(error: tiff::TiffError) -> anyhow::Error {
    match error {
        tiff::TiffError::UnsupportedError(what) => {
            anyhow::anyhow!("{what}; convert it with `{CONVERT}`")
        }
        error => anyhow::anyhow!("it is damaged: {error}"),
    }
}

/// How one height is stored, once `tiff` has unpacked it.
struct Sample {
    bytes: usize,
    value: fn(&[u8]) -> Option<f32>,
}

struct GeoTiff {
    decoder: Decoder<BufReader<File>>,
    /// A header, and then four numbers a key: its name, where its value is, their count, the value.
    keys: Vec<u16>,
}

impl GeoTiff {
    fn open(path: &Path, block_bytes: usize) -> Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        tiff_header::check(&mut file, block_bytes / 4)?;
        let mut decoder = Decoder::new(file).map_err(unreadable)?;
        let keys = decoder.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default();
        Ok(Self { decoder, keys })
    }

    fn key(&self, name: u16) -> Option<u16> {
        let mut keys = self.keys.as_chunks::<4>().0.iter().skip(1);
        keys.find(|key| key[..2] == [name, 0]).map(|key| key[3])
    }

    fn sample(&mut self) -> Result<Sample> {
        let mut tag = |tag| self.decoder.get_tag_u32(tag).unwrap_or(1);
        let form = (tag(Tag::SampleFormat), tag(Tag::BitsPerSample));
        let value: fn(&[u8]) -> Option<f32> = match form {
            (1, 16) => |it| Some(u16::from_ne_bytes(*it.first_chunk()?).into()),
            (1, 32) => |it| Some(u32::from_ne_bytes(*it.first_chunk()?) as f32),
            (2, 16) => |it| Some(i16::from_ne_bytes(*it.first_chunk()?).into()),
            (2, 32) => |it| Some(i32::from_ne_bytes(*it.first_chunk()?) as f32),
            (3, 32) => |it| Some(f32::from_ne_bytes(*it.first_chunk()?)),
            (3, 64) => |it| Some(f64::from_ne_bytes(*it.first_chunk()?) as f32),
            _ => bail!("it is a picture, not one band of heights"),
        };
        let is_one_band = matches!(self.decoder.colortype(), Ok(tiff::ColorType::Gray(_)));
        ensure!(is_one_band, "it is a picture, not one band of heights");
        Ok(Sample { bytes: form.1 as usize / 8, value })
    }

    fn lattice(&mut self) -> Result<Lattice> {
        self.sample()?;
        let is_projected = match self.key(MODEL_TYPE) {
            Some(model) => model != GEOGRAPHIC,
            None => self.key(PROJECTED_CRS).is_some(),
        };
        let [west, lon_step, north, lat_step] =
            self.placement().context("it does not say where it lies")?;
        let (width, height) = self.decoder.dimensions()?;
        // Otherwise the place that is given is the first pixel's corner.
        let inset = if self.key(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.0 } else { 0.5 };
        let axis = |edge: f64, step: f64, count: u32| Axis {
            first: edge + inset * step,
            step,
            count: count as usize,
        };
        let (rows, columns) = (axis(north, lat_step, height), axis(west, lon_step, width));
        let within = |axis: Axis, most: f64| {
            axis.first.abs() <= most && axis.degrees(axis.last_index()).abs() <= most
        };
        ensure!(
            !is_projected && within(rows, 90.5) && within(columns, 360.5),
            "it is projected, and not in latitude and longitude; convert it with `{CONVERT}`"
        );
        ensure!(
            [lon_step, -lat_step].iter().all(|step| (1e-9..=1.0).contains(step)),
            "it is not a grid with north at its top; convert it with `{CONVERT}`"
        );
        Ok(Lattice { rows, columns })
    }

    /// The longitude of the raster's origin and its step, and the same of latitude. A turned
    /// raster has steps of zero.
    fn placement(&mut self) -> Option<[f64; 4]> {
        let mut tag = |tag| self.decoder.get_tag_f64_vec(tag).unwrap_or_default();
        let [scale, tie, matrix] =
            [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag]
                .map(&mut tag);
        match (&scale[..], &tie[..], &matrix[..]) {
            (&[across, down, ..], &[column, row, _, lon, lat, ..], _) => {
                Some([lon - column * across, across, lat + row * down, -down])
            }
            (_, _, &[across, 0.0, _, lon, 0.0, down, _, lat, ..]) => Some([lon, across, lat, down]),
            (_, _, &[_, _, _, lon, _, _, _, lat, ..]) => Some([lon, 0.0, lat, 0.0]),
            _ => None,
        }
    }
}
