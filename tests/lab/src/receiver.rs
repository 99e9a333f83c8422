//! GPS receivers on pseudo-terminals.

use std::{
    fs::File,
    io::Write,
    os::fd::OwnedFd,
    path::PathBuf,
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use nix::{
    fcntl::{FcntlArg, FdFlag, fcntl},
    pty::openpty,
    sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr},
    unistd::ttyname,
};

const EPOCH: Duration = Duration::from_millis(200);
/// On WGS 84, at the latitude where [`Receiver`] flies.
const METRES_PER_MINUTE_EAST: f64 = 78_847.0 / 60.0;

/// A serial port, seen from the receiver's end.
pub struct Pty {
    pub path: PathBuf,
    master: File,
    _slave: OwnedFd,
}

impl Pty {
    pub fn open() -> Self {
        let pty = openpty(None, None).unwrap();
        for end in [&pty.master, &pty.slave] {
            fcntl(end, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)).unwrap();
        }
        let mut modes = tcgetattr(&pty.slave).unwrap();
        cfmakeraw(&mut modes);
        tcsetattr(&pty.slave, SetArg::TCSANOW, &modes).unwrap();
        Self { path: ttyname(&pty.slave).unwrap(), master: pty.master.into(), _slave: pty.slave }
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.master.write_all(bytes).unwrap();
    }

    /// For another program to play the device on.
    pub fn far_end(&self) -> File {
        self.master.try_clone().unwrap()
    }
}

/// Reports five times a second from the 45th parallel, until it is dropped.
pub struct Receiver {
    pub path: PathBuf,
    orders: mpsc::Sender<Order>,
}

enum Order {
    Fly { speed_mps: f64 },
    Jump { east_m: f64 },
    Freeze(bool),
}

impl Receiver {
    /// Starts at rest, `east_m` from 7° E.
    pub fn at(mut east_m: f64) -> Self {
        let mut pty = Pty::open();
        let path = pty.path.clone();
        let (orders, inbox) = mpsc::channel();
        thread::spawn(move || {
            let (mut speed_mps, mut is_frozen, mut since_noon) = (0.0, false, Duration::ZERO);
            loop {
                pty.write(gga(since_noon, east_m).as_bytes());
                match inbox.recv_timeout(EPOCH) {
                    Ok(Order::Fly { speed_mps: new }) => speed_mps = new,
                    Ok(Order::Jump { east_m: by_m }) => east_m += by_m,
                    Ok(Order::Freeze(new)) => is_frozen = new,
                    Err(RecvTimeoutError::Timeout) if is_frozen => continue,
                    Err(RecvTimeoutError::Timeout) => east_m += speed_mps * EPOCH.as_secs_f64(),
                    Err(RecvTimeoutError::Disconnected) => return,
                }
                since_noon += EPOCH;
            }
        });
        Self { path, orders }
    }

    pub fn fly_east(&self, speed_mps: f64) {
        self.orders.send(Order::Fly { speed_mps }).unwrap();
    }

    pub fn jump_east(&self, east_m: f64) {
        self.orders.send(Order::Jump { east_m }).unwrap();
    }

    /// A frozen receiver repeats its last sentence.
    pub fn set_frozen(&self, is_frozen: bool) {
        self.orders.send(Order::Freeze(is_frozen)).unwrap();
    }
}

fn gga(since_noon: Duration, east_m: f64) -> String {
    let (minute, second) = (since_noon.as_secs() / 60, since_noon.as_secs_f64() % 60.0);
    let east = east_m / METRES_PER_MINUTE_EAST;
    let body = format!(
        "GPGGA,12{minute:02}{second:05.2},4500.0000,N,007{east:08.5},E,1,12,0.8,100.0,M,48.0,M,,"
    );
    polsr_nmea::sentence(&body)
}
