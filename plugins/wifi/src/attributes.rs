//! Netlink attributes, read in place and written in a chain.

use netlink_packet_core::{DefaultNla, Emitable, NLA_F_NESTED, NLA_HEADER_SIZE, NlasIterator};

/// One that is missing, cut short or of another size reads as `None`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Attributes<'a>(pub &'a [u8]);

impl<'a> Attributes<'a> {
    /// Each one's type and value.
    pub fn iter(self) -> impl Iterator<Item = (u16, Self)> {
        NlasIterator::new(self.0).map_while(|attribute| {
            let attribute = attribute.ok()?;
            let (kind, end) = (attribute.kind(), attribute.length().into());
            Some((kind, Self(attribute.into_inner().get(NLA_HEADER_SIZE..end)?)))
        })
    }

    fn find(self, wanted: u16) -> Option<Self> {
        self.iter().find_map(|(kind, value)| (kind == wanted).then_some(value))
    }

    pub fn has(self, kind: u16) -> bool {
        self.find(kind).is_some()
    }

    /// Empty if it is missing.
    pub fn nested(self, kind: u16) -> Self {
        self.find(kind).unwrap_or_default()
    }

    pub fn bytes<const N: usize>(self, kind: u16) -> Option<[u8; N]> {
        self.find(kind)?.0.try_into().ok()
    }

    pub fn i8(self, kind: u16) -> Option<i8> {
        self.bytes(kind).map(i8::from_ne_bytes)
    }

    pub fn u16(self, kind: u16) -> Option<u16> {
        self.bytes(kind).map(u16::from_ne_bytes)
    }

    pub fn u32(self, kind: u16) -> Option<u32> {
        self.bytes(kind).map(u32::from_ne_bytes)
    }
}

#[derive(Debug, Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn bytes(mut self, kind: u16, value: &[u8]) -> Self {
        let (attribute, start) = (DefaultNla::new(kind, value.to_vec()), self.0.len());
        self.0.resize(start + attribute.buffer_len(), 0);
        attribute.emit(&mut self.0[start..]);
        self
    }

    pub fn flag(self, kind: u16) -> Self {
        self.bytes(kind, &[])
    }

    pub fn u32(self, kind: u16, value: u32) -> Self {
        self.bytes(kind, &value.to_ne_bytes())
    }

    pub fn nested(self, kind: u16, inner: Self) -> Self {
        self.bytes(kind | NLA_F_NESTED, &inner.0)
    }
}
