//! A KMZ: a ZIP that holds a DJI mission, or a KML track.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use zip::ZipArchive;

pub const MAGIC: &[u8] = b"PK\x03\x04";
pub const NOT_KMZ: &str =
    "this is an archive or a workbook; unpack the log, or save the sheet as CSV";
/// For the archive, whose index is at its end, and for each file in it. Both are held in memory.
const LIMIT_BYTES: u64 = 128 << 20;
const DAMAGED: &str = "this archive is damaged, cut off, encrypted or not deflated; export it \
                       again, or unpack it";

pub struct Kmz {
    /// The waylines, or else the first KML file.
    pub main: Vec<u8>,
    /// What the waylines were made from.
    pub template: Option<Vec<u8>>,
}

pub fn unpack(source: impl Read) -> Result<Kmz> {
    let mut archive = ZipArchive::new(Cursor::new(bounded(source)?)).ok().context(DAMAGED)?;
    let names = (0..archive.len()).filter_map(|index| {
        let path = archive.by_index_raw(index).ok()?.name_raw().to_ascii_lowercase();
        let name = path.rsplit(|byte| b"/\\".contains(byte)).next()?.to_vec();
        // macOS adds a file of its own for each.
        (!name.starts_with(b"._")).then_some((index, name))
    });
    let names = Vec::from_iter(names);
    let ending = |end: &[u8]| {
        Vec::from_iter(names.iter().filter(|(_, name)| name.ends_with(end)).map(|file| file.0))
    };
    let mut file = |index| bounded(archive.by_index(index).ok().context(DAMAGED)?);
    match (&ending(b".wpml")[..], &ending(b".kml")[..]) {
        (&[waylines], _) => Ok(Kmz {
            main: file(waylines)?,
            template: ending(b"template.kml").first().copied().map(file).transpose()?,
        }),
        ([], &[first, ..]) => Ok(Kmz { main: file(first)?, template: None }),
        ([], []) => bail!(NOT_KMZ),
        _ => bail!("this archive holds several missions; unpack it, and name one"),
    }
}

fn bounded(source: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(LIMIT_BYTES + 1).read_to_end(&mut bytes).context(DAMAGED)?;
    ensure!(bytes.len() as u64 <= LIMIT_BYTES, "this archive holds over 128 MiB; unpack it");
    Ok(bytes)
}
