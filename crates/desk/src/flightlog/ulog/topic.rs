//! Finds the fields of a GPS topic in its ULog definition, and reads fixes with them.

use crate::flightlog::{
    Fix,
    binary::{Field, Scalar},
};

#[derive(Debug)]
pub struct Layout {
    size: usize,
    t_s: Field,
    utc_s: Option<Field>,
    fix_type: Field,
    lat: Field,
    lon: Field,
    alt_m: Option<Field>,
}

impl Layout {
    /// Takes a definition such as `uint64_t timestamp;int32_t lat;uint8_t[3] _padding0;`.
    pub fn parse(definition: &str) -> Option<Self> {
        let mut fields = Vec::new();
        let mut size = 0;
        for (kind, name) in definition.split(';').filter_map(|field| field.split_once(' ')) {
            let (kind, count) = kind.trim_end_matches(']').split_once('[').unwrap_or((kind, "1"));
            let scalar = scalar(kind)?;
            fields.push((name, size, scalar));
            size += scalar.size() * usize::from(count.parse::<u16>().ok()?);
            u16::try_from(size).ok()?;
        }
        let field = |wanted: &str, per_unit| {
            let &(_, offset, scalar) = fields.iter().find(|(name, ..)| *name == wanted)?;
            Some(Field { offset, scalar, per_unit })
        };
        // PX4 1.15 changed the position from integers to floating point.
        Some(Self {
            size,
            t_s: field("timestamp", 1e6)?,
            utc_s: field("time_utc_usec", 1e6),
            fix_type: field("fix_type", 1.0)?,
            lat: field("latitude_deg", 1.0).or(field("lat", 1e7))?,
            lon: field("longitude_deg", 1.0).or(field("lon", 1e7))?,
            alt_m: field("altitude_msl_m", 1.0).or(field("alt", 1e3)),
        })
    }

    pub fn fix(&self, data: &[u8]) -> Option<Fix> {
        // It may be shorter, since padding at the end is not logged.
        if data.len() > self.size || self.fix_type.read(data)? < 3.0 {
            return None;
        }
        let utc_s = self.utc_s.and_then(|field| field.read(data)).filter(|&utc_s| utc_s > 0.0);
        let alt_m = self.alt_m.and_then(|field| field.read(data));
        Fix::new(self.t_s.read(data)?, utc_s, [self.lat.read(data)?, self.lon.read(data)?], alt_m)
    }
}

/// `None` for a nested message, which PX4's GPS topics do not have.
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
