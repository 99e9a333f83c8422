//! The REPORT message: who a node is, where it is going, and how far its links reach.

use std::{net::IpAddr, num::NonZeroU16};

use super::{
    AgedFix, Body, Family, Malformed,
    beacon::HAS_POSITION,
    bytes::{Reader, write_address},
};

/// The flags between these are the beacon's, and tell of the fix.
const HAS_FIX: u8 = 1 << 0;
const IS_OVERLOADED: u8 = 1 << 6;
const STEPS_PER_RAD_S: f64 = 100.0;
const KBPS_PER_UNIT: i32 = 16;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Report {
    /// Whether the node has a fresh one, which it may keep to its neighbours.
    pub has_fix: bool,
    pub fix: Option<AgedFix>,
    /// Anticlockwise.
    pub turn_rad_s: f64,
    /// What it sends less what it receives.
    pub stream_kbps: i32,
    pub is_overloaded: bool,
    /// How far a usual link carries the usual stream, and the links that differ from that.
    pub reach_m: Option<NonZeroU16>,
    pub links: Vec<LinkReach>,
    /// Empty if the node has none.
    pub name: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LinkReach {
    /// The end of the neighbour's main address.
    suffix: [u8; 2],
    pub reach_m: u16,
}

impl LinkReach {
    pub fn new(neighbour: IpAddr, reach_m: u16) -> Self {
        let mut octets = Vec::new();
        write_address(&mut octets, neighbour);
        Self { suffix: octets.last_chunk().copied().unwrap_or_default(), reach_m }
    }

    pub fn leads_to(self, node: IpAddr) -> bool {
        self == Self::new(node, self.reach_m)
    }
}

impl Report {
    pub const LONGEST_NAME: usize = 32;
    pub const MOST_LINKS: usize = 4;

    /// A later release may append fields. What is over the limits is left out.
    pub fn read(body: &[u8]) -> Result<Self, Malformed> {
        // It holds no whole address.
        let mut reader = Reader::new(body, Family::V4);
        let [flags, turn, link_count, name_len] = reader.array()?;
        let stream_kbps = KBPS_PER_UNIT * i32::from(reader.u16()?.cast_signed());
        let reach_m = NonZeroU16::new(reader.u16()?);
        let fix = if flags & HAS_POSITION == 0 { None } else { AgedFix::read(&mut reader, flags)? };
        let link = |_| Ok(LinkReach { suffix: reader.array()?, reach_m: reader.u16()? });
        let mut links = (0..link_count).map(link).collect::<Result<Vec<_>, _>>()?;
        links.truncate(Self::MOST_LINKS);
        let mut name = String::from_utf8_lossy(reader.take(name_len.into())?).into_owned();
        name.truncate(name.floor_char_boundary(Self::LONGEST_NAME));
        Ok(Self {
            has_fix: flags & HAS_FIX != 0,
            fix,
            turn_rad_s: f64::from(turn.cast_signed()) / STEPS_PER_RAD_S,
            stream_kbps,
            is_overloaded: flags & IS_OVERLOADED != 0,
            reach_m,
            links,
            name,
        })
    }

    pub fn body(&self) -> Body {
        let flags = self.fix.map_or(0, |aged| aged.flags())
            | (u8::from(self.has_fix) * HAS_FIX)
            | (u8::from(self.is_overloaded) * IS_OVERLOADED);
        let turn = ((self.turn_rad_s * STEPS_PER_RAD_S).round() as i8).cast_unsigned();
        let mut bytes = vec![flags, turn, self.links.len() as u8, self.name.len() as u8];
        let units = (self.stream_kbps / KBPS_PER_UNIT).clamp(i16::MIN.into(), i16::MAX.into());
        bytes.extend((units as i16).to_be_bytes());
        bytes.extend(self.reach_m.map_or(0, NonZeroU16::get).to_be_bytes());
        self.fix.iter().for_each(|aged| aged.write(&mut bytes));
        bytes.extend(
            self.links.iter().flat_map(|it| [it.suffix, it.reach_m.to_be_bytes()]).flatten(),
        );
        bytes.extend(self.name.as_bytes());
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        Body::Unknown { kind: Body::REPORT, bytes }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use polsr_api::{Fix, Position, Velocity};

    use super::*;

    #[test]
    fn a_report_has_the_manuals_layout_and_may_grow() {
        let fix = Fix {
            position: Position::new(46.5, -6.5, Some(400.0)).unwrap(),
            velocity: Some(Velocity { east_mps: 12.0, north_mps: -1.0, up_mps: 0.0 }),
        };
        let report = Report {
            has_fix: true,
            fix: Some(AgedFix { fix, age: Duration::from_millis(100), range_m: None }),
            turn_rad_s: -0.25,
            stream_kbps: -1600,
            is_overloaded: true,
            reach_m: NonZeroU16::new(400),
            links: vec![LinkReach::new([10, 77, 0, 3].into(), 250)],
            name: "scout".into(),
        };
        let hex =
            "4fe70105 ff9c 0190 05 1bb75640 fc202dc0 009c40 04b0 ff9c 0000 000300fa 73636f7574 00";
        let bytes = hex::decode(hex.replace(' ', "")).unwrap();
        assert_eq!(report.body(), Body::Unknown { kind: 217, bytes: bytes.clone() });
        assert_eq!(Report::read(&[&bytes[..], &[9; 4]].concat()), Ok(report));
        assert!((0..35).all(|len| Report::read(&bytes[..len]).is_err()));
    }

    #[test]
    fn a_name_that_is_too_long_or_no_text_is_cut_to_the_limit() {
        let body = [&[0, 0, 0, 200, 0, 0, 0, 0][..], &[0xff; 200]].concat();
        assert_eq!(Report::read(&body).unwrap().name, "\u{fffd}".repeat(10));
    }
}
