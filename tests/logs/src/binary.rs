//! ULog, binary DataFlash and tlog.

use crate::{Format, Sample};

/// Joins numbers' little-endian bytes.
macro_rules! pack {
    ($($number:expr),*) => { [$(&$number.to_le_bytes()[..]),*].concat() };
}

fn e7(degrees: f64) -> i32 {
    (degrees * 1e7).round() as i32
}

pub const ULOG: Format = Format {
    name: "ulog",
    header: || {
        let gps = b"vehicle_gps_position:uint64_t timestamp;uint64_t time_utc_usec;\
                    double latitude_deg;double longitude_deg;double altitude_msl_m;\
                    uint8_t fix_type;uint8_t[7] _padding0;";
        [
            b"ULog\x01\x12\x35\x01\0\0\0\0\0\0\0\0".to_vec(),
            ulog_message(b'B', &[0; 40]),
            ulog_message(b'F', b"sensor_combined:uint64_t timestamp;float[10] values;"),
            ulog_message(b'F', gps),
            ulog_message(b'A', b"\0\0\0sensor_combined"),
            ulog_message(b'A', b"\0\x01\0vehicle_gps_position"),
        ]
        .concat()
    },
    epoch: |at| {
        let imu = [pack!(0_u16, at.boot_ms * 1000), pack!(9.81_f32).repeat(10)].concat();
        let gps = pack!(1_u16, at.boot_ms * 1000, at.utc_ms * 1000, at.lat, at.lon, at.alt_m, 3_u8);
        [ulog_message(b'D', &imu).repeat(80), ulog_message(b'D', &gps)].concat()
    },
    footer: "",
};

pub fn ulog_message(kind: u8, body: &[u8]) -> Vec<u8> {
    [&pack!(body.len() as u16, kind), body].concat()
}

pub const DATAFLASH: Format = Format {
    name: "dataflash-bin",
    header: || {
        let fmt = |kind: u8, length: u8, name: &str, codes: &str, labels: &str| {
            let text = format!("{name:\0<4}{codes:\0<16}{labels:\0<64}");
            [&[0xA3, 0x95, 0x80, kind, length], text.as_bytes()].concat()
        };
        [
            fmt(0x80, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns"),
            fmt(1, 35, "IMU", "Qffffff", "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
            fmt(2, 31, "GPS", "QBBIHLLe", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt"),
        ]
        .concat()
    },
    epoch: |at| {
        let start = |kind: u8| pack!(0x95A3_u16, kind, at.boot_ms * 1000);
        let ((week, week_ms), alt_cm) = (at.gps_time(), (at.alt_m * 100.0) as i32);
        let gps = |receiver: u8, lat| {
            [start(2), pack!(receiver, 3_u8, week_ms, week, e7(lat), e7(at.lon), alt_cm)].concat()
        };
        let imu = [start(1), pack!(9.81_f32).repeat(6)].concat();
        // The second receiver is 11 km out.
        [imu.repeat(70), gps(1, at.lat + 0.1), gps(0, at.lat)].concat()
    },
    footer: "",
};

pub const TLOG: Format = Format {
    name: "tlog",
    header: Vec::new,
    epoch: |at| {
        let attitude = tlog_record(at.utc_ms, 1, (30, 39), &pack!(0.1_f32).repeat(7));
        [attitude.repeat(24), gps_raw_int(at.utc_ms, 1, at)].concat()
    },
    footer: "",
};

pub fn gps_raw_int(received_ms: u64, system: u8, at: Sample) -> Vec<u8> {
    let alt_mm = (at.alt_m * 1e3) as i32;
    let payload = pack!(at.boot_ms * 1000, e7(at.lat), e7(at.lon), alt_mm, 0_u64, 3_u8, 0_u8);
    tlog_record(received_ms, system, (24, 24), &payload)
}

pub fn system_time(received_ms: u64, system: u8, at: Sample) -> Vec<u8> {
    tlog_record(received_ms, system, (2, 137), &pack!(at.utc_ms * 1000, at.boot_ms as u32))
}

/// Systems take turns by id: 1 speaks MAVLink 2, 2 signs it too, and 3 speaks MAVLink 1.
pub fn tlog_record(received_ms: u64, system: u8, (id, seed): (u8, u8), payload: &[u8]) -> Vec<u8> {
    let signed = system % 3 == 2;
    let frame = if system.is_multiple_of(3) {
        [&[0xFE, payload.len() as u8, 0, system, 1, id], payload].concat()
    } else {
        let length = payload.iter().rposition(|&byte| byte != 0).unwrap_or(0) + 1;
        let header = [0xFD, length as u8, signed.into(), 0, 0, system, 1, id, 0, 0];
        [&header, &payload[..length]].concat()
    };
    let checksum = frame[1..].iter().chain([&seed]).fold(0xFFFF_u16, |crc, &byte| {
        (0..8).fold(crc ^ u16::from(byte), |crc, _| (crc >> 1) ^ ((crc & 1) * 0x8408))
    });
    let signature = vec![7; if signed { 13 } else { 0 }];
    [(received_ms * 1000).to_be_bytes().to_vec(), frame, pack!(checksum), signature].concat()
}
