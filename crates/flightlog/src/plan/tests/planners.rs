//! The missions of Litchi, DJI and INAV.

use std::io::{Cursor, Write};

use zip::{ZipWriter, write::SimpleFileOptions};

use super::*;
use crate::{Format, Role, fuzz::SAMPLE_KMZ};

/// Home is named in full, unlike in [`degrees`].
fn lat_lon(east_m: f64, north_m: f64) -> [f64; 2] {
    let position = frame().position(Point::new(east_m, north_m, 0.0)).unwrap();
    [position.lat, position.lon]
}

const LITCHI: &str = "latitude,longitude,altitude(m),curvesize(m),rotationdir,actiontype1,\
                      actionparam1,altitudemode,speed(m/s)";

/// Metres east, and the cells after the position.
fn litchi(rows: &[(f64, &str)]) -> String {
    let rows = rows.iter().map(|&(east_m, rest)| {
        let [lat, lon] = lat_lon(east_m, 0.0);
        format!("{lat},{lon},{rest}\n")
    });
    format!("{LITCHI}\n{}", String::from_iter(rows))
}

#[test]
fn litchis_speeds_hold_to_the_next_waypoint_and_its_stays_are_in_milliseconds() {
    let text = litchi(&[
        (0.0, "50,0,0,-1,0,0,10"),
        (100.0, "50,9,0,0,3000,0,4"),
        (200.0, "50,0,0,1,9,0,1"),
    ]);
    for saved in [text.replace(',', " , "), text.replace(',', ";").replace('.', ",")] {
        let flown = fly_at(&saved, None);
        assert_near(flown.itinerary.duration_s, 20.0 + 10.0 + 3.0 + 25.0, 0.01);
        flown.assert_warns("item 2: the aircraft may cut this corner");
        flown.assert_warns("no finish action");
    }
    fly_at(&text.replace("(m)", "(ft)"), None).assert_passes([200.0, 0.0, 15.24]);
}

#[test]
fn litchis_heights_above_ground_hold_only_at_the_waypoints() {
    let text = litchi(&[(0.0, "50,0,0,-1,0,1,10"), (800.0, "50,0,0,-1,0,1,10")]);
    fly_at(&text, None).assert_warns("items 1, 2: height above terrain");
    let points = terrain::fly_over(&text, |east_m| Some(terrain::ridge_m(east_m))).points();
    assert_near(points.iter().map(|point| point.z).fold(0.0, f64::max), 75.0, 0.1);
}

/// Waypoints at 100 and 300 m east, with `mark` in the second.
fn wpml(config: &str, mode: &str, height_m: f64, mark: &str) -> String {
    let placemark = |index: u32, east_m, more: &str| {
        let [lat, lon] = lat_lon(east_m, 0.0);
        format!(
            "<Placemark><Point><coordinates>{lon},{lat}</coordinates></Point><w:index>{index}\
             </w:index><w:executeHeight>{height_m}</w:executeHeight>{more}</Placemark>\n"
        )
    };
    format!(
        "<kml xmlns:w='http://www.dji.com/wpmz/1.0.6'><Document><w:missionConfig>{config}\
         <w:globalTransitionalSpeed>10</w:globalTransitionalSpeed></w:missionConfig>\n<Folder>\
         <w:executeHeightMode>{mode}</w:executeHeightMode><w:autoFlightSpeed>4</w:autoFlightSpeed>\
         {}{}</Folder></Document></kml>",
        placemark(0, 100.0, ""),
        placemark(1, 300.0, mark)
    )
}

fn finishing(action: &str) -> String {
    wpml(&format!("<w:finishAction>{action}</w:finishAction>"), "relativeToStartPoint", 50.0, "")
}

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(*name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn read(bytes: &[u8]) -> Result<Input, String> {
    read_input(bytes, &Assumptions::default(), None).map_err(|error| format!("{error:#}"))
}

#[test]
fn a_dji_mission_ends_as_its_finish_action_says() {
    for (action, end) in [
        ("noAction", [300.0, 0.0, 50.0]),
        ("autoLand", [300.0, 0.0, 0.0]),
        ("goHome", [100.0, 0.0, 0.0]),
        ("gotoFirstWaypoint", [100.0, 0.0, 50.0]),
    ] {
        let flown = fly_at(&finishing(action), None);
        assert_near((flown.points().last().unwrap() - Point::from(end)).norm(), 0.0, 0.01);
        assert!(!flown.itinerary.is_cut_short);
    }
    assert!(fly_at(&finishing("dance"), None).itinerary.is_cut_short);
}

#[test]
fn a_dji_mission_leaves_its_take_off_point_hovers_and_returns_high() {
    let config = "<w:finishAction>goHome</w:finishAction><w:globalRTHHeight>80</w:globalRTHHeight>\
                  <w:takeOffRefPoint>46.5,6.5,450</w:takeOffRefPoint>";
    let hover = "<w:actionGroup><w:action><w:actionActuatorFunc>hover</w:actionActuatorFunc>\
                 <w:actionActuatorFuncParam><w:hoverTime>7</w:hoverTime></w:actionActuatorFuncParam>\
                 </w:action></w:actionGroup>";
    let flown = fly_at(&wpml(config, "WGS84", 500.0, hover), None);
    for place in [[0.0, 0.0, 50.0], [300.0, 0.0, 50.0], [300.0, 0.0, 80.0]] {
        flown.assert_passes(place);
    }
    assert_near(
        flown.itinerary.duration_s,
        20.0 + 10.0 + 50.0 + 7.0 + 12.0 + 30.0 + 80.0 / 1.5,
        0.01,
    );
    assert_eq!((flown.itinerary.waypoints[1].role, &*flown.warnings), (Role::Waypoint, ""));
}

#[test]
fn a_dji_template_of_waypoints_is_flown_and_one_of_an_area_is_refused() {
    let template = finishing("noAction")
        .replace("executeHeight>", "height>")
        .replace("<Folder>", "<Folder><w:templateType>waypoint</w:templateType>");
    fly_at(&template, None).assert_passes([300.0, 0.0, 50.0]);
    assert!(
        refusal(&template.replace(">waypoint<", ">mapping2d<")).contains("an area and no route")
    );
}

#[test]
fn a_kmz_gives_its_waylines_from_the_templates_take_off_point_or_else_its_track() {
    let template = wpml("<w:takeOffRefPoint>46.5,6.5,0</w:takeOffRefPoint>", "EGM96", 9.0, "");
    let kmz = zipped(&[
        ("__MACOSX/wpmz/._waylines.wpml", b"?"),
        ("wpmz/template.kml", template.as_bytes()),
        ("wpmz/waylines.wpml", finishing("goHome").as_bytes()),
    ]);
    assert_near(read(&kmz).unwrap().log.tracks[0].path_length_m(), 600.0, 2.0);

    let kml = polsr_test_logs::all_formats().find(|format| format.name == "kml").unwrap().log(5);
    let log = read(&zipped(&[("doc.kml", &kml)])).unwrap().log;
    assert_eq!((log.format, log.tracks[0].fixes().len()), (Format::Kml, 5));
}

#[test]
fn an_archive_that_is_no_sound_kmz_is_refused() {
    for (bytes, words) in [
        (SAMPLE_KMZ[..SAMPLE_KMZ.len() - 30].to_vec(), "damaged, cut off"),
        (zipped(&[("xl/workbook.xml", b"<a/>")]), "save the sheet as CSV"),
        (zipped(&[("a.wpml", b""), ("b.wpml", b"")]), "several missions"),
        (zipped(&[("bomb.kml", &vec![b' '; 129 << 20])]), "over 128 MiB"),
    ] {
        assert!(read(&bytes).unwrap_err().contains(words), "{words}");
    }
    for at in 0..SAMPLE_KMZ.len() {
        let mut damaged = SAMPLE_KMZ.to_vec();
        damaged[at] ^= 0x55;
        let length_m = read(&damaged).ok().map(|input| input.log.tracks[0].path_length_m());
        length_m.inspect(|&length_m| assert_near(length_m, 393.7, 0.1));
    }
}

/// An action, metres east, and the other attributes.
fn inav(items: &[(&str, f64, &str)]) -> String {
    let items = items.iter().map(|&(action, east_m, rest)| {
        let [lat, lon] = degrees(east_m, 0.0);
        format!("<missionitem action='{action}' lat='{lat}' lon='{lon}' alt='50' {rest}/>\n")
    });
    format!("<mission><meta home-x='6.5' home-y='46.5'/>\n{}</mission>", String::from_iter(items))
}

#[test]
fn inavs_speeds_are_for_the_leg_to_each_item() {
    let text = inav(&[
        ("WAYPOINT", 100.0, "parameter1='1000'"),
        ("SET_POI", 900.0, ""),
        ("POSHOLD_TIME", 200.0, "parameter1='7' parameter2='400'"),
        ("LAND", 300.0, "parameter1='2000' flag='165'"),
    ]);
    for saved in [text.to_uppercase(), text] {
        let flown = fly_at(&saved, None);
        assert_near(flown.itinerary.duration_s, 20.0 + 10.0 + 25.0 + 7.0 + 5.0 + 50.0 / 1.5, 0.01);
        assert_eq!((flown.itinerary.waypoints[3].role, &*flown.warnings), (Role::Land, ""));
    }
}

#[test]
fn inav_jumps_flies_by_home_and_lands_from_a_return_only_if_told() {
    for (lands, up_m) in [("parameter1='1'", 0.0), ("parameter1='0'", 50.0)] {
        let flown = fly_at(
            &inav(&[
                ("WAYPOINT", 900.0, "flag='72'"),
                ("WAYPOINT", 100.0, ""),
                ("JUMP", 0.0, "parameter1='1' parameter2='1'"),
                ("RTH", 0.0, lands),
            ]),
            None,
        );
        assert_eq!(flown.route(), [1, 2, 1, 2, 4]);
        assert_near(flown.length_m(), 400.0, 0.01);
        assert_near(flown.points().last().unwrap().z, up_m, 0.01);
    }
}

#[test]
fn of_several_inav_missions_the_first_is_flown_and_the_plan_is_cut_short() {
    let flown = fly_at(&inav(&[("WAYPOINT", 100.0, "flag='165'"), ("WAYPOINT", 900.0, "")]), None);
    flown.assert_warns("only the first is flown");
    assert_eq!((flown.route(), flown.itinerary.is_cut_short), (vec![1], true));
}

#[test]
fn a_broken_mission_is_refused_with_its_line() {
    let (dji, inav) = (finishing("goHome"), inav(&[("WAYPOINT", 100.0, "")]));
    for (text, words) in [
        (litchi(&[(0.0, "50,0,0")]), "line 2: there are 5 cells under 9 headings"),
        (litchi(&[(0.0, "high,0,0,-1,0,0,5")]), "line 2: \"high\" in column 3"),
        (format!("{LITCHI}\n#N/A,6.5,50,0,0,-1,0,0,5"), "line 2: \"#N/A\" in column 1"),
        (dji.replace("</Folder></Document></kml>", ""), "line 4: the file is cut off"),
        (dji.replace(">1</w:index", ">2</w:index"), "line 3: the index is 2, not 1"),
        (dji.replace("relativeToStartPoint", "moon"), "the height mode \"moon\""),
        (inav.replace("'50'", "'nan'"), "line 2: alt is \"nan\""),
        (inav.replace("<meta", &"<a>".repeat(99)), "nested too deeply"),
        (inav.repeat(2), "a second plan follows"),
    ] {
        assert!(refusal(&text).contains(words), "{}", refusal(&text));
    }
}
