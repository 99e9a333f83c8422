//! What the programs that export tables mean by their headings, beyond what those say.

use super::{
    heading::{Column, Heading},
    words::Mark::{self, *},
};
use crate::{Format, assume::Pair};

#[derive(Debug)]
pub struct Layout {
    pub format: Format,
    /// It applies if, for one of these sets, each word ends some heading.
    signs: &'static [&'static [&'static str]],
    /// By a column's name. They yield to what its heading says.
    marks: &'static [(&'static str, Mark)],
}

const fn generic(
    signs: &'static [&'static [&'static str]],
    marks: &'static [(&'static str, Mark)],
) -> Layout {
    Layout { format: Format::Csv, signs, marks }
}

/// The first that fits is meant.
const LAYOUTS: &[Layout] = &[
    // TXTlogToCSV, PhantomHelp and their kin.
    Layout {
        format: Format::DjiCsv,
        signs: &[&["osdlatitude"]],
        marks: &[("height", TakeOff), ("date", AmericanDate), ("flytime", Unit(1.0))],
    },
    Layout { format: Format::AirdataCsv, signs: &[&["flycstate"], &["gpslevel"]], marks: &[] },
    Layout {
        format: Format::LitchiCsv,
        signs: &[&["datetimelocal", "isflying"]],
        marks: &[("altitude", TakeOff)],
    },
    // INAV, whose fix type 2 is 3-D.
    Layout {
        format: Format::BlackboxCsv,
        signs: &[&["gpscoord0", "gpsfixtype"]],
        marks: &[
            ("time", Unit(1e-6)),
            ("coord0", ScalesByE7),
            ("altitude", Sea),
            ("fixtype", FixFrom(2)),
        ],
    },
    // Betaflight, which logs no fix type.
    Layout {
        format: Format::BlackboxCsv,
        signs: &[&["gpscoord0"]],
        marks: &[
            ("time", Unit(1e-6)),
            ("coord0", ScalesByE7),
            ("altitude", Sea),
            ("altitude", Decimetres),
            ("numsat", FixFrom(4)),
        ],
    },
    // PX4's ulog2csv, by the fields that its receivers' and its estimator's topics have had.
    generic(
        &[
            &["utcusec"],
            &["timestampsample"],
            &["timestamp", "latlonresetcounter"],
            &["timestamp", "svariancems"],
            &["timestamp", "eph", "deadreckoning"],
            &["timestamp", "eph", "terrainalt"],
            &["timestamp", "eph", "veln", "veld"],
        ],
        &[
            ("timestamp", Unit(1e-6)),
            ("lat", ScalesByE7),
            ("alt", Millimetres),
            ("deviceid", Plain),
        ],
    ),
    // MAVLink's messages.
    generic(
        &[&["timebootms"], &["timeusec"], &["relativealt"], &["eph"], &["intlat"]],
        &[("lat", ScalesByE7), ("alt", Millimetres)],
    ),
    // ArduPilot's GPS records.
    generic(&[&["timeus", "lng"], &["gms", "lng"]], &[("status", FixFrom(3)), ("lat", ScalesByE7)]),
    // ROS's NavSatFix, from `rostopic echo -p` and then from other tools.
    generic(
        &[&["fieldlatitude"]],
        &[
            ("time", Unit(1e-9)),
            ("stamp", Unit(1e-9)),
            ("status", FixFrom(0)),
            ("altitude", Ellipsoid),
        ],
    ),
    generic(&[&["statusservice"]], &[("status", FixFrom(0)), ("altitude", Ellipsoid)]),
];

/// OpenTX too. `Ele` is the elevator stick, and `Alt` is whatever the flight controller sent.
const EDGE_TX: Layout = Layout {
    format: Format::EdgeTxCsv,
    signs: &[&["date", "time", "gps"]],
    marks: &[("gps", Order(Pair::LatLon)), ("ele", Ignored), ("alt", Vague)],
};

impl Layout {
    pub fn of(headings: &[Heading], has_lat_column: bool) -> &'static Self {
        const PLAIN: Layout = generic(&[], &[]);
        let has = |sign: &&str| headings.iter().any(|heading| heading.letters.ends_with(sign));
        let layouts = if has_lat_column { LAYOUTS } else { &[EDGE_TX] };
        let fits = |layout: &&Self| layout.signs.iter().any(|signs| signs.iter().all(has));
        layouts.iter().find(fits).unwrap_or(&PLAIN)
    }

    /// Adds this layout's marks, in place of those that the name alone implies. `None` if the
    /// column is to be ignored.
    pub fn mark(&self, mut column: Column) -> Option<Column> {
        for &(_, mark) in self.marks.iter().filter(|(name, _)| *name == column.name) {
            column.marks.retain(|mark| !matches!(mark, Ignored | FixFrom(_)));
            column.marks.push(mark);
        }
        (!column.has(Ignored)).then_some(column)
    }
}
