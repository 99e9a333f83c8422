//! What the messages that we read mean to us, in our units. All are of MAVLink's common dialect.

use mavlink::{
    MessageData,
    dialects::common::{
        GLOBAL_POSITION_INT_DATA, GPS_RAW_INT_DATA, GPS2_RAW_DATA, GpsFixType, HEARTBEAT_DATA,
        MavAutopilot, MavType, SYSTEM_TIME_DATA,
    },
};
use polsr_api::Velocity;

use crate::envelope::{BadChecksum, Envelope};

/// Ground stations in real logs claim to have an autopilot, so that field alone does not tell.
const EQUIPMENT: [MavType; 5] = [
    MavType::MAV_TYPE_GCS,
    MavType::MAV_TYPE_ONBOARD_CONTROLLER,
    MavType::MAV_TYPE_GIMBAL,
    MavType::MAV_TYPE_ADSB,
    MavType::MAV_TYPE_CAMERA,
];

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
    fn new(t_s: f64, [lat_e7, lon_e7, alt_mm]: [i32; 3], velocity: Option<Velocity>) -> Self {
        let lat_lon = [lat_e7, lon_e7].map(|e7| f64::from(e7) / 1e7);
        Self { t_s, lat_lon, alt_m: f64::from(alt_mm) / 1e3, velocity, is_2d: false }
    }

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
    /// `None` for one that we do not read.
    pub(crate) fn inside(envelope: &Envelope) -> Result<Option<Self>, BadChecksum> {
        Ok(match envelope.message_id() {
            HEARTBEAT_DATA::ID => envelope.open()?.map(Self::heartbeat),
            SYSTEM_TIME_DATA::ID => envelope.open()?.map(Self::system_time),
            GPS_RAW_INT_DATA::ID => envelope.open()?.map(Self::receiver),
            GPS2_RAW_DATA::ID => envelope.open()?.map(Self::second_receiver),
            GLOBAL_POSITION_INT_DATA::ID => envelope.open()?.map(Self::estimate),
            _ => None,
        })
    }

    fn heartbeat(HEARTBEAT_DATA { mavtype, autopilot, .. }: HEARTBEAT_DATA) -> Self {
        Self::Heartbeat(match (mavtype, autopilot) {
            (_, MavAutopilot::MAV_AUTOPILOT_INVALID) => Role::Other,
            (MavType::MAV_TYPE_ANTENNA_TRACKER, _) => Role::AntennaTracker,
            _ if EQUIPMENT.contains(&mavtype) => Role::Other,
            _ => Role::Autopilot,
        })
    }

    fn system_time(time: SYSTEM_TIME_DATA) -> Self {
        Self::SystemTime { utc_s: time.time_unix_usec as f64 / 1e6 }
    }

    fn receiver(gps: GPS_RAW_INT_DATA) -> Self {
        let (has_fix, report) =
            reading(gps.time_usec, gps.fix_type, [gps.lat, gps.lon, gps.alt], [gps.vel, gps.cog]);
        Self::Receiver { has_fix, report }
    }

    fn second_receiver(gps: GPS2_RAW_DATA) -> Self {
        let (has_fix, report) =
            reading(gps.time_usec, gps.fix_type, [gps.lat, gps.lon, gps.alt], [gps.vel, gps.cog]);
        Self::SecondReceiver { has_fix, report }
    }

    fn estimate(estimate: GLOBAL_POSITION_INT_DATA) -> Self {
        let GLOBAL_POSITION_INT_DATA { time_boot_ms, lat, lon, alt, vx, vy, vz, .. } = estimate;
        let [north_mps, east_mps, down_mps] = [vx, vy, vz].map(|cmps| f64::from(cmps) / 100.0);
        let velocity = Velocity { east_mps, north_mps, up_mps: -down_mps };
        Self::Estimate(Report::new(f64::from(time_boot_ms) / 1e3, [lat, lon, alt], Some(velocity)))
    }
}

/// Whether a receiver has a 3-D fix, and what it says. Its speed and course are in hundredths.
fn reading(t_us: u64, fix_type: GpsFixType, place: [i32; 3], motion: [u16; 2]) -> (bool, Report) {
    let [speed_mps, course_deg] = motion.map(|it| (it != u16::MAX).then(|| f64::from(it) / 100.0));
    let velocity = speed_mps.and_then(|speed_mps| Velocity::over_ground(speed_mps, course_deg));
    let has_fix = fix_type as u32 >= GpsFixType::GPS_FIX_TYPE_3D_FIX as u32;
    let is_2d = fix_type == GpsFixType::GPS_FIX_TYPE_2D_FIX;
    (has_fix, Report { is_2d, ..Report::new(t_us as f64 / 1e6, place, velocity) })
}
