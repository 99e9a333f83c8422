//! `polsr decode` on real olsrd traffic, and on files that are not quite captures.
#![allow(clippy::unwrap_used)]

use std::{fs, path::Path, process::Command};

use serde_json::Value;

struct Outcome {
    success: bool,
    stdout: String,
    stderr: String,
}

fn decode(capture: &Path, flags: &[&str]) -> Outcome {
    let output = Command::new(env!("CARGO_BIN_EXE_polsr"))
        .arg("decode")
        .arg(capture)
        .args(flags)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome {
        success: output.status.success(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

fn decode_bytes(bytes: &[u8]) -> Outcome {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    decode(file.path(), &[])
}

#[test]
fn every_olsrd_capture_decodes_to_its_expected_fields() {
    let Some(folder) = polsr_test_data::path("olsrd-captures") else { return };
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let captures: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|end| end == "pcap")).collect();
    assert!(captures.len() >= 5);

    for capture in captures {
        let expected = fs::read_to_string(capture.with_extension("messages.jsonl")).unwrap();
        let outcome = decode(&capture, &["--json"]);
        assert_eq!((outcome.success, outcome.stderr.as_str()), (true, ""));
        assert_eq!(outcome.stdout.lines().count(), expected.lines().count());
        for (ours, theirs) in outcome.stdout.lines().zip(expected.lines()) {
            let [ours, theirs] =
                [ours, theirs].map(|line| serde_json::from_str::<Value>(line).unwrap());
            for (key, value) in theirs.as_object().unwrap() {
                assert_eq!(&ours[key], value, "{key} in {}: {theirs}", capture.display());
            }
        }
    }
}

#[test]
fn a_cut_off_capture_keeps_its_good_part() {
    let Some(capture) = polsr_test_data::path("olsrd-captures/etx-ffeth.pcap") else { return };
    let outcome = decode_bytes(&fs::read(capture).unwrap()[..1000]);
    assert!(
        outcome.stdout.starts_with("#1 0.000 s  LQ_HELLO (201) from 10.77.0.3"),
        "{}",
        outcome.stdout
    );
    assert!(
        !outcome.success && outcome.stderr.contains("cut off or damaged after frame"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn a_malformed_packet_is_named_and_passed_over() {
    const FIRST_LENGTH_FIELD: usize = 24 + 16 + 14 + 20 + 8;
    let Some(capture) = polsr_test_data::path("olsrd-captures/etx-ffeth.pcap") else { return };
    let mut bytes = fs::read(capture).unwrap();
    bytes[FIRST_LENGTH_FIELD] = 9;
    let outcome = decode_bytes(&bytes);
    assert!(outcome.success && outcome.stdout.starts_with("#2 "));
    assert!(outcome.stderr.contains("frame 1 from 10.77.0.3 is malformed"), "{}", outcome.stderr);
}

#[test]
fn a_file_that_is_no_capture_gets_told_how_to_make_one() {
    let outcome = decode_bytes(b"interface = 'wlan0'\n");
    assert!(!outcome.success && outcome.stderr.contains("tcpdump -i"), "{}", outcome.stderr);
}
