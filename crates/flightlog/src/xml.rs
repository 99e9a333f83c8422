//! Streams an XML document's elements, as far as it goes.
//!
//! The gpx crate (0.10) builds the whole document in memory and gives nothing for one that is cut
//! off, so this reads quick-xml's events.

use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Result, ensure};
use polsr_text::Window;
use quick_xml::{
    escape::resolve_predefined_entity,
    events::{BytesStart, Event},
};

use super::damage::Damage;

const LONGEST_EVENT_BYTES: u64 = 1 << 20;
/// No time, position or name is longer.
const LONGEST_TEXT_BYTES: usize = 200;
/// The parser keeps the name of every open element.
const DEEPEST: usize = 64;

/// Where an element opens or closes. The root has depth 1.
#[derive(Debug, Clone, Copy)]
pub struct At {
    pub line: u64,
    pub depth: usize,
}

pub trait Visitor {
    const ROOT: &str;

    fn open(&mut self, element: &BytesStart, at: At);
    /// `name` has no prefix. `text` is the start of what follows the last opening tag.
    fn close(&mut self, name: &str, text: &str, at: At) -> Result<()>;
    fn damage(&mut self) -> &mut Damage;
}

pub fn read<V: Visitor>(input: Window, visitor: &mut V) -> Result<()> {
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(Utf8(input)).take(0));
    let config = xml.config_mut();
    (config.check_end_names, config.allow_unmatched_ends) = (false, true);
    (config.allow_dangling_amp, config.expand_empty_elements) = (true, true);

    let (mut buffer, mut text) = (Vec::new(), String::new());
    let (mut at, mut is_closed) = (At { line: 1, depth: 0 }, false);
    loop {
        xml.get_mut().set_limit(LONGEST_EVENT_BYTES);
        let event = xml.read_event_into(&mut buffer);
        let is_too_long = xml.get_ref().limit() == 0;
        ensure!(
            // The line string that a KML file draws beside its track can have any length.
            (!is_too_long || V::ROOT == "kml") && at.depth < DEEPEST,
            "line {}: an element is too long or nested too deeply; export the track again",
            at.line
        );
        let mut add_text = |more: &str| {
            let more = if text.is_empty() { more.trim_start() } else { more };
            let room = LONGEST_TEXT_BYTES.saturating_sub(text.len());
            text.push_str(&more[..more.floor_char_boundary(room)]);
        };
        match event {
            Ok(Event::Start(element)) => {
                at.depth += 1;
                text.clear();
                visitor.open(&element, at);
            }
            Ok(Event::Text(more)) => add_text(&more),
            Ok(Event::CData(more)) => add_text(&more),
            Ok(Event::GeneralRef(name)) => {
                add_text(resolve_predefined_entity(&name).unwrap_or("?"))
            }
            Ok(Event::End(element)) => {
                let name = element.local_name();
                is_closed = name.as_ref() == V::ROOT;
                visitor.close(name.as_ref(), text.trim_end(), at)?;
                at.depth = at.depth.saturating_sub(1);
            }
            Ok(Event::Eof) => break,
            Ok(_) => {}
            Err(quick_xml::Error::Io(error)) => return Err(error.into()),
            // The parser gives up after a syntax error, which is nearly always a cut.
            Err(quick_xml::Error::Syntax(_)) if !xml.get_ref().get_ref().buffer().is_empty() => {
                visitor.damage().at_line(at.line, || "the XML breaks off here".into());
                break;
            }
            Err(_) => {}
        }
        at.line += memchr::memchr_iter(b'\n', &buffer).count() as u64;
        buffer.clear();
        if is_too_long {
            // The parser took the limit for the end, so a new one carries on from the next tag.
            let config = xml.config().clone();
            let mut input = xml.into_inner();
            at.line += skip_text(input.get_mut())?;
            xml = quick_xml::Reader::from_reader(input);
            *xml.config_mut() = config;
        }
    }
    visitor.damage().cut_off = !is_closed;
    Ok(())
}

/// Returns the number of lines before the next tag.
fn skip_text(input: &mut impl BufRead) -> io::Result<u64> {
    let mut lines = 0;
    loop {
        let bytes = input.fill_buf()?;
        let count = memchr::memchr(b'<', bytes).unwrap_or(bytes.len());
        if count == 0 {
            return Ok(lines);
        }
        lines += memchr::memchr_iter(b'\n', &bytes[..count]).count() as u64;
        input.consume(count);
    }
}

/// Blanks what is not UTF-8. Only names and notes use more than ASCII, so a legacy code page does
/// no harm.
struct Utf8<'a>(Window<'a>);

impl Read for Utf8<'_> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let mut bytes = self.0.peek(output.len().min(4096))?;
        let valid = str::from_utf8(bytes).map_or_else(|error| error.valid_up_to(), str::len);
        if !bytes.is_empty() {
            bytes = if valid == 0 { b"?" } else { &bytes[..valid] };
        }
        let count = bytes.read(output)?;
        self.0.consume(count);
        Ok(count)
    }
}
