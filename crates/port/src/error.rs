//! Why an input cannot be opened, and what to do about it.

use std::{
    io::{self, ErrorKind},
    net::SocketAddr,
    path::PathBuf,
};

use crate::baud::supported_bauds;

/// Each message is complete: it names the device or address, the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    #[error("cannot open the GPS device {path}: {cause}; {}", device_remedy(cause))]
    Device { path: PathBuf, cause: io::Error },
    #[error(
        "{path} is {what}, not a serial port; give a device such as /dev/ttyUSB0, or play a \
         recording into a pseudo-terminal or a UDP port"
    )]
    NotSerial { path: PathBuf, what: &'static str },
    #[error("cannot set {path} to {baud} baud; use one of {}", supported_bauds())]
    Baud { path: PathBuf, baud: u32 },
    #[error("cannot listen for positions on UDP {addr}: {cause}; {}", socket_remedy(cause))]
    Socket { addr: SocketAddr, cause: io::Error },
}

impl OpenError {
    /// Whether the setting is wrong, so that waiting will not help.
    pub fn is_mistake(&self) -> bool {
        matches!(self, Self::NotSerial { .. } | Self::Baud { .. })
    }
}

fn device_remedy(cause: &io::Error) -> &'static str {
    match cause.kind() {
        ErrorKind::NotFound => "plug the receiver in, or look for its name in /dev/serial/by-id",
        // The file's own mode gives EACCES.
        _ if cause.raw_os_error() == Some(nix::libc::EPERM) => {
            "a device policy forbids it; look at the service's DeviceAllow, or the container's devices"
        }
        ErrorKind::PermissionDenied => {
            "add this user to the dialout group (usermod -aG dialout USER) and log in again"
        }
        ErrorKind::ResourceBusy => "stop the program that holds it, often gpsd or ModemManager",
        _ => "check the path and the receiver's cable, and look in dmesg",
    }
}

fn socket_remedy(cause: &io::Error) -> &'static str {
    match cause.kind() {
        ErrorKind::AddrInUse => "choose another port, or stop the program that `ss -ulpn` shows",
        ErrorKind::PermissionDenied => "choose a port above 1023",
        _ => "give one of this node's own addresses, not the sender's",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Root may open any device, even a locked one, so these faults are made by hand.
    #[test]
    fn a_forbidden_or_busy_device_gets_its_remedy() {
        use nix::libc::{EACCES, EBUSY, EPERM};
        for (number, remedy) in [(EACCES, "dialout"), (EPERM, "DeviceAllow"), (EBUSY, "gpsd")] {
            let cause = io::Error::from_raw_os_error(number);
            let error = OpenError::Device { path: "/dev/ttyS0".into(), cause };
            let message = error.to_string();
            assert!(message.contains("/dev/ttyS0") && message.contains(remedy), "{message}");
        }
    }
}
