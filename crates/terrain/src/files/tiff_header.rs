//! Checks a TIFF's first directory, which `tiff` reads before it can be given any limit.

use std::io::{BufReader, Read, Seek, SeekFrom};

use anyhow::{Result, bail, ensure};

/// What `tiff` holds for each value of a tag, and for a copy of it.
const BYTES_A_VALUE: u64 = 64;
const MOST_TAGS: u64 = 1000;
/// The tags that may be read. The others, such as colour profiles, can be of any size.
const LAST_IMAGE_TAG: u64 = 530;
const GEO_TAGS: [u64; 5] = [33550, 33922, 34264, 34735, 42113];

/// Fails if reading a tag would take over `bytes`. The file is left at its start.
pub fn check(file: &mut BufReader<impl Read + Seek>, bytes: usize) -> Result<()> {
    let is_big_endian = match &number(file, 2, true)?.to_be_bytes()[6..] {
        b"II" => false,
        b"MM" => true,
        _ => bail!("it is no TIFF, and may be an error page from a failed download"),
    };
    let is_big_tiff = number(file, 2, is_big_endian)? == 43;
    let (word, tally) = if is_big_tiff { (8, 8) } else { (4, 2) };
    file.seek_relative(word as i64 - 4)?;
    let directory = number(file, word, is_big_endian)?;
    file.seek(SeekFrom::Start(directory))?;
    let tags = number(file, tally, is_big_endian)?;
    ensure!(tags <= MOST_TAGS, "it is damaged: it claims {tags} tags");
    for _ in 0..tags {
        let mut field = |size| number(file, size, is_big_endian);
        let (tag, _type, values, _offset) = (field(2)?, field(2)?, field(word)?, field(word)?);
        ensure!(
            values <= bytes as u64 / BYTES_A_VALUE
                || tag > LAST_IMAGE_TAG && !GEO_TAGS.contains(&tag),
            "it is damaged or too large: its tag {tag} has {values} values"
        );
    }
    Ok(file.rewind()?)
}

fn number(file: &mut impl Read, size: usize, is_big_endian: bool) -> Result<u64> {
    let mut bytes = [0; 8];
    ensure!(file.read_exact(&mut bytes[..size]).is_ok(), "it is damaged: it ends in its header");
    if is_big_endian {
        bytes[..size].reverse();
    }
    Ok(u64::from_le_bytes(bytes))
}
