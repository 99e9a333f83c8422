//! Finds the fields of a position topic in its ULog definition, and reads fixes with them.

use std::collections::HashMap;

use crate::{
    binary::{Field, Scalar},
    sources::{NOT_MEASURED, Reading, UNREADABLE},
};

/// Each message's definition, such as `uint64_t timestamp;int32_t lat;uint8_t[3] _padding0;`.
pub type Definitions = HashMap<String, String>;

const FIX_TYPE_EXTRAPOLATED: f64 = 8.0;
/// `vehicle_gnss` holds a `sensor_gnss`, which holds no other message.
const DEEPEST: usize = 3;

#[derive(Debug)]
pub struct Layout {
    size: usize,
    t_s: Field,
    utc_s: Option<Field>,
    /// An estimate has the flags below instead.
    fix_type: Option<Field>,
    lat_lon_valid: Option<Field>,
    alt_valid: Option<Field>,
    dead_reckoning: Option<Field>,
    lat: Field,
    lon: Field,
    alt_m: Option<Field>,
}

impl Layout {
    pub fn of(topic: &str, is_estimate: bool, definitions: &Definitions) -> Option<Self> {
        let mut fields = Vec::new();
        let size = flatten(topic, 0, DEEPEST, definitions, &mut fields)?;
        // The first of `names` that there is. An integer has `per_unit` counts in a unit.
        let field = |names: &[&str], per_unit| {
            let named = |wanted: &&str| fields.iter().find(|(name, ..)| name == wanted);
            let &(_, offset, scalar) = names.iter().find_map(named)?;
            let is_float = matches!(scalar, Scalar::Float32 | Scalar::Float64);
            Some(Field { offset, scalar, per_unit: if is_float { 1.0 } else { per_unit } })
        };
        // PX4 1.15 changed the position from integers to floating point, and the GNSS topics
        // dropped the units from the names.
        Some(Self {
            size,
            t_s: field(&["timestamp"], 1e6)?,
            utc_s: field(&["time_utc_usec"], 1e6),
            fix_type: if is_estimate { None } else { Some(field(&["fix_type"], 1.0)?) },
            lat_lon_valid: field(&["lat_lon_valid"], 1.0),
            alt_valid: field(&["alt_valid"], 1.0),
            dead_reckoning: field(&["dead_reckoning"], 1.0),
            lat: field(&["latitude", "latitude_deg", "lat"], 1e7)?,
            lon: field(&["longitude", "longitude_deg", "lon"], 1e7)?,
            alt_m: field(&["altitude_msl", "altitude_msl_m", "alt"], 1e3),
        })
    }

    pub fn read(&self, data: &[u8]) -> Reading {
        let optional = |field: Option<Field>| field?.read(data);
        let read = || {
            let utc_s = optional(self.utc_s).filter(|&utc_s| utc_s > 0.0);
            let alt_m = optional(self.alt_m).filter(|_| optional(self.alt_valid) != Some(0.0));
            let lat_lon = [self.lat.read(data)?, self.lon.read(data)?];
            Some(Reading::at(self.t_s.read(data)?, utc_s, lat_lon, alt_m))
        };
        let is_blind =
            optional(self.lat_lon_valid) == Some(0.0) || optional(self.dead_reckoning) == Some(1.0);
        match self.fix_type.map(|field| field.read(data)) {
            // It may be shorter, since padding at the end is not logged.
            _ if data.len() > self.size => Reading::Unusable("longer than the topic's definition"),
            Some(Some(FIX_TYPE_EXTRAPOLATED)) => Reading::Unusable(NOT_MEASURED),
            Some(Some(fix_type)) => Reading::of_fix_type(fix_type, read),
            Some(None) => Reading::Unusable(UNREADABLE),
            None if is_blind => Reading::NoFix,
            None => read().unwrap_or(Reading::Unusable(UNREADABLE)),
        }
    }
}

/// Lists the fields of a `message` that lies at `start`, with those of the messages in it, and
/// returns where it ends. Each takes room, so the size limit bounds the work.
fn flatten<'a>(
    message: &str,
    start: usize,
    depth: usize,
    definitions: &'a Definitions,
    fields: &mut Vec<(&'a str, usize, Scalar)>,
) -> Option<usize> {
    let mut end = start;
    for (kind, name) in definitions.get(message)?.split(';').filter_map(|it| it.split_once(' ')) {
        let (kind, count) = kind.trim_end_matches(']').split_once('[').unwrap_or((kind, "1"));
        let size = match scalar(kind) {
            Some(scalar) => {
                fields.push((name, end, scalar));
                scalar.size()
            }
            None => flatten(kind, end, depth.checked_sub(1)?, definitions, fields)? - end,
        };
        let size = size.checked_mul(count.parse::<u16>().ok()?.into()).filter(|&size| size > 0)?;
        end = u16::try_from(end.checked_add(size)?).ok()?.into();
    }
    Some(end)
}

/// `None` for a nested message.
fn scalar(kind: &str) -> Option<Scalar> {
    Some(match kind {
        "uint8_t" | "bool" | "char" => Scalar::Unsigned(1),
        "uint16_t" => Scalar::Unsigned(2),
        "uint32_t" => Scalar::Unsigned(4),
        "uint64_t" => Scalar::Unsigned(8),
        "int8_t" => Scalar::Signed(1),
        "int16_t" => Scalar::Signed(2),
        "int32_t" => Scalar::Signed(4),
        "int64_t" => Scalar::Signed(8),
        "float" => Scalar::Float32,
        "double" => Scalar::Float64,
        _ => return None,
    })
}
