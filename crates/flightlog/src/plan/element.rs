//! A plan's XML as a tree. Unlike a log, a plan is small, and is refused unless it is whole.

use anyhow::{Context, Result, bail, ensure};
use polsr_text::quote;
use quick_xml::events::{BytesStart, Event};

use crate::export::decimal;

const DEEPEST: usize = 64;
/// An element of four bytes takes a hundred in memory.
const MOST_PARTS: usize = 1_000_000;

#[derive(Debug, Default)]
pub struct Element {
    /// Without its prefix.
    name: String,
    pub line: usize,
    text: String,
    /// Its attributes are among them, as elements that hold only text.
    children: Vec<Self>,
}

impl Element {
    /// The root.
    pub fn parse(text: &str) -> Result<Self> {
        let mut xml = quick_xml::Reader::from_str(text);
        let config = xml.config_mut();
        (config.allow_dangling_amp, config.expand_empty_elements) = (true, true);
        let (mut open, mut parts) = (Vec::<Self>::new(), 0);
        let (mut line, mut counted) = (1, 0);
        loop {
            let event = xml.read_event();
            let read = text.as_bytes().get(counted..xml.buffer_position() as usize);
            let read = read.unwrap_or_default();
            line += memchr::memchr_iter(b'\n', read).count();
            counted += read.len();
            let mut add_text = |more: &str| open.last_mut().map(|last| last.text.push_str(more));
            match event {
                Ok(Event::Start(tag)) => {
                    let element = Self::of(&tag, line)?;
                    parts += 1 + element.children.len();
                    ensure!(
                        parts <= MOST_PARTS && open.len() < DEEPEST,
                        "line {line}: there are too many elements, or they are nested too deeply"
                    );
                    open.push(element);
                }
                Ok(Event::Text(more)) => _ = add_text(&more),
                Ok(Event::CData(more)) => _ = add_text(&more),
                // No number or keyword has one.
                Ok(Event::GeneralRef(_)) => _ = add_text("?"),
                Ok(Event::End(_)) => {
                    let closed = open.pop().unwrap_or_default();
                    let Some(parent) = open.last_mut() else {
                        let has_more = text
                            .get(counted..)
                            .is_some_and(|rest| rest.contains(&format!("{}>", closed.name)));
                        ensure!(
                            !has_more,
                            "line {line}: a second plan follows; keep one in a file"
                        );
                        return Ok(closed);
                    };
                    parent.children.push(closed);
                }
                Ok(Event::Eof) => bail!("line {line}: the file is cut off; save the plan again"),
                Ok(_) => {}
                Err(_) => bail!("line {line}: the XML is broken or cut off; save the plan again"),
            }
        }
    }

    fn of(tag: &BytesStart, line: usize) -> Result<Self> {
        let named = |name: &str| Self { name: name.into(), line, ..Self::default() };
        let mut element = named(tag.local_name().as_ref());
        // The check for twins takes time with the square of their number.
        for attribute in tag.attributes().with_checks(false).take(MOST_PARTS) {
            let Ok(attribute) = attribute else {
                bail!("line {line}: an attribute is broken; save the plan again");
            };
            let text = attribute.value.to_string();
            element.children.push(Self { text, ..named(attribute.key.local_name().as_ref()) });
        }
        Ok(element)
    }

    /// Its children of this name, in any case.
    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name.eq_ignore_ascii_case(name))
    }

    /// By a path of names, as in `Point/coordinates`.
    pub fn find(&self, path: &str) -> Option<&Self> {
        path.split('/').try_fold(self, |element, name| element.all(name).next())
    }

    /// `None` if it is missing or empty.
    pub fn text(&self, path: &str) -> Option<&str> {
        Some(self.find(path)?.text.trim()).filter(|text| !text.is_empty())
    }

    pub fn number(&self, path: &str) -> Result<Option<f64>> {
        let parse = |text| {
            let number = decimal(text).filter(|number| number.is_finite());
            number.with_context(|| format!("{path} is {}, which is not a number", quote(text)))
        };
        self.text(path).map(parse).transpose()
    }

    pub fn required(&self, path: &str) -> Result<f64> {
        self.number(path)?.with_context(|| format!("{path} is missing; save the plan again"))
    }
}
