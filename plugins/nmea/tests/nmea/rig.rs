//! Made-up sentences, and a pseudo-terminal that stands in for a receiver.

use std::{
    fs,
    io::Write,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    sync::Once,
    time::Duration,
};

use nix::{
    fcntl::OFlag,
    pty::{self, PtyMaster},
};
use polsr_api::{Fix, FixSink, FixSource, TimedFix};
pub use polsr_nmea::sentence;
use polsr_nmea::{Input, NmeaSource};
use tokio::{sync::watch, time::timeout};

pub const PATIENCE: Duration = Duration::from_secs(20);

/// At 46.5° N, 6.5° E.
pub fn gga(time: &str, alt_m: f64) -> String {
    sentence(&format!("GPGGA,{time},4630.0000,N,00630.0000,E,1,08,0.9,{alt_m},M,47.0,M,,"))
}

/// At 46.5° N, 6.5° E, flying east on 31 December 2016.
pub fn rmc(time: &str, knots: f64) -> String {
    sentence(&format!("GPRMC,{time},A,4630.0000,N,00630.0000,E,{knots},90.0,311216,,,A"))
}

/// A pseudo-terminal behind a symbolic link, as udev names a receiver.
pub struct Device {
    pub master: PtyMaster,
    link: PathBuf,
}

impl Device {
    /// Creates `link`, or points it here.
    pub fn plug_in(link: &Path) -> Self {
        let master = pty::posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY).unwrap();
        pty::grantpt(&master).unwrap();
        pty::unlockpt(&master).unwrap();
        let staged = link.with_extension("new");
        symlink(pty::ptsname_r(&master).unwrap(), &staged).unwrap();
        fs::rename(staged, link).unwrap();
        Self { master, link: link.into() }
    }

    pub fn input(&self, baud: Option<u32>) -> Input {
        Input::Serial { path: self.link.clone(), baud }
    }

    pub fn send(&self, bytes: impl AsRef<[u8]>) {
        (&self.master).write_all(bytes.as_ref()).unwrap();
    }
}

impl Drop for Device {
    /// The link goes first, because the kernel gives a closed terminal's name to the next caller.
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.link);
    }
}

/// The daemon's end of a running source.
pub struct Fixes(watch::Receiver<Option<TimedFix>>);

impl Fixes {
    pub fn start(input: Input) -> Self {
        // A log line that is first reached with no logger may stay off for every test in the process.
        static LOGGER: Once = Once::new();
        LOGGER.call_once(|| tracing_subscriber::fmt().with_test_writer().init());
        let (sink, fixes) = FixSink::channel();
        tokio::spawn(Box::new(NmeaSource::open(input).unwrap()).run(sink));
        Self(fixes)
    }

    pub async fn next(&mut self) -> Fix {
        timeout(PATIENCE, self.0.changed()).await.expect("no fix came").unwrap();
        self.0.borrow_and_update().unwrap().fix
    }

    pub fn has_news(&self) -> bool {
        self.0.has_changed().unwrap()
    }
}

/// Polls `condition` while the source runs.
pub async fn until(mut condition: impl FnMut() -> bool) {
    let poll = async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    timeout(PATIENCE, poll).await.expect("the condition never held");
}
