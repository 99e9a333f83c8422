//! Text DataFlash, NMEA, gpsd JSON, GPX, KML, DJI subtitles and CSV.

pub use polsr_nmea::sentence;

use crate::{Format, START_UTC_MS, Sample};

pub const DATAFLASH: Format = Format {
    name: "dataflash-text",
    header: || {
        b"FMT, 1, 35, IMU, Qffffff, TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ\n\
          FMT, 2, 30, GPS, QBIHLLe, TimeUS,Status,GMS,GWk,Lat,Lng,Alt\n"
            .into()
    },
    epoch: |at @ Sample { lat, lon, alt_m, .. }| {
        let (boot_us, (week, ms)) = (at.boot_ms * 1000, at.gps_time());
        let imu = format!("IMU, {boot_us}, 0.001, -0.002, 0.003, 0.12, -0.34, -9.81\n").repeat(40);
        format!("{imu}GPS, {boot_us}, 3, {ms}, {week}, {lat:.7}, {lon:.7}, {alt_m}\n").into()
    },
    footer: "",
};

pub const NMEA: Format = Format {
    name: "nmea",
    header: Vec::new,
    epoch: |at| {
        let (day, time) = day_and_time(at, "");
        let place = format!("46{:08.5},N,00630.00000,W", (at.lat - 46.0) * 60.0);
        [
            sentence("GPGSV,3,1,12,02,28,259,33,04,12,212,27,05,34,305,30,07,79,138,41").repeat(6),
            sentence(&format!("GNRMC,{time},A,{place},21.6,0.0,{day:02}0524,,,A")),
            sentence(&format!("GNGGA,{time},{place},1,12,0.8,{},M,48.0,M,,", at.alt_m)),
        ]
        .concat()
        .into()
    },
    footer: "",
};

pub const GPSD: Format = Format {
    name: "gpsd-json",
    header: || b"{\"class\":\"VERSION\",\"release\":\"3.25\"}\n".into(),
    epoch: |at @ Sample { lat, lon, alt_m, .. }| {
        let satellites = [r#"{"PRN":7,"az":138.0,"el":79.0,"ss":41.0,"used":true}"#; 16].join(",");
        let sky = format!(r#"{{"class":"SKY","satellites":[{satellites}]}}"#);
        let place = format!(r#""lat":{lat:.7},"lon":{lon:.7},"altHAE":448.5,"altMSL":{alt_m}"#);
        let tpv = format!(r#"{{"class":"TPV","mode":3,"time":"{}",{place}}}"#, iso(at));
        format!("{sky}\n{tpv}\n").into()
    },
    footer: "",
};

pub const GPX: Format = Format {
    name: "gpx",
    header: || b"<?xml version=\"1.0\"?>\n<gpx version=\"1.1\"><trk><trkseg>\n".into(),
    epoch: |at @ Sample { lat, lon, alt_m, .. }| {
        let children = format!("  <ele>{alt_m}</ele>\n  <time>{}</time>\n", iso(at));
        format!("<trkpt lat=\"{lat:.7}\" lon=\"{lon:.7}\">\n{children}</trkpt>\n").into()
    },
    footer: "</trkseg></trk></gpx>\n",
};

pub const KML: Format = Format {
    name: "kml",
    header: || b"<kml><Placemark><gx:Track><altitudeMode>absolute</altitudeMode>\n".into(),
    epoch: |at @ Sample { lat, lon, alt_m, .. }| {
        format!("<when>{}</when>\n<gx:coord>{lon:.7} {lat:.7} {alt_m}</gx:coord>\n", iso(at)).into()
    },
    footer: "</gx:Track></Placemark></kml>\n",
};

pub const SUBTITLES: Format = Format {
    name: "dji-srt",
    header: Vec::new,
    epoch: |at @ Sample { boot_ms, lat, lon, alt_m, .. }| {
        let (day, time) = day_and_time(at, ":");
        let cue = time.replace('.', ",");
        format!(
            "{boot_ms}\n{cue} --> {cue}\n<font size=\"28\">FrameCnt: 1, DiffTime: 200ms\n\
             2024-05-{day:02} {time}\n[iso: 100] [shutter: 1/800.0] [fnum: 2.8] [latitude: {lat:.6}] \
             [longitude: {lon:.6}] [rel_alt: 0.000 abs_alt: {alt_m}] </font>\n\n"
        )
        .into()
    },
    footer: "",
};

/// Short tables that between them use every kind of column, for damaging.
pub const TABLES: [&str; 5] = [
    "TimeUS,I,U,Status,GWk,GMS,Lat,Lng,Alt\n1,0,1,3,2419,5,465000000,65000000,9\n2,1,0,3,2419,6,465000009,65000000,9\n",
    "Date,Time,GPS,Alt(m)\n2026-05-20,10:00:00.1,46.5 6.5,0\n2026-05-20,10:00:01.1,46.6 6.5,9\n",
    "id;time;lat;N/S;lon;height\n;(s);(deg);;(deg);(ft)\na;0;46°30'1,5;S;6,5W;1 m\na;1;46,5;S;6,5W;2 m\n",
    "year,month,day,hour,min,sec,uav1.lat,uav1.lon,uav2.lat,uav2.lon\n2026,5,20,1,2,3,0.811578,0.113446,0.811579,0.113446\n",
    "drone,date (ddmmyy),utc,gps_time,t,lat,lon\n1,200526,100059,1463306418,59:59.5,1,2\n1,200526,100100,1463306419,00:00.5,1,2\n",
];

pub const CSV: Format = Format {
    name: "csv-generic",
    header: || b"utc,lat,lon,alt_m,speed_mps,satellites,mode\n".into(),
    epoch: |at @ Sample { lat, lon, alt_m, .. }| {
        format!("{},{lat:.7},{lon:.7},{alt_m},11.1,12,AUTO.MISSION\n", iso(at)).into()
    },
    footer: "",
};

fn iso(at: Sample) -> String {
    let (day, time) = day_and_time(at, ":");
    format!("2024-05-{day:02}T{time}Z")
}

/// Good for the 13 million fixes that fit in May.
fn day_and_time(at: Sample, colon: &str) -> (u64, String) {
    let (seconds, ms) = ((at.utc_ms - START_UTC_MS) / 1000, at.utc_ms % 1000);
    let (hour, minute, second) = (seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    (1 + seconds / 86_400, format!("{hour:02}{colon}{minute:02}{colon}{second:02}.{ms:03}"))
}
