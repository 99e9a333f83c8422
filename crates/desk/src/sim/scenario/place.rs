//! A place as users write it: `[east, north]`, `[east, north, up]` or `{ lat, lon, alt_m }`.

use std::fmt;

use polsr_api::Position;
use polsr_core::geo::LocalFrame;
use polsr_text::FixedPosition;
use serde::{
    Deserialize, Deserializer,
    de::{Error, MapAccess, SeqAccess, Visitor, value::MapAccessDeserializer},
};

use crate::sim::Vector;

/// Further out, the ground curves too far from the origin's plane.
const MAX_OFFSET_M: f64 = 200_000.0;

/// Metres east, north and perhaps up.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub struct Offset(pub Vector);

impl TryFrom<Vec<f64>> for Offset {
    type Error = String;

    fn try_from(numbers: Vec<f64>) -> Result<Self, String> {
        if let Some(far) =
            numbers.iter().find(|metres| !(-MAX_OFFSET_M..=MAX_OFFSET_M).contains(*metres))
        {
            return Err(format!("{far} m is out of range; stay within {MAX_OFFSET_M} m"));
        }
        match numbers[..] {
            [east, north] => Ok(Self(Vector::new(east, north, 0.0))),
            [east, north, up] => Ok(Self(Vector::new(east, north, up))),
            _ => Err("write metres as [east, north] or [east, north, up]".into()),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Place {
    Local(Offset),
    Geographic(Position),
}

impl Place {
    pub fn in_frame(self, frame: &LocalFrame) -> Vector {
        match self {
            Self::Local(offset) => offset.0,
            Self::Geographic(position) => frame.offset_m(position),
        }
    }

    pub fn geographic(self) -> Option<Position> {
        match self {
            Self::Local(_) => None,
            Self::Geographic(position) => Some(position),
        }
    }
}

/// By hand, since an untagged enum would hide what is wrong with a near miss.
impl<'de> Deserialize<'de> for Place {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(PlaceVisitor)
    }
}

struct PlaceVisitor;

impl<'de> Visitor<'de> for PlaceVisitor {
    type Value = Place;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("[east, north] in metres, or { lat = 46.5191, lon = 6.5668, alt_m = 400 }")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Place, A::Error> {
        let numbers: Vec<f64> =
            std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>()?;
        numbers.try_into().map(Place::Local).map_err(A::Error::custom)
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<Place, A::Error> {
        FixedPosition::deserialize(MapAccessDeserializer::new(keys))
            .map(|fixed| Place::Geographic(fixed.0))
    }
}
