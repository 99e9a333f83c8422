//! One flight, as each kind of table writes it: ten rows a second apart from 10:00:55 UTC on
//! 20 May 2026, north from 46.5° N 6.5° E at 11 m/s, and up from 450 m at 1 m/s.

use serde_json::{Value, json};

use super::{assert_refused, assert_warns, run, track, track_with};

const START_S: u64 = 1_779_271_255;
const START: &str = "2026-05-20T10:00:55.000Z";

/// `row` may hold the fields below, and several lines.
pub fn table(header: &str, row: &str) -> String {
    let rows = (0..10).map(|n| {
        let (lat, alt) = (46.5 + n as f64 * 1e-4, 450 + n);
        let (minute, second) = ((55 + n) / 60, (55 + n) % 60);
        let fields = [
            ("{n}", n.to_string()),
            ("{mm}", format!("{minute:02}")),
            ("{ss}", format!("{second:02}")),
            ("{iso}", format!("2026-05-20T10:{minute:02}:{second:02}Z")),
            ("{unix}", (START_S + n).to_string()),
            ("{gps}", (START_S + n + 18 - 315_964_800).to_string()),
            ("{tow}", ((START_S + n + 18 - 315_964_800) % 604_800).to_string()),
            ("{lat}", format!("{lat:.7}")),
            ("{e7}", format!("{:.0}", lat * 1e7)),
            ("{e6}", format!("{:.0}", lat * 1e6)),
            ("{rad}", format!("{:.10}", lat.to_radians())),
            ("{ddmm}", format!("46{:.4}", (lat - 46.0) * 60.0)),
            ("{dms}", format!("46°30'{:05.2}", n as f64 * 0.36)),
            ("{alt}", alt.to_string()),
            ("{ft}", format!("{:.4}", alt as f64 / 0.3048)),
        ];
        fields.iter().fold(format!("{row}\n"), |row, (field, value)| row.replace(field, value))
    });
    format!("{header}\n{}", rows.collect::<String>())
}

/// Checks the flight, and that each warning has its word from `warnings`.
#[track_caller]
pub fn assert_flight(log: &str, flags: &[&str], changes: Value, warnings: &[&str]) {
    let summary = track_with(log, flags);
    let mut expected = json!({
        "/fixes": 10, "/duration_s": 9.0, "/path_length_m": 100.1, "/first/lat": 46.5,
        "/first/lon": 6.5, "/last/alt_m": 459.0, "/datum": "sea_level", "/other_vehicles": [],
    });
    expected.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    for (pointer, value) in expected.as_object().unwrap() {
        assert_eq!(summary.pointer(pointer), Some(value), "{pointer}\n{log}\n{summary}");
    }
    let found = summary["warnings"].as_array().unwrap();
    assert_eq!(found.len(), warnings.len(), "{log}\n{found:?}");
    warnings.iter().for_each(|warning| assert_warns(&summary, warning));
}

pub fn dated() -> Value {
    json!({"/first/utc": START})
}

pub fn above_take_off() -> Value {
    json!({"/datum": "take_off", "/last/alt_m": 9.0})
}

#[test]
fn degrees_and_units_that_the_file_settles_need_no_warning() {
    for (header, row) in [
        ("time_s,lat,lon,alt", "{n},{e7},65000000,{alt}.0"),
        ("time_s,lat (degE7),lon (degE7),alt_cm", "{n},{e7},65000000,{alt}00"),
        ("time_s,latitudeE6,longitudeE6,altitude", "{n},{e6},6500000,{alt} m"),
        ("time_s,lat [rad],lon [rad],alt", "{n},{rad},0.1134464014,{ft}ft"),
        ("time,lat,lon,hMSL\n,(deg),(deg),(ft)", "{iso},{lat},6.5,{ft}"),
        ("#s,degrees,degrees,ft msl\ntime,lat,lon,alt", "{n},{lat},6.5,{ft}"),
        ("time_s,lat,lat_dir,lon,lon_dir,alt", "{n},{ddmm},N,00630.0000,E,{alt}"),
        ("time_s,lat,lon,alt", "{n},{dms}N,6 30 E,{alt}"),
        ("t,lat,lon,alt", "{n} s,N {lat},6.5e,{alt}"),
        ("time_s,lonlat,alt", "{n},\"6.5,{lat}\",{alt}"),
        ("time_s,home_lat,home_lon,lat,lon,max_alt,height,msl", "{n},1,1,{lat},6.5,9,{n},{alt}"),
        ("time_s,lat,lon,alt_msl,alt", "{n},{lat},6.5,,{alt}"),
        ("time_s,lat,lon,alt,alt_unit", "{n},{lat},6.5,{ft},feet"),
        ("times,lats,lons,alt", "{n},{lat},6.5,{alt}"),
        ("# time_s lat lon alt", "{n} {lat} 6.5 {alt}"),
        ("time_s   lat   lon  alt", "     {n}  {lat} 6.5    {alt}"),
        ("time,lat,lon,alt\nint,double,double,float\n\ns,deg,deg,ft", "{n},{lat},6.5,{ft}"),
        ("s,,,ft\ntime,lat,lon,alt", "{n},{lat},6.5,{ft}"),
        ("time_s,lat (10^-7 deg),lon (10^-7 deg),alt (')", "{n},{e7},65000000,{ft}"),
        ("time_s,lat,lon,alt", "{n},{lat},6.5,{ft}'"),
        ("time_s,lat,lon,altitude in feet", "{n},{lat},6.5,{ft}"),
        ("time_s,lat,lon,alt_msl,alt", "{n},{lat},6.5,0,{alt}"),
        ("time_s,lat,lon,altitude,GPS Alt", "{n},{lat},6.5,{n},{alt}"),
        ("time_s,lat,lon,altitude,altitudeAboveMeanSeaLevel", "{n},{lat},6.5,500,{alt}"),
        ("time_s,lat,lon,alt,wind", "{n},{lat},6.5,{alt},W"),
    ] {
        assert_flight(&table(header, row), &[], json!({}), &[]);
    }
}

#[test]
fn south_and_west_are_honoured_wherever_they_are_written() {
    for (header, row) in [
        ("time_s,LATITUDE,N/S,LONGITUDE,E/W,alt", "{n},{lat},S,6.5,W,{alt}"),
        ("time_s,lat_ns,lon_ew,lat,lon,alt", "{n},south,west,{lat},6.5,{alt}"),
        ("time_s,LATITUDE N/S,LONGITUDE E/W,alt", "{n},{lat}S,006.5W,{alt}"),
        ("time_s,Latitude (°S),Longitude (°W),alt", "{n},{lat},6.5,{alt}"),
        ("time_s,lat,lon,alt", "{n},-{dms},353.5,{alt}"),
        ("time_s,lat,lon,alt", "{n},{lat} South,6.5 West,{alt}"),
        ("time_s,dir1,lat,dir2,lon,alt", "{n},S,{lat},W,6.5,{alt}"),
    ] {
        let changes = json!({"/first/lat": -46.5, "/first/lon": -6.5});
        assert_flight(&table(header, row), &[], changes, &[]);
    }
    let french = table("time_s,lat,NS,lon,EO,alt", "{n},{lat},N,6.5,O,{alt}");
    assert_flight(&french, &[], json!({}), &["no column of E or W"]);
}

#[test]
fn clocks_that_the_file_settles_need_no_warning() {
    for (header, row) in [
        ("UTC DATE,UTC TIME", "2026/05/20,10:{mm}:{ss}"),
        ("date (ddmmyy),utc", "200526,10{mm}{ss}.00"),
        ("utc", "2026052010{mm}{ss}"),
        ("utc_year,utc_month,utc_day,utc_hour,utc_min,utc_sec", "2026,5,20,10,{mm},{ss}"),
        ("gps_week,gps_tow", "2419,{tow}"),
        ("timestamp_sample,timestamp", "0,{unix}.0001"),
        ("GWk,GMS", "2419,{tow}000"),
        ("week,seconds", "2419,{tow}"),
        ("time (UTC+2)", "2026-05-20 12:{mm}:{ss}"),
        ("date,Time [GMT-05:00]", "2026-05-20,05:{mm}:{ss}:000"),
        ("GPSDateTime", "2026:05:20 10:{mm}:{ss}Z"),
        ("header.stamp.sec,header.stamp.nanosec", "{unix},0"),
        ("local_time,unix_ms,millis", "12:{mm}:{ss},{unix}000,{n}000"),
    ] {
        let log = table(&format!("{header},lat,lon,alt"), &format!("{row},{{lat}},6.5,{{alt}}"));
        assert_flight(&log, &[], dated(), &[]);
    }
    for time in ["{n}", "{mm}:{ss}.0", "30:{mm}:{ss}", "0 days 00:{mm}:{ss}", "10:{mm}:{ss}"] {
        let log = table("time,lat,lon,alt", &format!("{time},{{lat}},6.5,{{alt}}"));
        assert_flight(&log, &[], json!({"/first/utc": null}), &[]);
    }
    let over_the_hour = table("time,lat,lon,alt", "<{mm}>:{ss}.0,{lat},6.5,{alt}");
    assert_flight(&over_the_hour.replace("<00>", "59").replace("<01>", "00"), &[], json!({}), &[]);
}

#[test]
fn each_guess_is_said_and_its_flag_settles_it() {
    let timed = |heading, time| {
        table(&format!("{heading},lat,lon,alt"), &format!("{time},{{lat}},6.5,{{alt}}"))
    };
    let placed = |header, row| table(&format!("time_s,{header}"), &format!("{{n}},{row}"));
    let same = || json!({});
    for (log, changes, guess, flag, value) in [
        (timed("time", "{n}000"), same(), "milliseconds", "--clock", "ms"),
        (timed("timestamp", "150{n}000000"), same(), "microseconds", "--clock", "us"),
        (timed("time", "{mm}:{ss}"), same(), "minutes and seconds", "--clock", "mm:ss"),
        (timed("time", "10{mm}{ss}"), same(), "hhmmss", "--clock", "hhmmss"),
        (timed("time", "10{mm}{ss}00"), same(), "hhmmss", "--clock", "hhmmss"),
        (timed("time", "10{mm}{ss}000"), same(), "hhmmss", "--clock", "hhmmss"),
        (timed("gps_epoch", "{gps}"), dated(), "from 1980", "--clock", "gps"),
        (
            placed("lat,lon,alt,speed (ft/s)", "{lat},6.5,{alt},36"),
            same(),
            "feet",
            "--alt-unit",
            "m",
        ),
        (
            placed("lat,lon,alt,units", "{lat},6.5,{alt},Imperial"),
            same(),
            "feet",
            "--alt-unit",
            "m",
        ),
        (timed("gps_time", "{gps}"), dated(), "from 1980", "--clock", "gps"),
        (timed("gps_time", "{unix}"), dated(), "from 1970", "--clock", "unix"),
        (timed("time", "2026-05-20 10:{mm}:{ss}"), dated(), "as UTC", "--utc-offset", "+00:00"),
        (timed("log_time_s", "{n}"), same(), "as the time", "--column", "time=log_time_s"),
        (
            placed("lat,lon,alt", "{rad},0.1134464014,{alt}"),
            same(),
            "radians",
            "--degrees",
            "radians",
        ),
        (
            placed("lat,lon,alt", "{e7},65000000,{alt}000"),
            same(),
            "millimetres",
            "--alt-unit",
            "mm",
        ),
        (placed("lat,lon,alt", "{e7},65000000,{alt}"), same(), "as metres", "--alt-unit", "m"),
        (placed("lat,lon,height", "{lat},6.5,{alt}"), same(), "sea level", "--datum", "sea-level"),
        (
            placed("lat,lon,alt", "{lat},6.5,{n}"),
            above_take_off(),
            "take-off",
            "--datum",
            "take-off",
        ),
        (
            placed("lat,lon,baro_alt", "{lat},6.5,{alt}"),
            same(),
            "altitude",
            "--column",
            "alt=baro_alt",
        ),
        (placed("position,alt", "{lat} 6.5,{alt}"), same(), "latitude first", "--pair", "lat-lon"),
        (
            placed("A.lat,A.lon,A.alt,B.lat,B.lon", "{lat},6.5,{alt},1,1"),
            same(),
            "not",
            "--column",
            "lat=A.lat",
        ),
    ] {
        assert_flight(&log, &[], changes.clone(), &[guess]);
        assert_warns(&track(&log), &format!("set it with {flag}"));
        assert_flight(&log, &[flag, value], changes, &[]);
    }
}

#[test]
fn flags_overrule_guesses_but_not_what_the_file_says() {
    let log = table("when,y,x,z (ft),who", "05/06/2026 12:{mm}:{ss},{e6},6500000,{ft},{n}");
    let flags = "--column time=when --column lat=y --column lon=x --column alt=zft --degrees e6 \
                 --date-order dmy --utc-offset -01:30 --datum take-off --alt-unit m";
    let changes = json!({"/first/utc": "2026-06-05T13:30:55.000Z", "/datum": "take_off"});
    let flags: Vec<_> = flags.split(' ').collect();
    assert_flight(&log, &flags, changes, &["--alt-unit is not used"]);

    let log = table("time,lat,lon,alt", "{mm}:{ss},{e6},6500000,{alt}.0");
    assert_warns(&track(&log), "times 10^7");
    let error = run(log.as_bytes(), &["--column", "alt=hight"]).unwrap_err();
    assert!(error.contains("no column is called \"hight\"; the headings are \"time\""), "{error}");
    let log = table("time,lat,lon,alt", "10:0{n},{lat},6.5,{alt}");
    assert_flight(&log, &["--clock", "hh:mm"], json!({"/duration_s": 540.0}), &[]);
}

#[test]
fn other_programs_exports_are_read_by_their_own_habits() {
    for (header, row, format, changes, warnings) in [
        (
            "CUSTOM.updateTime,OSD.latitude,OSD.longitude,OSD.height [m],OSD.flyTime [s],\
             GIMBAL.timeStamp,RC_GPS.latitude,RC_GPS.longitude,HOME.height [m],DETAILS.timestamp",
            "2026/05/20 10:{mm}:{ss}.000,{lat},6.5,{n},0,{n}7,1,1,450,2026/05/20 09:00:00",
            "csv-dji",
            above_take_off(),
            &["as UTC"][..],
        ),
        (
            "sep=,\nCUSTOM.date [local],CUSTOM.updateTime [local],OSD.flyTime,OSD.latitude,\
             OSD.longitude,OSD.height [ft],OSD.altitude [ft],APPGPS.latitude,APPGPS.longitude",
            "5/6/2026,1:{mm}:{ss}.00 PM,0m {n}.0s,{lat},6.5,{n},{ft},1,1",
            "csv-dji",
            json!({"/first/utc": "2026-05-06T13:00:55.000Z"}),
            &["as UTC", "month first"],
        ),
        (
            "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.status.status,\
             field.status.service,field.latitude,field.longitude,field.altitude",
            "{unix}200000000,{n},{unix}000000000,gps,0,1,{lat},6.5,{alt}",
            "csv-generic",
            dated(),
            &["ellipsoid"],
        ),
        (
            "timestamp,GPS_RAW_INT.time_usec,GPS_RAW_INT.fix_type,GPS_RAW_INT.lat,GPS_RAW_INT.lon,\
             GPS_RAW_INT.alt,GPS_RAW_INT.alt_ellipsoid,VFR_HUD.alt",
            "{unix}.000,6{n}000000,3,{e7},65000000,{alt}000,500000,7",
            "csv-generic",
            dated(),
            &[],
        ),
        (
            "Date,Time,GPS,GSpd(kmh),Alt(m),Sats,Rud,Ele",
            "2026-05-20,10:{mm}:{ss}.000,{lat} 6.500000,40,{n},12,0,-1024",
            "csv-edgetx",
            above_take_off(),
            &["as UTC", "take-off"],
        ),
        (
            "\"Product\",\"Blackbox flight data recorder\"\n\"time\",\"baroAlt\",\"GPS_numSat\",\
             \"GPS_coord[0]\",\"GPS_coord[1]\",\"GPS_altitude\"",
            "6{n}000000,7,12,{e7},65000000,{alt}0",
            "csv-blackbox",
            json!({}),
            &["decimetres"],
        ),
        (
            "time (us), GPS_fixType, GPS_numSat, GPS_coord[0], GPS_coord[1], GPS_altitude, \
             GPS_home_lat, GPS_home_lon",
            "6{n}000000, 2, 12, {lat}, 6.5000000, {alt}, 1.0, 1.0",
            "csv-blackbox",
            json!({}),
            &[],
        ),
    ] {
        let log = table(header, row);
        assert_flight(&log, &[], changes, warnings);
        assert_eq!(track(&log)["format"], format);
    }
}

#[test]
fn each_aircraft_of_a_table_gets_its_own_track() {
    let rows = |a, b| format!("{{n}},{b},{{lat}},7.5,{{alt}}\n{{n}},{a},{{lat}},6.5,{{alt}}");
    let in_turn = |id, lon| table("", &format!("{{n}},{id},{{lat}},{lon},{{alt}}"));
    let wide = "time_s,uav1.lat,uav1.lon,uav1.alt,uav2.lat,uav2.lon,uav2.alt";
    for (log, ids) in [
        (table("time_s,sysid,lat,lon,alt", &rows("9", "10")), json!([[9, "9"], [10, "10"]])),
        (table("time_s,Drone,lat,lon,alt", &rows("a", "b")), json!([[null, "a"], [null, "b"]])),
        (
            format!("time_s,id,lat,lon,alt{}{}", in_turn(1, 6.5), in_turn(300, 7.5)),
            json!([[1, "1"], [null, "300"]]),
        ),
        (
            table(wide, "{n},{lat},6.5,{alt},{lat},7.5,{alt}"),
            json!([[null, "uav1"], [null, "uav2"]]),
        ),
    ] {
        let summary = track(&log);
        let both = [&summary, &summary["other_vehicles"][0]];
        assert_eq!(json!(both.map(|it| [&it["vehicle"], &it["vehicle_id"]])), ids, "{log}");
        let figures = both.map(|it| [&it["path_length_m"], &it["last"]["lon"]]);
        assert_eq!(json!(figures), json!([[100.1, 6.5], [100.1, 7.5]]), "{log}");
    }

    let unknown = table("time_s,who,lat,lon,alt", &rows("a", "b"));
    let as_one = track_with(&unknown, &["--column", "vehicle=none"]);
    assert_warns(&as_one, "places far apart; left out 10 points");
    let named = track_with(&unknown, &["--column", "vehicle=who"]);
    assert_eq!(named["other_vehicles"][0]["vehicle_id"], "b");
    let twice = table("time_s,lat,lon,alt,lat,lon", "{n},{lat},6.5,{alt},{lat},7.5");
    assert_flight(&twice, &[], json!({}), &["not the later column of that name"]);
}

#[test]
fn aircraft_in_formation_are_told_apart_by_a_column_of_any_name() {
    // They are 23 m apart and report in turn, so as one track they show no jump and no repeat.
    let rows = "{n},Mavic,a,{lat},6.5,{alt}\n{n}.5,Mavic,b,{lat},6.5003,{alt}";
    for headings in ["type,registration", "aircraft,id", "note,target_id"] {
        let summary = track(table(&format!("time_s,{headings},lat,lon,alt"), rows));
        let both = [&summary, &summary["other_vehicles"][0]];
        let figures = both.map(|it| [&it["vehicle_id"], &it["path_length_m"]]);
        assert_eq!(json!(figures), json!([["a", 100.1], ["b", 100.1]]), "{headings}");
        assert_warns(&summary, "is taken to tell vehicles apart");
    }
}

#[test]
fn a_column_that_alternates_splits_neither_a_flight_nor_a_resting_receiver() {
    let flying = (0..200).map(|n| format!("{n},{},46.{:04},6.5,450\n", n % 2, 5000 + n));
    let resting =
        (0..200).map(|n| format!("{n},{0},46.50000{0},6.50000{1},450\n", n % 2, n / 7 % 2));
    for rows in [flying.collect::<String>(), resting.collect()] {
        let summary = track(format!("time_s,led,lat,lon,alt\n{rows}"));
        assert_eq!(json!([summary["fixes"], summary["warnings"]]), json!([200, []]));
    }
    let glitch = |n| if n == 99 { (7, 47) } else { (n % 2, 46) };
    let rows =
        (0..200).map(|n| format!("{n},{},{}.{},6.5,450\n", glitch(n).0, glitch(n).1, 5000 + n));
    let summary = track(format!("time_s,led,lat,lon,alt\n{}", rows.collect::<String>()));
    assert_eq!(json!([summary["fixes"], summary["glitches"]]), json!([200, 1]));
}

#[test]
fn milliseconds_are_found_however_fast_the_log() {
    let rows = (0..5000).map(|n| format!("{},{:.7},6.5,450\n", 4 * n, 46.5 + 4e-7 * f64::from(n)));
    let summary = track(format!("time,lat,lon,alt\n{}", rows.collect::<String>()));
    assert_eq!(summary["duration_s"], 19.996);
    assert_warns(&summary, "taken as milliseconds");
}

#[test]
fn mavlinks_integer_altitudes_are_millimetres_and_any_doubt_is_said() {
    for (row, last_m, warnings) in [
        ("{e7},65000000,{alt}000", 459.0, &[][..]),
        ("{e7}.0,65000000.0,{n}00.0", 900.0, &[]),
        ("{e7}.0,65000000.0,{alt}0.0", 4.59, &["millimetres"]),
        ("{e7},65000000,{alt}", 0.459, &["millimetres"]),
        ("{lat},6.5,{alt}000", 459.0, &["millimetres"]),
    ] {
        let log = table("time_boot_ms,lat,lon,alt", &format!("{{n}}000,{row}"));
        assert_flight(&log, &["--datum", "sea-level"], json!({"/last/alt_m": last_m}), warnings);
    }
}

#[test]
fn a_table_that_goes_on_after_its_last_position_says_so() {
    let log = |rows: u32, has_position: &dyn Fn(u32) -> bool| {
        let place = |n| if has_position(n) { "46.5,6.5,450" } else { ",," };
        let rows: String = (0..rows).map(|n| format!("{n},{}\n", place(n))).collect();
        track(format!("time_s,lat,lon,alt\n{rows}"))["warnings"].to_string()
    };
    for rows in [500, 2000] {
        assert!(log(rows, &|n| n < rows - 30).contains("ends 30 rows before"));
        let counted = format!(r#"["left out 30 of {rows} rows, with no position or 0,0"]"#);
        assert_eq!(log(rows, &|n| n >= 30), counted);
        assert!(!log(rows, &|n| n % 20 == 0).contains("ends"));
    }
}

#[test]
fn a_row_number_or_a_legs_name_is_no_aircraft() {
    for id in ["{n}", "leg {mm}"] {
        let log = table("time_s,id,lat,lon,alt", &format!("{{n}},{id},{{lat}},6.5,{{alt}}"));
        assert_flight(&log, &[], json!({"/vehicle_id": null}), &[]);
    }
}

#[test]
fn a_table_follows_the_receiver_in_use_or_else_the_first_that_has_a_fix() {
    let rows = |first, second| {
        format!("{{n}}000000,0,{first},{{lat}},6.5,{{alt}}\n{{n}}000020,1,{second},{{lat}},6.5,7")
    };
    let log = table("TimeUS,I,Status,Lat,Lng,Alt", &rows("3", "3"));
    assert_flight(&log, &[], json!({}), &["2 receivers; following the first"]);

    let log = table("TimeUS,I,U,Lat,Lng,Alt", &rows("0", "1"));
    assert_flight(&log, &[], json!({"/last/alt_m": 7.0}), &["the one in use"]);

    let log = table("TimeUS,I,Status,Lat,Lng,Alt", &rows("<{mm}>", "3"));
    let log = log.replace("<00>", "3").replace("<01>", "1");
    let changes = json!({"/first/alt_m": 450.0, "/last/alt_m": 7.0, "/jumps": 1});
    assert_flight(&log, &[], changes, &["left out 5 of 20 rows", "left out 5 rows", "1 jump"]);

    let log = table("time_s,gps,lat,lon,alt", "{n},A,{lat},6.5,{alt}\n{n}.05,B,{lat},6.5003,7");
    assert_flight(&log, &[], json!({}), &["2 receivers; following the first"]);

    let header = "time_s,gps1_fix,gps1_lat,gps1_lon,gps1_alt,gps2_fix,gps2_lat,gps2_lon,gps2_alt";
    let log = table(header, "{n},<{mm}>,{lat},6.5,{alt},3,{lat},6.5,{alt}.5").replace("<00>", "3");
    let (changes, took) = (json!({"/first/alt_m": 450.0, "/last/alt_m": 459.5}), "in its gaps");
    assert_flight(&log.replace("<01>", "1"), &[], changes, &["left out 5", took]);
    let log = table(header, "{n},0,0,0,0,3,{lat},6.5,{alt}");
    assert_flight(&log, &[], json!({}), &[took]);
}

#[test]
fn rows_without_a_fix_are_left_out_and_counted() {
    for (heading, good, bad) in [
        ("fix_type", "4", "2"),
        ("gpsFix", "3", "1"),
        ("fix_quality", "1", "6"),
        ("fix", "1", "0"),
        ("status", "0", "-1"),
        ("status", "A", "V"),
        ("VALID", "DGPS", "No fix"),
        ("FIX", "3d", "none"),
        ("gps_mode", "3", "1"),
        ("gps.lock", "3D Lock", "Searching"),
    ] {
        let rows = format!("{{n}},{{lat}},6.5,{{alt}},{good}\n{{n}}.5,1,1,0,{bad}");
        let log = table(&format!("time_s,lat,lon,alt,{heading}"), &rows);
        assert_flight(&log, &[], json!({}), &["left out 10 of 20 rows, where"]);
        assert_eq!(track_with(&log, &["--column", "fix=none"])["fixes"], 20);
    }
    let unplaced = table("time_s,lat,lon,alt", "{n},{lat},6.5,{alt}\n{n}.3,0,0,0\n{n}.6,,,");
    assert_flight(&unplaced, &[], json!({}), &["left out 20 of 30 rows, with no position"]);
    let coarse = table("time_s,lat,lon,alt", "{mm},{lat},6.5,{alt}");
    assert_warns(&track(coarse), "times repeat; left out 8 points");
    let split = table("time_s,lat_deg,lat_min,lon_deg,lon_min,alt", "{n},46,30.{n},6,30,{alt}");
    assert_warns(&track(split), "every position is 46, 6");
    let too_high = table("time_s,lat,lon,alt", "{n},{lat},6.5,{alt}000");
    assert_warns(&track(too_high), "left out 10 altitudes out of range");
}

#[test]
fn a_tables_error_names_the_true_cause() {
    for (header, row, cause) in [
        ("t,x,y,z", "{n},0,{n},0", "no latitude and longitude; the headings are \"t\", \"x\""),
        ("t,lat,easting", "{n},{lat},5", "has no longitude"),
        ("utc,lat,lon", "noon,{lat},6.5", "line 2: \"noon\" is not a time"),
        ("utc,lat,lon", "2026-05-20 10:00:0{n} CEST,{lat},6.5", "is not a time"),
        ("date,utc,lat,lon", "200526,10{mm}{ss},{lat},6.5", "--date-order"),
        ("t,lat,lon", "{n},146.5,6.5", "146.5, 6.5 is out of range"),
        ("t,lat,lon,fix_type", "{n},{lat},6.5,1", "10 of 10 rows, where \"fix_type\" shows no"),
        ("t,lat,lon", "", "no whole row"),
        ("t,lat,lon", "{n},0,0", "10 of 10 rows, with no position"),
    ] {
        assert_refused(table(header, row), cause);
    }
    assert_refused(table("", r#"{"time": {n}, "lat": {lat}, "lon": 6.5}"#), "not a flight log");
    let crowd: String = (0..1001).map(|id| format!("0,{id},1,1\n")).collect();
    assert_refused(format!("t,drone,lat,lon\n{crowd}"), "over the limit of 1000 vehicles");
}

#[test]
fn even_one_row_that_is_dropped_is_counted() {
    let log = table("time_s,lat,lon,alt,fix_type", "{n},{lat},6.5,{alt},3");
    for (row, warning) in [
        ("-1,0,0,0,3", "left out 1 of 11 rows, with no position"),
        ("-1,46.5,6.5,450,1", "left out 1 of 11 rows, where"),
        ("#-1,46.5,6.5,450,3", "left out 1 row that a #"),
    ] {
        assert_flight(&log.replacen('\n', &format!("\n{row}\n"), 1), &[], json!({}), &[warning]);
    }
}

#[test]
fn a_name_is_one_vehicle_in_either_unicode_form() {
    let log = table("time_s,lat,lon,alt,drone", "{n},{lat},6.5,{alt},Z\u{fc}rich");
    assert_flight(&log.replacen('\u{fc}', "u\u{308}", 4), &[], json!({}), &[]);
}

#[test]
fn ulog2csvs_estimate_counts_microseconds_and_loses_its_dead_reckoning() {
    let rows = "41{n}000000,{lat},6.5,{alt},0.9,0\n41{n}500000,46.6,6.5,0,9.9,1";
    let log = table("timestamp,lat,lon,alt,eph,dead_reckoning", rows);
    assert_flight(&log, &[], json!({}), &["left out 10 of 20 rows, where"]);
}
