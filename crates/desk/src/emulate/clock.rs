//! Slowed clocks, for a medium or a mesh that the machine cannot keep up with in real time.
//!
//! libfaketime slows the daemons' clocks, and the kernel's ARP timers are stretched to match.

use std::{fs::File, io::Read, path::Path, process::Command, time::Duration};

use anyhow::{Context, Result, ensure};

const INSTALL: &str = "--slow needs libfaketime; on Debian, run: sudo apt install faketime";
/// The timers of an interface's neighbour table, with Linux's defaults.
const ARP_TIMERS: [(&str, f64); 3] = [
    ("retrans_time_ms", 1000.0),
    ("base_reachable_time_ms", 30_000.0),
    ("delay_first_probe_time", 5.0),
];

pub struct Pace {
    /// Real seconds for each second of the flight.
    slowness: f64,
    /// `None` in real time.
    library: Option<String>,
}

impl Pace {
    pub fn new(slowness: f64) -> Result<Self> {
        if slowness == 1.0 {
            return Ok(Self { slowness, library: None });
        }
        let asked = Command::new("faketime").args(["-f", "+0", "printenv", "LD_PRELOAD"]).output();
        let library = String::from_utf8(asked.context(INSTALL)?.stdout)?.trim().to_owned();
        ensure!(!library.is_empty(), INSTALL);
        Ok(Self { slowness, library: Some(library) })
    }

    pub fn slowness(&self) -> f64 {
        self.slowness
    }

    pub(super) fn flight_time(&self, real: Duration) -> Duration {
        real.div_f64(self.slowness)
    }

    pub(super) fn real_time(&self, flight: Duration) -> Duration {
        flight.mul_f64(self.slowness)
    }

    pub(super) fn arp_timers(&self) -> [(&'static str, String); 3] {
        ARP_TIMERS.map(|(name, usual)| (name, format!("{:.0}", usual * self.slowness)))
    }

    pub(super) fn slow_down(&self, daemon: &mut Command) {
        if let Some(library) = &self.library {
            daemon
                .env("LD_PRELOAD", library)
                .env("FAKETIME", format!("+0 x{:.6}", 1.0 / self.slowness));
        }
    }

    /// A static program would ignore the library, and run fast without a word.
    pub(super) fn check_program(&self, program: &Path) -> Result<()> {
        if self.library.is_none() {
            return Ok(());
        }
        let mut start = Vec::new();
        File::open(program)?.take(4096).read_to_end(&mut start)?;
        let names_a_loader = memchr::memmem::find(&start, b"/ld-").is_some();
        ensure!(
            names_a_loader || !start.starts_with(b"\x7fELF"),
            "--slow cannot slow {}, which is linked statically; use one from `cargo build --release`",
            program.display()
        );
        Ok(())
    }
}
