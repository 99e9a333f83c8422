//! Reads and writes the fields of a recording's lines.

use std::{
    fmt,
    net::IpAddr,
    str::{FromStr, SplitAsciiWhitespace},
    time::Duration,
};

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use polsr_api::{Fix, NodeStatus, Position, Velocity};

/// What a path or a link carries, and for how long.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Forecast {
    pub kbps: Option<u32>,
    pub seconds_left: Option<u32>,
}

impl fmt::Display for Forecast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", Known(self.kbps), Known(self.seconds_left))
    }
}

pub struct Fields<'a>(pub SplitAsciiWhitespace<'a>);

impl Fields<'_> {
    pub fn next<T: FromStr>(&mut self) -> Option<T> {
        self.0.next()?.parse().ok()
    }

    pub fn seconds(&mut self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.next()?).ok()
    }

    /// A dash stands for what is not known.
    pub fn optional<T: FromStr>(&mut self) -> Option<Option<T>> {
        match self.0.next()? {
            "-" => Some(None),
            text => text.parse().ok().map(Some),
        }
    }

    pub fn measure(&mut self) -> Option<Option<f64>> {
        self.optional().filter(|number| number.is_none_or(f64::is_finite))
    }

    pub fn distance_m(&mut self) -> Option<Option<f64>> {
        self.measure().filter(|distance| distance.is_none_or(|metres| metres >= 0.0))
    }

    pub fn fix(&mut self) -> Option<Fix> {
        let position = Position::new(self.next()?, self.next()?, self.measure()?).ok()?;
        let velocity = match [self.measure()?, self.measure()?, self.measure()?] {
            [Some(east_mps), Some(north_mps), Some(up_mps)] => {
                Some(Velocity { east_mps, north_mps, up_mps })
            }
            _ => None,
        };
        Some(Fix { position, velocity })
    }

    pub fn flag(&mut self) -> Option<Option<bool>> {
        self.optional::<u8>().map(|flag| flag.map(|flag| flag != 0))
    }

    pub fn forecast(&mut self) -> Option<Forecast> {
        Some(Forecast { kbps: self.optional()?, seconds_left: self.optional()? })
    }

    pub fn addresses(&mut self) -> Option<Vec<IpAddr>> {
        match self.0.next()? {
            "-" => Some(Vec::new()),
            list => list.split(',').map(|address| address.parse().ok()).collect(),
        }
    }

    /// Without its path and forecasts, which have a line of their own.
    pub fn node(&mut self) -> Option<NodeStatus> {
        let mut node = NodeStatus::new(self.next()?);
        node.name = self
            .optional::<String>()?
            .map(|name| percent_decode_str(&name).decode_utf8_lossy().into_owned());
        (node.lost, node.last_heard_s) = (self.flag()??, self.seconds()?.as_secs_f64());
        (node.stream_kbps, node.overloaded) = (self.next()?, self.flag()??);
        (node.reach_m, node.has_fix) = (self.optional()?, self.flag()?);
        node.position_age_s = self.distance_m()?;
        if node.position_age_s.is_some() {
            let Fix { position, velocity } = self.fix()?;
            (node.position, node.velocity) = (Some(position), velocity);
        }
        Some(node)
    }
}

pub struct Measure(pub Option<f64>);

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.filter(|number| number.is_finite()) {
            Some(number) => write!(f, "{number:.1}"),
            None => f.write_str("-"),
        }
    }
}

pub struct Known<T>(pub Option<T>);

impl<T: fmt::Display> fmt::Display for Known<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(value) => value.fmt(f),
            None => f.write_str("-"),
        }
    }
}

pub fn write_fix(f: &mut fmt::Formatter<'_>, Fix { position, velocity }: Fix) -> fmt::Result {
    write!(f, " {:.7} {:.7} {}", position.lat, position.lon, Measure(position.alt_m))?;
    let axes = velocity.map(|v| [v.east_mps, v.north_mps, v.up_mps].map(Some));
    axes.unwrap_or_default().iter().try_for_each(|&mps| write!(f, " {}", Measure(mps)))
}

pub fn write_node(f: &mut fmt::Formatter<'_>, node: &NodeStatus) -> fmt::Result {
    let name = node.name.as_ref().map(|name| utf8_percent_encode(name, NON_ALPHANUMERIC));
    let [lost, overloaded] = [node.lost, node.overloaded].map(u8::from);
    write!(f, " {} {} {lost} {:.1}", node.address, Known(name), node.last_heard_s)?;
    write!(f, " {} {overloaded} {}", node.stream_kbps, Known(node.reach_m))?;
    let age_s = node.position.and(node.position_age_s);
    write!(f, " {} {}", Known(node.has_fix.map(u8::from)), Measure(age_s))?;
    let fix = age_s.and(node.position).map(|position| Fix { position, velocity: node.velocity });
    fix.map_or(Ok(()), |fix| write_fix(f, fix))
}
