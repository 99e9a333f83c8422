//! Speed and peak memory of `polsr track` on a 500 MB log of each format, beside a plain read of
//! the file, and beside pyulog and pymavlink if `python3` has them: `cargo bench --bench logs`.
#![allow(clippy::unwrap_used)]

use std::{
    fs::File,
    io::{BufWriter, Read, Write},
    path::Path,
    process::Command,
    time::Instant,
};

use polsr_test_logs::{Format, Sample, all_formats};

const LOG_MB: usize = 500;
const PYTHON_LOG_MB: usize = 50;
const RUNS: usize = 3;

/// Each decodes only the GPS messages, and prints how many fixes it found.
const PYULOG: &str = "import sys, pyulog
print(len(pyulog.ULog(sys.argv[1], ['vehicle_gps_position']).data_list[0].data['timestamp']))";
const PYMAVLINK: &str = "import sys; from pymavlink import mavutil
log = mavutil.mavlink_connection(sys.argv[1])
gps = iter(lambda: log.recv_match(type=['GPS', 'GPS_RAW_INT']), None)
print(sum(getattr(message, 'I', 0) == 0 for message in gps))";

fn main() {
    let dir = tempfile::tempdir().unwrap();
    println!("| Format | Reader | MB | Fixes | MB/s | Peak MB | Plain read, MB/s |");
    println!("|---|---|--:|--:|--:|--:|--:|");
    for format in all_formats() {
        let polsr = [env!("CARGO_BIN_EXE_polsr"), "track", "--json"];
        row(format, "polsr", &polsr, &dir.path().join("log"), LOG_MB);
        // pymavlink goes by the file's extension.
        let (module, script, file) = match format.name {
            "ulog" => ("pyulog", PYULOG, "log.ulg"),
            "dataflash-bin" => ("pymavlink", PYMAVLINK, "log.bin"),
            "tlog" => ("pymavlink", PYMAVLINK, "log.tlog"),
            _ => continue,
        };
        let import = Command::new("python3").args(["-c", &format!("import {module}")]).output();
        if import.is_ok_and(|output| output.status.success()) {
            row(format, module, &["python3", "-c", script], &dir.path().join(file), PYTHON_LOG_MB);
        }
    }
}

fn row(format: &Format, reader: &str, command: &[&str], log: &Path, size_mb: usize) {
    let fixes = generate(format, log, size_mb);
    let mut runs: Vec<_> = (0..RUNS).map(|_| run(command, log, fixes)).collect();
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (seconds, peak_mb) = runs[RUNS / 2];
    let [speed, plain] = [seconds, plain_read_s(log)].map(|seconds| size_mb as f64 / seconds);
    let name = format.name;
    println!(
        "| {name} | {reader} | {size_mb} | {fixes} | {speed:.0} | {peak_mb:.0} | {plain:.0} |"
    );
}

/// Returns the number of fixes.
fn generate(format: &Format, log: &Path, size_mb: usize) -> u64 {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(log).unwrap());
    file.write_all(&(format.header)()).unwrap();
    let (mut fixes, mut bytes) = (0, 0);
    while bytes < size_mb * 1_000_000 {
        let epoch = (format.epoch)(Sample::nth(fixes));
        file.write_all(&epoch).unwrap();
        (fixes, bytes) = (fixes + 1, bytes + epoch.len());
    }
    file.write_all(format.footer.as_bytes()).unwrap();
    file.into_inner().unwrap().sync_all().unwrap();
    fixes
}

fn plain_read_s(log: &Path) -> f64 {
    let (mut file, mut buffer) = (File::open(log).unwrap(), vec![0; 256 * 1024]);
    let start = Instant::now();
    while file.read(&mut buffer).unwrap() > 0 {}
    start.elapsed().as_secs_f64()
}

/// Seconds and peak MB.
fn run(command: &[&str], log: &Path, fixes: u64) -> (f64, f64) {
    let run = polsr_lab::measure(Command::new(command[0]).args(&command[1..]).arg(log));
    let result: serde_json::Value = serde_json::from_slice(&run.stdout).unwrap();
    assert_eq!(result.get("fixes").unwrap_or(&result), fixes, "{command:?} missed fixes");
    (run.elapsed.as_secs_f64(), run.peak_mb)
}
