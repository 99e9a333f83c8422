//! Opens a serial port or a pseudo-terminal for raw, non-blocking use. It uses plain termios,
//! because the serial crates need an ioctl that qemu-user lacks.

use std::{
    fs::{self, File},
    io,
    os::unix::fs::{FileTypeExt, OpenOptionsExt},
    path::Path,
};

use nix::{
    errno::Errno,
    fcntl::OFlag,
    sys::termios::{self, BaudRate, ControlFlags, InputFlags, LocalFlags, SetArg},
};

use crate::{OpenError, baud::BAUDS};

/// Up to this speed, lines come further apart than the reads that would otherwise collect them.
const FASTEST_FOR_LINES: u32 = 19_200;

/// The permission that a serial device is opened with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    ReadWrite,
}

pub fn open(path: &Path, baud: Option<u32>, access: Access) -> Result<File, OpenError> {
    let speed = speed(path, baud)?;
    let port = open_as_it_is(path, access)?;
    make_raw(&port, speed)
        .map_err(|errno| OpenError::Device { path: path.into(), cause: errno.into() })?;
    Ok(port)
}

/// Fails where [`open`] would, but leaves the port's settings to whoever is using it.
pub fn check(path: &Path, baud: Option<u32>) -> Result<(), OpenError> {
    speed(path, baud)?;
    open_as_it_is(path, Access::Read).map(drop)
}

/// Has the kernel gather a slow port's bytes into lines, and says whether it will. A reader then
/// wakes once for each, as it ends. With VMIN it would still wake inside poll for every few bytes.
pub fn gather_lines(port: &File) -> nix::Result<bool> {
    let mut settings = termios::tcgetattr(port)?;
    let ours = (settings.control_flags & ControlFlags::CBAUD).bits();
    if !BAUDS.iter().any(|&(baud, speed)| baud <= FASTEST_FOR_LINES && ours == speed as _) {
        return Ok(false);
    }
    settings.local_flags.insert(LocalFlags::ICANON);
    // Binary messages between the lines must not erase anything, or pass for the end of the file.
    settings.control_chars.fill(termios::_POSIX_VDISABLE);
    termios::tcsetattr(port, SetArg::TCSANOW, &settings).map(|()| true)
}

fn open_as_it_is(path: &Path, access: Access) -> Result<File, OpenError> {
    let failed = |cause: io::Error| OpenError::Device { path: path.into(), cause };
    let not_serial = |what| OpenError::NotSerial { path: path.into(), what };
    match fs::metadata(path).map_err(failed)?.file_type() {
        kind if kind.is_char_device() => {}
        kind if kind.is_dir() => return Err(not_serial("a directory")),
        kind if kind.is_file() => return Err(not_serial("a regular file")),
        _ => return Err(not_serial("a pipe, a socket or a disk")),
    }
    // Without O_NOCTTY the port could become our controlling terminal, and its hang-up kill us.
    let flags = OFlag::O_NOCTTY | OFlag::O_NONBLOCK;
    let port = File::options()
        .read(true)
        .write(access == Access::ReadWrite)
        .custom_flags(flags.bits())
        .open(path)
        .map_err(failed)?;
    match termios::tcgetattr(&port) {
        Ok(_) => Ok(port),
        Err(Errno::ENOTTY | Errno::EINVAL) => Err(not_serial("another kind of device")),
        Err(errno) => Err(failed(errno.into())),
    }
}

fn speed(path: &Path, baud: Option<u32>) -> Result<Option<BaudRate>, OpenError> {
    let Some(baud) = baud else { return Ok(None) };
    let speed = BAUDS.into_iter().find_map(|(known, speed)| (known == baud).then_some(speed));
    speed.map(Some).ok_or(OpenError::Baud { path: path.into(), baud })
}

fn make_raw(port: &File, speed: Option<BaudRate>) -> nix::Result<()> {
    let mut settings = termios::tcgetattr(port)?;
    termios::cfmakeraw(&mut settings);
    // A receiver has no modem lines and no flow control.
    settings.control_flags.insert(ControlFlags::CLOCAL | ControlFlags::CREAD);
    settings.control_flags.remove(ControlFlags::CRTSCTS);
    settings.input_flags.remove(InputFlags::IXOFF);
    if let Some(speed) = speed {
        // The libc crate ties `cfsetspeed` to a symbol version, which a static glibc does not have.
        // With CIBAUD clear, input runs at the speed of output.
        settings.control_flags.remove(ControlFlags::CBAUD | ControlFlags::CIBAUD);
        settings.control_flags.insert(ControlFlags::from_bits_retain(speed as _));
    }
    termios::tcsetattr(port, SetArg::TCSANOW, &settings)
}
