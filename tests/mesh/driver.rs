//! A stand-in for a radio's driver, on the UDP feed.

use std::{
    net::UdpSocket,
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

use polsr_lab::{INTERFACE, Lab};
use serde_json::{Value, json};

const ADDRESS: &str = "127.0.0.1:2250";
pub const FLAGS: [&str; 2] = ["--radio", "udp://127.0.0.1:2250"];

/// Sends its lines five times a second, until it is dropped.
pub struct Driver(Arc<Mutex<Vec<u8>>>);

impl Driver {
    pub fn start(lab: &Lab, node: usize, stations: &[Value]) -> Self {
        let socket = lab.nodes[node].enter(|| UdpSocket::bind("127.0.0.1:0").unwrap());
        let driver = Self(Arc::default());
        driver.report(stations);
        let lines = Arc::downgrade(&driver.0);
        thread::spawn(move || {
            while let Some(datagram) = lines.upgrade().map(|lines| lines.lock().unwrap().clone()) {
                socket.send_to(&datagram, ADDRESS).unwrap();
                thread::sleep(Duration::from_millis(200));
            }
        });
        driver
    }

    pub fn report(&self, stations: &[Value]) {
        *self.0.lock().unwrap() =
            stations.iter().flat_map(|line| format!("{line}\n").into_bytes()).collect();
    }
}

/// What is reported of a lab's node.
pub fn station(node: usize, signal_dbm: i32) -> Value {
    json!({
        "interface": INTERFACE, "mac": format!("02:00:00:00:00:{node:02x}"), "signal_dbm": signal_dbm,
        "tx_bitrate_mbps": 18, "tx_packets": 950, "tx_retries": 61, "tx_failed": 2,
    })
}
