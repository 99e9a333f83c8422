//! How a scenario picks one vehicle of a log.

use std::{borrow::Cow, fmt};

use serde::{Deserialize, Deserializer, de};
use unicode_normalization::UnicodeNormalization;

/// One spelling for names that look the same: macOS writes `é` as `e` and an accent.
pub fn composed(name: &str) -> Cow<'_, str> {
    if name.is_ascii() { name.into() } else { String::from_iter(name.nfc()).into() }
}

/// A MAVLink system id, or the text of a table's id column. `2` and `"2"` are the same.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct VehicleId(pub(super) String);

impl VehicleId {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Safe to print.
impl fmt::Display for VehicleId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&polsr_text::names::printable(&self.0))
    }
}

impl<'de> Deserialize<'de> for VehicleId {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(input)? {
            toml::Value::Integer(number) => Ok(Self(number.to_string())),
            toml::Value::String(name) => Ok(Self(composed(&name).into())),
            _ => Err(de::Error::custom("use a whole number, or a name in quotation marks")),
        }
    }
}
