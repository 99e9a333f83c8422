//! Range checks for serde fields. They fail while the value is being read, so the error has its
//! line.
//!
//! Use them as `#[serde(deserialize_with = "ranged::whole::<_, _, 0, 7>")]`. Bounds are const
//! parameters and so integers; for finer ones, wrap [`number`] in a function.

use std::{ops::RangeInclusive, time::Duration};

use serde::{Deserialize, Deserializer, de::Error};

/// A number within `range`, into an `f64` or an `Option<f64>`.
pub fn number<'de, D, T>(input: D, range: RangeInclusive<f64>) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: From<f64>,
{
    let value = f64::deserialize(input)?;
    if range.contains(&value) {
        Ok(value.into())
    } else {
        Err(out_of_range(value, range.start(), range.end()))
    }
}

/// A number from `MIN` to `MAX`.
pub fn between<'de, D, T, const MIN: i32, const MAX: i32>(input: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: From<f64>,
{
    number(input, f64::from(MIN)..=f64::from(MAX))
}

/// An integer from `MIN` to `MAX`.
pub fn whole<'de, D, T, const MIN: i64, const MAX: i64>(input: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: TryFrom<i64>,
{
    let value = i64::deserialize(input)?;
    let accepted = (MIN..=MAX).contains(&value).then(|| T::try_from(value).ok()).flatten();
    accepted.ok_or_else(|| out_of_range(value, MIN, MAX))
}

/// [`whole`], for a key that may be left out.
pub fn some_whole<'de, D, T, const MIN: i64, const MAX: i64>(
    input: D,
) -> Result<Option<T>, D::Error>
where
    D: Deserializer<'de>,
    T: TryFrom<i64>,
{
    whole::<D, T, MIN, MAX>(input).map(Some)
}

/// A number of seconds from `MIN_MS` to `MAX_MS` milliseconds.
pub fn seconds<'de, D, T, const MIN_MS: u32, const MAX_MS: u32>(input: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: From<Duration>,
{
    let seconds = number(input, f64::from(MIN_MS) / 1e3..=f64::from(MAX_MS) / 1e3)?;
    Ok(Duration::from_secs_f64(seconds).into())
}

fn out_of_range<E: Error, N: std::fmt::Display>(
    value: impl std::fmt::Display,
    min: N,
    max: N,
) -> E {
    E::custom(format!("{value} is out of range; use a value from {min} to {max}"))
}
