//! The lines of a flight recording. docs/flight-logs.md is the reference.

use std::{
    fmt,
    net::IpAddr,
    str::{FromStr, SplitAsciiWhitespace},
    time::Duration,
};

use ipnet::IpNet;
use polsr_api::{Fix, Position, RadioStatus, Velocity};
use polsr_core::{
    olsr::{Observation, Reading},
    time::Time,
};

/// A file's first line is this and its version.
pub const MAGIC: &str = "polsr-recording ";
/// It rises only if a line changes its meaning. Readers pass over new kinds and trailing fields.
pub const VERSION: u32 = 1;

#[derive(Debug, Clone, PartialEq)]
pub enum Record {
    Interface {
        at: Time,
        index: usize,
        name: String,
        address: IpAddr,
    },
    /// What the wall clock showed, as time since 1970.
    Clock {
        at: Time,
        utc: Duration,
    },
    Fix {
        at: Time,
        fix: Fix,
    },
    Hello(Observation),
    Radio(Reading),
    Route {
        at: Time,
        destination: IpNet,
        interface: usize,
        next_hop: IpAddr,
        hops: u16,
    },
    NoRoute {
        at: Time,
        destination: IpNet,
    },
    /// Records that never reached the file.
    Dropped {
        at: Time,
        count: u64,
    },
    /// A kind from a later release.
    Unknown {
        at: Time,
    },
}

impl Record {
    pub fn at(&self) -> Time {
        match *self {
            Self::Interface { at, .. }
            | Self::Clock { at, .. }
            | Self::Fix { at, .. }
            | Self::Hello(Observation { at, .. })
            | Self::Radio(Reading { at, .. })
            | Self::Route { at, .. }
            | Self::NoRoute { at, .. }
            | Self::Dropped { at, .. }
            | Self::Unknown { at } => at,
        }
    }

    /// `None` if the line is damaged.
    pub fn parse(line: &str) -> Option<Self> {
        let mut fields = Fields(line.split_ascii_whitespace());
        let at = Time::ZERO + fields.seconds()?;
        Some(match fields.0.next()? {
            "interface" => Self::Interface {
                at,
                index: fields.next()?,
                name: fields.next()?,
                address: fields.next()?,
            },
            "clock" => Self::Clock { at, utc: fields.seconds()? },
            "fix" => Self::Fix { at, fix: fields.fix()? },
            kind @ ("heard" | "missed") => Self::Hello(Observation {
                at,
                heard: kind == "heard",
                interface: fields.next()?,
                neighbour: fields.next()?,
                distance_m: fields.distance_m()?,
            }),
            "radio" => Self::Radio(Reading {
                at,
                interface: fields.next()?,
                neighbour: fields.next()?,
                distance_m: fields.distance_m()?,
                radio: RadioStatus {
                    signal_dbm: fields.measure()?,
                    signal_forecast_dbm: fields.measure()?,
                    tx_bitrate_mbps: fields.measure()?,
                    tx_packets: fields.optional()?,
                    tx_retries: fields.optional()?,
                    tx_failed: fields.optional()?,
                },
            }),
            "route" => Self::Route {
                at,
                destination: fields.next()?,
                interface: fields.next()?,
                next_hop: fields.next()?,
                hops: fields.next()?,
            },
            "noroute" => Self::NoRoute { at, destination: fields.next()? },
            "dropped" => Self::Dropped { at, count: fields.next()? },
            kind if kind.bytes().all(|byte| byte.is_ascii_lowercase()) => Self::Unknown { at },
            _ => return None,
        })
    }
}

struct Fields<'a>(SplitAsciiWhitespace<'a>);

impl Fields<'_> {
    fn next<T: FromStr>(&mut self) -> Option<T> {
        self.0.next()?.parse().ok()
    }

    fn seconds(&mut self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.next()?).ok()
    }

    /// A dash stands for what is not known.
    fn optional<T: FromStr>(&mut self) -> Option<Option<T>> {
        match self.0.next()? {
            "-" => Some(None),
            text => text.parse().ok().map(Some),
        }
    }

    fn measure(&mut self) -> Option<Option<f64>> {
        self.optional().filter(|number| number.is_none_or(f64::is_finite))
    }

    fn distance_m(&mut self) -> Option<Option<f64>> {
        self.measure().filter(|distance| distance.is_none_or(|metres| metres >= 0.0))
    }

    fn fix(&mut self) -> Option<Fix> {
        let position = Position::new(self.next()?, self.next()?, self.measure()?).ok()?;
        let velocity = match [self.measure()?, self.measure()?, self.measure()?] {
            [Some(east_mps), Some(north_mps), Some(up_mps)] => {
                Some(Velocity { east_mps, north_mps, up_mps })
            }
            _ => None,
        };
        Some(Fix { position, velocity })
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3} ", (self.at() - Time::ZERO).as_secs_f64())?;
        match self {
            Self::Interface { index, name, address, .. } => {
                write!(f, "interface {index} {name} {address}")
            }
            Self::Clock { utc, .. } => write!(f, "clock {:.3}", utc.as_secs_f64()),
            Self::Fix { fix: Fix { position, velocity }, .. } => {
                write!(
                    f,
                    "fix {:.7} {:.7} {}",
                    position.lat,
                    position.lon,
                    Measure(position.alt_m)
                )?;
                let axes = velocity.map(|v| [v.east_mps, v.north_mps, v.up_mps].map(Some));
                axes.unwrap_or_default().iter().try_for_each(|&mps| write!(f, " {}", Measure(mps)))
            }
            Self::Hello(Observation { interface, neighbour, heard, distance_m, .. }) => {
                let kind = if *heard { "heard" } else { "missed" };
                write!(f, "{kind} {interface} {neighbour} {}", Measure(*distance_m))
            }
            Self::Radio(Reading { interface, neighbour, distance_m, radio, .. }) => {
                write!(f, "radio {interface} {neighbour}")?;
                [*distance_m, radio.signal_dbm, radio.signal_forecast_dbm, radio.tx_bitrate_mbps]
                    .into_iter()
                    .try_for_each(|number| write!(f, " {}", Measure(number)))?;
                [radio.tx_packets, radio.tx_retries, radio.tx_failed].iter().try_for_each(|total| {
                    match total {
                        Some(total) => write!(f, " {total}"),
                        None => f.write_str(" -"),
                    }
                })
            }
            Self::Route { destination, interface, next_hop, hops, .. } => {
                write!(f, "route {destination} {interface} {next_hop} {hops}")
            }
            Self::NoRoute { destination, .. } => write!(f, "noroute {destination}"),
            Self::Dropped { count, .. } => write!(f, "dropped {count}"),
            Self::Unknown { .. } => f.write_str("unknown"),
        }
    }
}

struct Measure(Option<f64>);

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.filter(|number| number.is_finite()) {
            Some(number) => write!(f, "{number:.1}"),
            None => f.write_str("-"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_line_is_written_as_it_was_read() {
        for line in [
            "0.000 interface 0 wlan0 10.77.0.1",
            "0.001 clock 1767225600.250",
            "1.200 fix 46.5191000 -6.5668000 400.5 12.0 -0.5 0.0",
            "1.400 fix 46.5191000 -6.5668000 - - - -",
            "1.500 heard 0 10.77.0.2 312.4",
            "2.000 missed 1 10.77.0.2 -",
            "2.050 radio 0 10.77.0.2 312.4 -81.0 -82.5 18.0 950 61 2",
            "2.050 radio 0 10.77.0.2 - - - - - - -",
            "2.100 route 0.0.0.0/0 0 10.77.0.2 3",
            "2.200 noroute 10.77.0.3/32",
            "9.000 dropped 17",
        ] {
            assert_eq!(Record::parse(line).unwrap().to_string(), line);
        }
    }

    #[test]
    fn new_kinds_and_fields_are_passed_over() {
        assert_eq!(Record::parse("0 battery 11.1"), Some(Record::Unknown { at: Time::ZERO }));
        assert_eq!(
            Record::parse("1 heard 0 10.0.0.2 5 -71"),
            Record::parse("1 heard 0 10.0.0.2 5")
        );
    }

    #[test]
    fn impossible_numbers_are_damage() {
        for line in [
            "-1 dropped 1",
            "NaN dropped 1",
            "1e300 dropped 1",
            "1 heard 0 10.0.0.2 inf",
            "1 heard 0 10.0.0.2 -5",
            "1 heard 0 10.0.0.2",
            "1 fix 91 7 - - - -",
            "1 he\0\0ard",
        ] {
            assert_eq!(Record::parse(line), None, "{line}");
        }
    }
}
