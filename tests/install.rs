//! What a user without a checkout gets: `polsr init`, and the Debian package.
#![allow(clippy::unwrap_used)]

use std::{env::consts::ARCH, fs, path::Path, process::Command};

use tempfile::TempDir;

/// What a script prints, on either output. It must succeed.
#[track_caller]
fn sh(folder: &TempDir, script: &str) -> String {
    let programs = Path::new(env!("CARGO_BIN_EXE_polsr")).parent().unwrap();
    let output = Command::new("bash")
        .args(["-ec", &format!("exec 2>&1; PATH=$PROGRAMS:$PATH; {script}")])
        .env("PROGRAMS", programs)
        .env("CHECKOUT", env!("CARGO_MANIFEST_DIR"))
        .current_dir(folder)
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "`{script}` failed: {text}");
    text
}

#[test]
fn init_writes_every_file_of_configs_and_the_logs_that_they_need() {
    let folder = TempDir::new().unwrap();
    sh(&folder, "polsr init");
    // A file that is missing here belongs in the list in src/cli/init.rs.
    sh(&folder, r#"diff -r configs "$CHECKOUT/configs""#);
    let replay = sh(&folder, "polsr replay configs/survey.toml --runs 1 --router speed --json");
    assert!(replay.contains("outage_percent"), "{replay}");
}

#[test]
fn init_overwrites_nothing_and_follows_no_link() {
    let folder = TempDir::new().unwrap();
    sh(&folder, "mkdir configs; echo mine >configs/drone.toml; ln -s ../away configs/swarm.toml");
    let report = sh(&folder, "polsr init");
    assert!(report.contains("kept  configs/drone.toml\n"), "{report}");
    assert!(report.contains("wrote configs/two-relay.toml\n"), "{report}");
    assert_eq!(sh(&folder, "cat configs/drone.toml; ls"), "mine\nconfigs\nflightlogs\n");
    assert!(!sh(&folder, "polsr init").contains("wrote"));
}

#[test]
fn init_names_what_it_cannot_write_and_leaves_no_half_file() {
    let folder = TempDir::new().unwrap();
    let error = sh(&folder, "trap '' XFSZ; ulimit -f 1; ! polsr init");
    let path = error.strip_prefix("error: cannot write ").unwrap().split(';').next().unwrap();
    assert!(path.starts_with("configs/") && !folder.path().join(path).exists(), "{error}");
}

#[test]
fn the_package_holds_both_programs_their_manual_a_conffile_and_sound_units() {
    let folder = TempDir::new().unwrap();
    sh(
        &folder,
        &format!(
            r#"export CARGO_TARGET_DIR=$PWD DPKG_DEB_COMPRESSOR_LEVEL=0
            dpkg-deb --raw-extract "$("$CHECKOUT/packaging/deb" {ARCH} "$PROGRAMS")" root
            cd root; md5sum --check --quiet DEBIAN/md5sums"#
        ),
    );
    let valid = sh(&folder, r#"cd root; usr/bin/polsrd --check -c ".$(cat DEBIAN/conffiles)""#);
    assert!(valid.contains("wlan0") && valid.contains("lookahead"), "{valid}");

    let unit = include_str!("../configs/polsrd.service");
    let socket = valid.split_whitespace().skip_while(|word| *word != "socket").nth(1).unwrap();
    assert!(unit.contains(&format!("--socket {socket}\n")), "{valid}");
    assert!(sh(&folder, "grep ^Depends root/DEBIAN/control").contains(" iw,"));

    let page = |name| sh(&folder, &format!("zcat root/usr/share/man/{name}.gz"));
    assert!(page("man8/polsrd.8").contains(r"\-\-key\-file"));
    assert!(page("man1/polsr.1").contains(r"polsr\-replay(1)"));
    assert!(page("man1/polsr-replay.1").contains(".SH EXAMPLES\n.nf\npolsr replay"));

    let completed = sh(
        &folder,
        "cd root/usr/share; ls fish/vendor_completions.d zsh/vendor-completions/_polsrd >/dev/null
         source bash-completion/completions/polsrd
         COMP_WORDS=(polsrd --metric sp) COMP_CWORD=2; _polsrd polsrd sp --metric; echo $COMPREPLY",
    );
    assert_eq!(completed, "speed\n");

    let programs = format!("={}/root/usr/bin/", folder.path().display());
    for name in ["polsr-cell.service", "polsrd.service"] {
        let unit = fs::read_to_string(folder.path().join("root/lib/systemd/system").join(name));
        let unit = unit.unwrap();
        // The first two are resolved once, at the start, and the last is unknown to systemd 237.
        for setting in ["\nDeviceAllow", "\nDevicePolicy", "@system-service"] {
            assert!(!unit.contains(setting), "{name} has {setting}");
        }
        fs::write(folder.path().join(name), unit.replace("=/usr/bin/", &programs)).unwrap();
        // A misspelt setting is only a warning.
        let complaints = sh(&folder, &format!("systemd-analyze verify --man=no ./{name}"));
        assert!(!complaints.contains(name), "{complaints}");
    }
}
