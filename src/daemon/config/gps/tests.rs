use super::*;

fn shown(text: &str) -> String {
    text.parse::<Gps>().unwrap().to_string()
}

#[test]
fn only_trailing_digits_are_a_baud_rate() {
    let path = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0";
    let serial = |baud| Ok(Gps::Nmea(Input::Serial { path: path.into(), baud }));
    assert_eq!(path.parse(), serial(None));
    assert_eq!(format!("{path}:115200").parse(), serial(Some(115_200)));
}

#[test]
fn a_mavlink_source_may_name_its_system() {
    let input = Input::Serial { path: "/dev/ttyS1".into(), baud: Some(57_600) };
    let parsed = "mavlink:/dev/ttyS1:57600?system=7".parse();
    assert_eq!(parsed, Ok(Gps::Mavlink { input, system: Some(7) }));
}

#[test]
fn gpsd_is_on_its_usual_port_unless_told_otherwise() {
    assert_eq!(shown("gpsd://localhost"), "gpsd://127.0.0.1:2947");
}

#[test]
fn every_form_is_shown_as_it_is_written() {
    for text in [
        "/dev/ttyS0:9600",
        "udp://127.0.0.1:10110",
        "gpsd://[::1]:3000",
        "mavlink:/dev/ttyACM0",
        "mavlink+udp://0.0.0.0:14550?system=255",
        "mavlink+udp://companion:14550",
        "mavlink+udpout://drone.local:14550?system=2",
        "mavlink+tcp://[::1]:5762",
        "gpsd://drone:2947",
    ] {
        assert_eq!(shown(text), text);
    }
}

#[test]
fn malformed_sources_are_refused() {
    let nmea = ["", ":9600", "/dev/ttyS0:", "/dev/ttyS0:0", "udp://10110", "ftp://a"];
    let mavlink = ["mavlink:", "mavlink://a", "mavlink:a?system=0", "mavlink:a?id=1"];
    for text in nmea.into_iter().chain(mavlink).chain(["gpsd://", "gpsd://-drone"]) {
        assert!(text.parse::<Gps>().is_err(), "{text}");
    }
}

#[test]
fn the_spellings_of_mavproxy_and_mavsdk_are_taken() {
    for (theirs, ours) in [
        ("udp:127.0.0.1:14550", "mavlink+udp://127.0.0.1:14550"),
        ("udpin:localhost:14550?system=3", "mavlink+udp://127.0.0.1:14550?system=3"),
        ("udpin://0.0.0.0:14540", "mavlink+udp://0.0.0.0:14540"),
        ("udpout:drone:14550", "mavlink+udpout://drone:14550"),
        ("tcp:127.0.0.1:5762", "mavlink+tcp://127.0.0.1:5762"),
        ("mavlink:tcp:drone", "mavlink+tcp://drone:5760"),
        ("mavlink:/dev/ttyAMA0,921600", "mavlink:/dev/ttyAMA0:921600"),
    ] {
        assert_eq!(shown(theirs), ours);
    }
}

#[test]
fn a_spelling_that_is_ambiguous_or_not_offered_is_answered_with_ours() {
    for (theirs, ours) in [
        ("/dev/ttyAMA0,57600", "mavlink:/dev/ttyAMA0:57600"),
        ("127.0.0.1:14550", "mavlink+udp://127.0.0.1:14550"),
        ("mavlink:localhost:14550", "mavlink+udp://localhost:14550"),
        ("tcp://drone:5760", "mavlink+tcp://drone:5760"),
        ("tcpin:0.0.0.0:5760", "mavlink+tcp://HOST"),
        ("udpbcast:10.0.0.255:14550", "mavlink+udpout://HOST"),
        ("udpout:0.0.0.0:14550", "127.0.0.1:14550"),
        ("mcast:", "mavlink+udp://ADDR"),
        ("serial:///dev/ttyS1:57600", "mavlink:PATH"),
        ("gpsd:localhost", "gpsd://HOST"),
    ] {
        let answer = theirs.parse::<Gps>().unwrap_err();
        assert!(answer.contains(ours), "{theirs}: {answer}");
    }
}
