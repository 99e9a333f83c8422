//! The lines of a flight recording. docs/flight-logs.md is the reference.

mod fields;

use std::{fmt, net::IpAddr, time::Duration};

use ipnet::IpNet;
use polsr_api::{Fix, NodeStatus, RadioStatus};
use polsr_core::{
    olsr::{Observation, Reading, Sighting},
    time::Time,
    wire::Seq,
};

pub use self::fields::Forecast;
use self::fields::{Fields, Known, Measure, write_fix, write_node};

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
    Traffic(Traffic),
    /// A node's report has come, or ours has left.
    Report {
        address: IpAddr,
        sighting: Sighting,
    },
    Node {
        at: Time,
        node: Box<NodeStatus>,
    },
    /// It has no nodes while there is no path that works.
    Path {
        at: Time,
        to: IpAddr,
        forecast: Forecast,
        nodes: Vec<IpAddr>,
    },
    /// One of ours, or one that a path takes. It has no forecast once it is neither.
    Link {
        at: Time,
        ends: [IpAddr; 2],
        forecast: Option<Forecast>,
    },
    /// Whether the pilot's warning stands.
    Watch {
        at: Time,
        address: IpAddr,
        warns: bool,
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

/// The totals of the mesh's interfaces, less the daemon's own packets.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Traffic {
    pub at: Time,
    pub sent_bytes: u64,
    pub received_bytes: u64,
    /// The share of the time that the channel is taken.
    pub busy: f64,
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
            | Self::Traffic(Traffic { at, .. })
            | Self::Report { sighting: Sighting { at, .. }, .. }
            | Self::Node { at, .. }
            | Self::Path { at, .. }
            | Self::Link { at, .. }
            | Self::Watch { at, .. }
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
            "traffic" => Self::Traffic(Traffic {
                at,
                sent_bytes: fields.next()?,
                received_bytes: fields.next()?,
                busy: fields.measure()??,
            }),
            "report" => Self::Report {
                address: fields.next()?,
                sighting: Sighting { at, seq: Seq(fields.next()?), relays: fields.next()? },
            },
            "node" => Self::Node { at, node: fields.node()?.into() },
            "path" => Self::Path {
                at,
                to: fields.next()?,
                forecast: fields.forecast()?,
                nodes: fields.addresses()?,
            },
            kind @ ("link" | "nolink") => Self::Link {
                at,
                ends: [fields.next()?, fields.next()?],
                forecast: if kind == "link" { Some(fields.forecast()?) } else { None },
            },
            "watch" => Self::Watch { at, address: fields.next()?, warns: fields.flag()?? },
            "dropped" => Self::Dropped { at, count: fields.next()? },
            kind if kind.bytes().all(|byte| byte.is_ascii_lowercase()) => Self::Unknown { at },
            _ => return None,
        })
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
            Self::Fix { fix, .. } => f.write_str("fix").and_then(|()| write_fix(f, *fix)),
            Self::Hello(Observation { interface, neighbour, heard, distance_m, .. }) => {
                let kind = if *heard { "heard" } else { "missed" };
                write!(f, "{kind} {interface} {neighbour} {}", Measure(*distance_m))
            }
            Self::Radio(Reading { interface, neighbour, distance_m, radio, .. }) => {
                write!(f, "radio {interface} {neighbour}")?;
                [*distance_m, radio.signal_dbm, radio.signal_forecast_dbm, radio.tx_bitrate_mbps]
                    .into_iter()
                    .try_for_each(|number| write!(f, " {}", Measure(number)))?;
                let totals = [radio.tx_packets, radio.tx_retries, radio.tx_failed];
                totals.into_iter().try_for_each(|total| write!(f, " {}", Known(total)))
            }
            Self::Traffic(Traffic { sent_bytes, received_bytes, busy, .. }) => {
                write!(f, "traffic {sent_bytes} {received_bytes} {busy:.2}")
            }
            Self::Report { address, sighting } => {
                write!(f, "report {address} {} {}", sighting.seq.0, sighting.relays)
            }
            Self::Node { node, .. } => f.write_str("node").and_then(|()| write_node(f, node)),
            Self::Path { to, forecast, nodes, .. } => {
                let nodes = Vec::from_iter(nodes.iter().map(IpAddr::to_string)).join(",");
                write!(f, "path {to} {forecast} {}", Known(Some(nodes).filter(|it| !it.is_empty())))
            }
            Self::Link { ends: [from, to], forecast: Some(forecast), .. } => {
                write!(f, "link {from} {to} {forecast}")
            }
            Self::Link { ends: [from, to], .. } => write!(f, "nolink {from} {to}"),
            Self::Watch { address, warns, .. } => write!(f, "watch {address} {}", u8::from(*warns)),
            Self::Route { destination, interface, next_hop, hops, .. } => {
                write!(f, "route {destination} {interface} {next_hop} {hops}")
            }
            Self::NoRoute { destination, .. } => write!(f, "noroute {destination}"),
            Self::Dropped { count, .. } => write!(f, "dropped {count}"),
            Self::Unknown { .. } => f.write_str("unknown"),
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
            "2.300 traffic 1250000 3400 0.62",
            "2.400 report 10.77.0.3 40001 2",
            "2.500 node 10.77.0.3 %2D%20sc%C3%B6ut%0A 0 0.4 1008 0 410 1 0.7 46.5191000 6.5668000 400.5 12.0 -0.5 0.0",
            "2.500 node 10.77.0.4 - 1 61.0 0 0 - - -",
            "2.500 path 10.77.0.3 2400 9 10.77.0.2,10.77.0.3",
            "2.500 path 10.77.0.4 0 - -",
            "2.500 link 10.77.0.2 10.77.0.3 5200 -",
            "2.500 nolink 10.77.0.2 10.77.0.4",
            "2.500 watch 10.77.0.1 1",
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
