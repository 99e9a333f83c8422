//! The words that headings are made of: in lower case, without punctuation, the most preferred
//! first.

use Mark::*;

use crate::{
    assume::{AltUnit, ClockKind, Degrees, Pair},
    calendar::DateOrder,
};

/// What a word, or a program's habit, says of a column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mark {
    Plain,
    /// Not what its name suggests.
    Ignored,
    /// The name is also used for other things.
    Vague,
    Gps,
    /// In metres or seconds.
    Unit(f64),

    Angle(Degrees),
    /// To the south or west, whatever the sign.
    Flipped,
    /// Integers are 10⁻⁷ degrees.
    ScalesByE7,
    Order(Pair),

    Sea,
    TakeOff,
    Ground,
    Ellipsoid,
    /// Beside scaled degrees, integers are millimetres.
    Millimetres,
    Decimetres,

    Utc,
    Local,
    /// Seconds ahead of UTC.
    Zone(f64),
    Clock(ClockKind),
    Date(DateOrder),
    AmericanDate,
    OfWeek,

    /// The least status that is a fix.
    FixFrom(i8),
    /// As in NMEA's GGA.
    Quality,
}

const FOOT_M: f64 = AltUnit::Ft.metres();

pub type Words = [(&'static [&'static str], Mark)];

pub struct Vocabulary {
    pub names: &'static Words,
    /// Qualifiers that may stand on either side of the name, and those that only follow it.
    pub around: &'static Words,
    pub after: &'static Words,
}

const fn bare(names: &'static Words) -> Vocabulary {
    Vocabulary { names, around: GPS, after: &[] }
}

const GPS: &Words = &[(&["gps", "gnss"], Gps)];

/// A prefix with one of these is about something other than where the aircraft is.
#[rustfmt::skip]
pub const ELSEWHERE: &[&str] = &[
    "home", "origin", "ref", "base", "rc", "app", "pilot", "operator", "gcs", "details", "takeoff",
    "start", "end", "target", "dest", "wp", "waypoint", "poi", "cmd", "desired", "setpoint",
    "min", "max", "std", "sd", "sigma", "err", "error", "delta", "acc", "accel", "vel", "terrain",
    "ground", "geoid", "sonar", "vps", "appgps",
];

/// An owner that starts with one of these is an aircraft.
pub const AIRCRAFT: &[&str] = &["drone", "uav", "uas", "vehicle", "aircraft", "node", "agent"];

/// A heading with one of these in it may say how good a fix is.
pub const OF_THE_FIX: &[&str] =
    &["fix", "status", "valid", "lock", "mode", "qual", "health", "sat", "dop", "acc"];

/// One that tells tracks apart, and has one of these in it, numbers receivers and not aircraft.
pub const OF_A_RECEIVER: &[&str] = &["gps", "gnss", "antenna"];

const ANGLES: &Words = &[
    (&["dege7", "e7", "1e7", "x1e7", "107"], Angle(Degrees::E7)),
    (&["dege6", "e6", "1e6", "x1e6", "106", "udeg", "microdegrees"], Angle(Degrees::E6)),
    (&["e5", "1e5"], Angle(Degrees::E5)),
    (&["degrees", "degree", "deg", "dd", "decimal"], Angle(Degrees::Decimal)),
    (&["radians", "radian", "rad"], Angle(Degrees::Radians)),
    (&["ddmmmmmm", "dddmmmmmm", "ddmm", "dddmm", "nmea"], Angle(Degrees::Ddmm)),
    (&["semicircles"], Angle(Degrees::Semicircles)),
    (&["ns", "ew", "north", "east", "n", "e", "wgs84", "int", "dms"], Plain),
    (&["south", "west", "s", "w"], Flipped),
];
pub const LAT: Vocabulary =
    Vocabulary { after: ANGLES, ..bare(&[(&["latitude", "lat", "coord0"], Plain)]) };
pub const LON: Vocabulary = Vocabulary {
    after: ANGLES,
    ..bare(&[(&["longitude", "lon", "lng", "long", "longtitude", "coord1"], Plain)])
};
/// Both in one cell.
pub const LAT_LON: Vocabulary = Vocabulary {
    after: ANGLES,
    ..bare(&[
        (&["latlon", "latlng", "latlong", "latitudelongitude"], Order(Pair::LatLon)),
        (&["lonlat", "lnglat", "longlat", "longitudelatitude"], Order(Pair::LonLat)),
        (&["gps", "position", "location", "coordinates", "coords"], Plain),
    ])
};

pub const ALT: Vocabulary = Vocabulary {
    names: &[
        (&["altitude", "alt", "elevation", "elev", "ele", "geoaltitude"], Plain),
        (&["height", "hgt"], Vague),
        (&["hmsl", "msl", "amsl", "asl", "galt"], Sea),
        (&["hae"], Ellipsoid),
        (&["agl"], Ground),
    ],
    around: &[
        (&["gps", "gnss"], Gps),
        (&["abovesealevel", "abovemeansealevel", "abovemsl", "orthometric"], Sea),
        (&["amsl", "msl", "asl", "absolute", "abs"], Sea),
        (&["abovetakeoff", "abovehome", "abovelaunch", "ato"], TakeOff),
        (&["fromtakeoff", "fromhome", "fromlaunch"], TakeOff),
        (&["relative", "relhome", "rel"], TakeOff),
        (&["abovegroundlevel", "aboveground", "agl"], Ground),
        (&["aboveellipsoid", "ellipsoidal", "ellipsoid", "hae", "wgs84"], Ellipsoid),
        (&["feet", "foot", "ft"], Unit(FOOT_M)),
    ],
    after: &[
        (&["millimeters", "millimetres", "mm"], Unit(1e-3)),
        (&["meters", "metres", "meter", "metre", "m"], Unit(1.0)),
        (&["centimeters", "centimetres", "cm"], Unit(0.01)),
        (&["dm"], Unit(0.1)),
        (&["km"], Unit(1e3)),
        (&["inmeters", "inmetres"], Unit(1.0)),
        (&["infeet"], Unit(FOOT_M)),
    ],
};

pub const TIME: Vocabulary = Vocabulary {
    names: &[
        (&["datetimestamp", "datetime"], Plain),
        (&["unixtimestamp", "unixtime", "unix", "epochtime", "epoch"], Clock(ClockKind::Unix)),
        (&["timestamp", "stamp", "ts", "time", "updatetime", "timeboot", "timeofday"], Plain),
        (&["elapsedtime", "timeelapsed", "elapsed", "t"], Plain),
        (&["utc"], Utc),
        (&["hhmmss"], Clock(ClockKind::Hhmmss)),
        (&["offsettime", "seconds", "secs", "sec"], Unit(1.0)),
        (&["milliseconds", "millis"], Unit(1e-3)),
        (&["micros"], Unit(1e-6)),
        (&["timeofweek", "timeweek", "weekseconds", "secondsofweek"], OfWeek),
        (&["tow", "sow", "itow", "gms"], OfWeek),
        // DJI's stands still on the ground.
        (&["flytime"], Vague),
        (&["date"], Plain),
    ],
    around: &[
        (&["gps", "gnss"], Gps),
        (&["utc", "gmt", "zulu"], Utc),
        (&["local", "lcl"], Local),
        (&["unix", "epoch"], Clock(ClockKind::Unix)),
    ],
    after: &[
        (&["hhmmss"], Clock(ClockKind::Hhmmss)),
        (&["mmss"], Clock(ClockKind::MinutesSeconds)),
        (&["hhmm"], Clock(ClockKind::HoursMinutes)),
        (&["ddmmyyyy", "ddmmyy"], Date(DateOrder::Dmy)),
        (&["mmddyyyy", "mmddyy"], Date(DateOrder::Mdy)),
        (&["yyyymmdd", "yyymmdd", "yymmdd"], Date(DateOrder::Ymd)),
        (&["iso8601", "iso", "sss", "ss", "fff"], Plain),
        (&["seconds", "second", "secs", "sec", "s"], Unit(1.0)),
        (&["milliseconds", "millisecond", "millis", "msec", "ms"], Unit(1e-3)),
        (&["microseconds", "microsecond", "micros", "usec", "us", "µs", "μs"], Unit(1e-6)),
        (&["nanoseconds", "nanosec", "nsecs", "nsec", "ns"], Unit(1e-9)),
        (&["minutes", "min"], Unit(60.0)),
        (&["hours", "h"], Unit(3600.0)),
    ],
};
pub const DATE: Vocabulary = Vocabulary { names: &[(&["date"], Plain), (&["utcd"], Utc)], ..TIME };
pub const WEEK: Vocabulary = bare(&[(&["week", "weeknumber", "timeweek", "gwk", "wn"], Plain)]);
/// A date and time in six columns.
pub const TIME_PARTS: [Vocabulary; 6] = [
    Vocabulary { names: &[(&["year"], Plain)], ..TIME },
    Vocabulary { names: &[(&["month"], Plain)], ..TIME },
    Vocabulary { names: &[(&["day"], Plain)], ..TIME },
    Vocabulary { names: &[(&["hour", "hours"], Plain)], ..TIME },
    Vocabulary { names: &[(&["minute", "minutes", "min"], Plain)], ..TIME },
    Vocabulary { names: &[(&["second", "seconds", "sec"], Plain)], ..TIME },
];

pub const FIX: Vocabulary = bare(&[
    (&["fixtype"], FixFrom(3)),
    (&["fixquality", "quality", "qual"], Quality),
    (&["fixstatus", "fixmode", "fix", "hasfix", "fixok", "fixvalid", "valid", "isvalid"], Plain),
    (&["positionvalid", "gpsok", "gpslock", "gpsmode", "gnssmode"], Plain),
    (&["deadreckoning", "latlonvalid"], Plain),
    (&["status"], Vague),
    (&["numsat"], Ignored),
]);
pub const VEHICLE: Vocabulary = Vocabulary {
    names: &[
        (AIRCRAFT, Plain),
        (&["sysid", "systemid", "srcsystem", "robot", "icao24", "icao", "callsign"], Plain),
        (&["id", "name", "device", "track", "flight", "serial", "tail", "system", "plane"], Vague),
    ],
    around: &[],
    after: &[(&["id", "name", "number", "num", "no", "index", "idx", "serial", "sn"], Plain)],
};
pub const RECEIVER: Vocabulary = Vocabulary {
    after: &[(&["id", "index", "instance"], Plain)],
    ..bare(&[
        (&["receiver", "instance", "gpsid", "gpsindex", "gnssid", "gnssindex", "i"], Plain),
        (&["deviceid"], Ignored),
    ])
};
/// Whether the autopilot was using the row's receiver.
pub const USED: Vocabulary = bare(&[(&["u", "used", "inuse", "primary", "selected"], Plain)]);
