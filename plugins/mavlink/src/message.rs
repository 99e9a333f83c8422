//! The messages that we read, from MAVLink's common dialect. Fields go largest first, little-endian.

use polsr_api::Velocity;

/// A message's id, and the CRC_EXTRA that ends what its checksum covers.
#[derive(Debug, Clone, Copy)]
pub struct Kind {
    pub id: u8,
    pub seed: u8,
}

pub const HEARTBEAT: Kind = Kind { id: 0, seed: 50 };
const SYSTEM_TIME: Kind = Kind { id: 2, seed: 137 };
pub const GPS_RAW_INT: Kind = Kind { id: 24, seed: 24 };
pub const GLOBAL_POSITION_INT: Kind = Kind { id: 33, seed: 104 };
pub const GPS2_RAW: Kind = Kind { id: 124, seed: 87 };

const FIX_TYPE_2D: u8 = 2;
/// Every higher GPS_FIX_TYPE is a better fix.
const FIX_TYPE_3D: u8 = 3;
pub const AUTOPILOT_INVALID: u8 = 8;
const TYPE_ANTENNA_TRACKER: u8 = 5;
/// The MAV_TYPEs of a ground station, a companion computer, a gimbal, ADS-B and a camera. Ground
/// stations in real logs claim to have an autopilot, so that field alone does not tell.
const TYPES_OF_EQUIPMENT: [u8; 5] = [6, 18, 26, 27, 30];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Message {
    Heartbeat(Role),
    SystemTime {
        utc_s: f64,
    },
    /// GPS_RAW_INT: what the first receiver says.
    Receiver {
        has_fix: bool,
        report: Report,
    },
    /// GPS2_RAW: what the second says.
    SecondReceiver {
        has_fix: bool,
        report: Report,
    },
    /// GLOBAL_POSITION_INT: the autopilot's estimate, which goes on coming without a fix.
    Estimate(Report),
}

/// What the sender of a heartbeat is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Autopilot,
    AntennaTracker,
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Report {
    /// On the vehicle's clock: usually since boot.
    pub t_s: f64,
    pub lat_lon: [f64; 2],
    /// Above mean sea level.
    pub alt_m: f64,
    pub velocity: Option<Velocity>,
    /// A receiver has a fix, but too poor a one to count.
    pub is_2d: bool,
}

impl Report {
    /// Over the ground, and roughly.
    pub(crate) fn distance_m(&self, other: &Self) -> f64 {
        const METRES_PER_DEGREE: f64 = 111_000.0;
        let ([lat, lon], [other_lat, other_lon]) = (self.lat_lon, other.lat_lon);
        let lon_deg = (lon - other_lon).abs();
        let east_deg = lon_deg.min(360.0 - lon_deg) * lat.to_radians().cos();
        east_deg.hypot(lat - other_lat) * METRES_PER_DEGREE
    }
}

impl Message {
    pub(crate) fn parse(id: u8, payload: &[u8]) -> Option<(Kind, Self)> {
        let payload = Payload(payload);
        Some(match id {
            _ if id == HEARTBEAT.id => (HEARTBEAT, Self::Heartbeat(payload.role())),
            _ if id == SYSTEM_TIME.id => {
                (SYSTEM_TIME, Self::SystemTime { utc_s: payload.microseconds_as_s(0) })
            }
            _ if id == GPS_RAW_INT.id => {
                let (has_fix, report) = payload.receiver(24);
                (GPS_RAW_INT, Self::Receiver { has_fix, report })
            }
            _ if id == GPS2_RAW.id => {
                let (has_fix, report) = payload.receiver(28);
                (GPS2_RAW, Self::SecondReceiver { has_fix, report })
            }
            _ if id == GLOBAL_POSITION_INT.id => (GLOBAL_POSITION_INT, payload.estimate()),
            _ => return None,
        })
    }
}

struct Payload<'a>(&'a [u8]);

impl Payload<'_> {
    /// MAVLink 2 leaves off trailing zeros.
    fn field<const BYTES: usize>(&self, offset: usize) -> [u8; BYTES] {
        std::array::from_fn(|at| self.0.get(offset + at).copied().unwrap_or(0))
    }

    fn microseconds_as_s(&self, offset: usize) -> f64 {
        u64::from_le_bytes(self.field(offset)) as f64 / 1e6
    }

    fn role(&self) -> Role {
        match self.field(4) {
            [_, AUTOPILOT_INVALID] => Role::Other,
            [TYPE_ANTENNA_TRACKER, _] => Role::AntennaTracker,
            [kind, _] if TYPES_OF_EQUIPMENT.contains(&kind) => Role::Other,
            _ => Role::Autopilot,
        }
    }

    /// Whether it has a fix, and what it says. Speed, course and fix type follow one another.
    fn receiver(&self, speed_offset: usize) -> (bool, Report) {
        let hundredths = |offset| {
            let value = u16::from_le_bytes(self.field(offset));
            (value != u16::MAX).then(|| f64::from(value) / 100.0)
        };
        let velocity = hundredths(speed_offset)
            .and_then(|speed_mps| Velocity::over_ground(speed_mps, hundredths(speed_offset + 2)));
        let [fix_type] = self.field(speed_offset + 4);
        let report = self.report(self.microseconds_as_s(0), 8, velocity);
        (fix_type >= FIX_TYPE_3D, Report { is_2d: fix_type == FIX_TYPE_2D, ..report })
    }

    fn estimate(&self) -> Message {
        let [north_mps, east_mps, down_mps] =
            [20, 22, 24].map(|offset| f64::from(i16::from_le_bytes(self.field(offset))) / 100.0);
        let t_s = f64::from(u32::from_le_bytes(self.field(0))) / 1e3;
        let velocity = Velocity { east_mps, north_mps, up_mps: -down_mps };
        Message::Estimate(self.report(t_s, 4, Some(velocity)))
    }

    fn report(&self, t_s: f64, lat_offset: usize, velocity: Option<Velocity>) -> Report {
        let [lat_e7, lon_e7, alt_mm] =
            [0, 4, 8].map(|offset| f64::from(i32::from_le_bytes(self.field(lat_offset + offset))));
        Report {
            t_s,
            lat_lon: [lat_e7 / 1e7, lon_e7 / 1e7],
            alt_m: alt_mm / 1e3,
            velocity,
            is_2d: false,
        }
    }
}
