//! A running exporter, with a stand-in for the daemon behind it.

use std::{net::SocketAddr, time::Duration};

use polsr_api::{Snapshot, SnapshotConsumer, SnapshotSource};
use polsr_prometheus::Exporter;
use serde_json::json;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    sync::watch,
    task::JoinHandle,
    time::timeout,
};

/// Shorter than the exporter's own timeout, so that no test passes by waiting for that.
const PATIENCE: Duration = Duration::from_secs(8);
pub const SCRAPE: &str = "GET /metrics HTTP/1.1\r\nHost: drone\r\n\r\n";

/// Every value is known, and no two of a kind are equal.
pub fn snapshot() -> Snapshot {
    let snapshot = json!({
        "address": "10.0.0.1", "metric": "speed", "uptime_s": 61.5,
        "fix": {"lat": 46.5, "lon": -6.25, "alt_m": 412.0, "age_s": 0.125, "stale": false},
        "links": [{
            "neighbour": "10.0.0.2", "address": "10.1.0.2", "interface": "wlan0",
            "state": "symmetric", "lq": 0.5, "nlq": 0.8, "etx": 2.5, "distance_m": 230.0,
            "relative_speed_mps": -3.5, "weight": 0.6, "cost": 1.5, "mpr": true,
            "mpr_selector": false, "hellos_heard": 100, "hellos_missed": 20,
            "signal_dbm": -81, "signal_forecast_dbm": -83.5, "tx_bitrate_mbps": 18,
            "tx_packets": 950, "tx_retries": 61, "tx_failed": 2,
        }],
        "routes": [{
            "destination": "10.0.0.3/32", "next_hop": "10.1.0.2", "interface": "wlan0",
            "hops": 2, "cost": 3.25, "send_kbps": 2400,
        }],
        "topology": [], "faults": ["wlan1 is down"],
        "watch": {"address": "10.0.0.3", "state": "near", "seconds_left": 7, "reach_m": 380.5},
        "multicast": {
            "sent": 21, "received": 22, "relayed": 23, "drops": {"over_budget": 24},
            "airtime_s": 2.5, "budget_percent": 15,
        },
        "counters": {
            "packets_sent": 11, "bytes_sent": 1200, "packets_received": 13, "bytes_received": 1400,
            "drops": {"malformed": 4, "duplicate": 0}, "route_changes": 5,
            "path_computations": 6, "path_computation_s": 0.00075,
        },
    });
    serde_json::from_value(snapshot).unwrap()
}

pub struct Node {
    pub addr: SocketAddr,
    pub state: watch::Sender<Snapshot>,
    pub daemon: JoinHandle<()>,
    pub exporter: JoinHandle<()>,
}

impl Node {
    pub fn start() -> Self {
        let exporter = Exporter::bind("127.0.0.1:0".parse().unwrap()).unwrap();
        let addr = exporter.local_addr();
        let (source, mut requests) = SnapshotSource::channel();
        let (state, current) = watch::channel(snapshot());
        let daemon = tokio::spawn(async move {
            while let Some(request) = requests.recv().await {
                let _ = request.send(current.borrow().clone());
            }
        });
        Self { addr, state, daemon, exporter: tokio::spawn(Box::new(exporter).run(source)) }
    }

    pub async fn send(&self, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.addr).await.unwrap();
        stream.write_all(request.as_bytes()).await.unwrap();
        stream
    }

    pub async fn ask(&self, request: &str) -> String {
        read_to_close(&mut self.send(request).await).await
    }

    /// The body of a successful scrape.
    pub async fn scrape(&self) -> String {
        let response = self.ask(SCRAPE).await;
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        assert!(head.starts_with("HTTP/1.1 200 OK\r\n"), "{head}");
        assert!(head.contains(&format!("Content-Length: {}\r\n", body.len())), "{head}");
        body.to_owned()
    }
}

/// What the exporter sends before it closes or resets the connection.
pub async fn read_to_close(stream: &mut TcpStream) -> String {
    let mut response = String::new();
    let _ = timeout(PATIENCE, stream.read_to_string(&mut response)).await.expect("still open");
    response
}
