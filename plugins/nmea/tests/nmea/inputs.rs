//! Opening terminals and sockets, and living through a device's comings and goings.

use std::{fs, net::UdpSocket, path::Path};

use nix::sys::termios::{self, BaudRate, LocalFlags};
use polsr_nmea::{Input, NmeaSource};

use crate::rig::{Device, Fixes, gga, until};

#[tokio::test]
async fn the_port_is_made_raw_and_its_speed_is_set_only_on_request() {
    let dir = tempfile::tempdir().unwrap();
    let device = Device::plug_in(&dir.path().join("gps"));
    let _first = NmeaSource::open(device.input(Some(57_600))).unwrap();
    let _second = NmeaSource::open(device.input(None)).unwrap();
    let settings = termios::tcgetattr(&device.master).unwrap();
    assert_eq!(termios::cfgetispeed(&settings), BaudRate::B57600);
    assert!(!settings.local_flags.intersects(LocalFlags::ICANON | LocalFlags::ECHO));
}

#[tokio::test]
async fn a_sentence_that_trickles_in_is_read_without_waiting_for_the_next() {
    let dir = tempfile::tempdir().unwrap();
    let device = Device::plug_in(&dir.path().join("gps"));
    let mut fixes = Fixes::start(device.input(None));
    let second = gga("120001", 2.0);
    let (head, tail) = second.split_at(20);
    device.send(gga("120000", 1.0) + head);
    assert_eq!(fixes.next().await.position.alt_m, Some(1.0));
    device.send(tail);
    assert_eq!(fixes.next().await.position.alt_m, Some(2.0));
    device.send(gga("120002", 3.0));
    assert_eq!(fixes.next().await.position.alt_m, Some(3.0));
}

#[tokio::test]
async fn only_a_slow_port_whose_lines_trickle_in_has_them_gathered_and_no_fix_is_lost() {
    let binary: Vec<u8> = (0..=u8::MAX).chain([b'\n', 4, 4]).collect();
    for (baud, ending, is_gathered) in
        [(9600, "\r\n", true), (9600, "\r", false), (9600, "", false), (115_200, "\r\n", false)]
    {
        let dir = tempfile::tempdir().unwrap();
        let device = Device::plug_in(&dir.path().join("gps"));
        let mut fixes = Fixes::start(device.input(Some(baud)));
        let line = |n: u8| gga(&format!("12000{n}"), n.into()).replace("\r\n", ending);
        device.send(line(1) + &line(2)[..20]);
        assert_eq!(fixes.next().await.position.alt_m, Some(1.0));
        for piece in line(2).as_bytes()[20..].chunks(8) {
            device.send(piece);
            tokio::task::yield_now().await;
        }
        assert_eq!(fixes.next().await.position.alt_m, Some(2.0));
        let modes = termios::tcgetattr(&device.master).unwrap().local_flags;
        assert_eq!(modes.contains(LocalFlags::ICANON), is_gathered, "{baud}, {ending:?}");

        device.send([&binary, line(3).as_bytes(), line(4).as_bytes()].concat());
        while fixes.next().await.position.alt_m != Some(4.0) {}
        // Had it hung up, it would have been opened afresh, and raw.
        assert_eq!(termios::tcgetattr(&device.master).unwrap().local_flags, modes);
    }
}

#[tokio::test]
async fn a_device_that_vanishes_is_reopened_and_each_cause_is_logged_once() {
    let dir = tempfile::tempdir().unwrap();
    let (link, log_path) = (dir.path().join("gps"), dir.path().join("log"));
    let logger = tracing_subscriber::fmt().with_writer(fs::File::create(&log_path).unwrap());
    let _logging = tracing::subscriber::set_default(logger.finish());
    let log = || fs::read_to_string(&log_path).unwrap();

    let device = Device::plug_in(&link);
    let mut fixes = Fixes::start(device.input(None));
    device.send(gga("120000", 1.0));
    fixes.next().await;
    drop(device);
    until(|| log().contains("plug the receiver in")).await;

    // A minute of retries, in virtual time, which stands still for a task that spins.
    tokio::time::pause();
    tokio::time::sleep(std::time::Duration::from_secs(60)).await;
    tokio::time::resume();
    assert!(!fixes.has_news());

    let device = Device::plug_in(&link);
    device.send(gga("120100", 2.0));
    assert_eq!(fixes.next().await.position.alt_m, Some(2.0));
    until(|| log().contains("is back")).await;
    let log = log();
    let [lost, missing, back] = log.lines().collect::<Vec<_>>()[..] else { panic!("{log}") };
    assert!(lost.contains("lost") && missing.contains("cannot open") && back.contains("is back"));
}

#[tokio::test]
async fn a_link_pointed_at_another_device_is_followed() {
    let dir = tempfile::tempdir().unwrap();
    let link = dir.path().join("gps");
    let old = Device::plug_in(&link);
    let mut fixes = Fixes::start(old.input(None));
    let new = Device::plug_in(&link);
    new.send(gga("120000", 2.0));
    assert_eq!(fixes.next().await.position.alt_m, Some(2.0));
}

#[tokio::test]
async fn an_input_that_cannot_be_opened_is_named_with_its_remedy() {
    let dir = tempfile::tempdir().unwrap();
    let recording = dir.path().join("flight.nmea");
    fs::write(&recording, "").unwrap();
    let device = Device::plug_in(&dir.path().join("gps"));
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    let serial = |path: &Path| Input::Serial { path: path.into(), baud: None };
    for (input, remedy) in [
        (serial(&dir.path().join("absent")), "plug the receiver in"),
        (serial(&recording), "a regular file, not a serial port"),
        (serial(dir.path()), "a directory, not a serial port"),
        (serial(Path::new("/dev/null")), "another kind of device"),
        (device.input(Some(9601)), "9601 baud; use one of 50, 75"),
        (Input::Udp(taken.local_addr().unwrap()), "choose another port"),
    ] {
        let name = match &input {
            Input::Serial { path, .. } => path.display().to_string(),
            Input::Udp(addr) => addr.to_string(),
            other => panic!("{other:?} cannot fail to open"),
        };
        let message = NmeaSource::open(input).unwrap_err().to_string();
        assert!(message.contains(&name) && message.contains(remedy), "{message}");
    }
}
