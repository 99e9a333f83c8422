//! Keeps NetworkManager off an interface until the next boot.

use std::{
    fs,
    path::Path,
    process::{Command, Stdio},
};

use tracing::warn;

use crate::daemon::config::values::InterfaceName;

const FOLDER: &str = "/run/NetworkManager/conf.d";

/// For a NetworkManager that starts later, or reloads.
pub fn exclude(interface: &InterfaceName) {
    let path = Path::new(FOLDER).join(format!("polsr-{}.conf", interface.as_str()));
    let written = fs::create_dir_all(FOLDER).and_then(|()| fs::write(&path, settings(interface)));
    if let Err(error) = written {
        warn!("cannot write {}: {error}; NetworkManager may take the radio", path.display());
    }
}

/// For one that is running, too. Where there is none, nmcli is missing or fails, and all is well.
pub fn release(interface: &InterfaceName) {
    exclude(interface);
    let reload = ["general", "reload", "conf"];
    // The file alone would lose to an `unmanaged-devices` in /etc.
    let let_go = ["device", "set", "ifname", interface.as_str(), "managed", "no"];
    for arguments in [&reload[..], &let_go] {
        let mut nmcli = Command::new("nmcli");
        let _ = nmcli.args(arguments).stdout(Stdio::null()).stderr(Stdio::null()).status();
    }
}

/// `:=` turns off wildcards, and `+=` keeps the devices that other files name.
fn settings(interface: &InterfaceName) -> String {
    let name = interface.as_str().replace('\\', r"\\").replace(',', r"\,").replace(';', r"\;");
    format!("# Written by `polsr cell`.\n[keyfile]\nunmanaged-devices+=interface-name:={name}\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_name_matches_no_other_interface() {
        let settings = settings(&"a,*;b".to_owned().try_into().unwrap());
        assert!(settings.ends_with("+=interface-name:=a\\,*\\;b\n"), "{settings}");
    }
}
