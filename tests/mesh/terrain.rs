//! Tiles are loaded as a node moves, and what is wrong with them is a fault.

use std::fs;

use polsr_lab::{Lab, Receiver, address, wait_until};

use crate::daemon::{Daemon, number};

/// Land at sea level, with a wall of 500 m along 7.005° E.
fn walled_tile() -> Vec<u8> {
    let mut row = [0; 2 * 1201];
    row[12..14].copy_from_slice(&500_i16.to_be_bytes());
    row.repeat(1201)
}

#[test]
fn missing_and_damaged_tiles_are_faults_until_mended_and_more_are_loaded_on_the_way() {
    let (lab, receiver) = (Lab::chain(2), Receiver::at(70_000.0));
    let folder = lab.file("srtm");
    let flags = ["--terrain", folder.to_str().unwrap(), "--gps", receiver.path.to_str().unwrap()];
    let (daemon, _other) = (Daemon::start(&lab, 0, &flags), Daemon::start(&lab, 1, &[]));
    let wait_for_fault = |fault: &str| wait_until(fault, || daemon.faults().contains(fault));
    wait_for_fault("cannot read the terrain folder");
    lab.wait_for_ping(0, address(1), 1);

    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("N45E007.hgt"), walled_tile()).unwrap();
    fs::write(folder.join("N44E007.hgt.zip"), "<html>404</html>").unwrap();
    daemon.reload();
    wait_for_fault("N44E007.hgt.zip: it is no zip archive");

    fs::remove_file(folder.join("N44E007.hgt.zip")).unwrap();
    fs::write(folder.join("N44E007.hgt"), walled_tile()).unwrap();
    daemon.reload();
    wait_until("no faults", || daemon.faults() == "[]");

    receiver.jump_east(8000.0);
    wait_for_fault("N45E008.hgt");
}

#[test]
fn a_wall_on_the_map_raises_a_links_cost_until_its_hellos_belie_it() {
    let lab = Lab::chain(2);
    let folder = lab.file("srtm");
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("N45E007.hgt"), walled_tile()).unwrap();
    let config = |lon: f64, more: &str| {
        format!(
            "position = {{ lat = 45.5, lon = {lon}, alt_m = 50 }}\nrouting.metric = 'lookahead'\n{more}"
        )
    };
    let daemon = Daemon::configured(&lab, 0, &config(7.004, ""));
    let _other = Daemon::configured(&lab, 1, &config(7.006, ""));
    let cost = || number(&daemon.link(1)["cost"]);
    wait_until("a sound link", || cost() < 5.0);

    daemon.reconfigure(&config(7.004, &format!("terrain = {folder:?}\nfrequency_mhz = 5800")));
    daemon.wait_for_log("for 5800 MHz");
    wait_until("a dear link", || cost() > 20.0);
    wait_until("a sound link again", || cost() < 10.0);
}

#[test]
fn terrain_without_a_position_is_a_fault() {
    let lab = Lab::chain(1);
    let daemon = Daemon::start(&lab, 0, &["--terrain", lab.file("srtm").to_str().unwrap()]);
    wait_until("the fault", || daemon.faults().contains("a position with an altitude"));
}
