//! A routing daemon running on an emulated host, and what it uses of the machine.

use std::{
    fs::{self, File},
    io::{Seek, Write},
    os::unix::{fs::FileExt, process::CommandExt},
    process::{Child, Command},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail};
use nix::{
    fcntl::{OFlag, open},
    mount::{MsFlags, mount},
    sched::{CloneFlags, setns, unshare},
    sys::{
        memfd::{MFdFlags, memfd_create},
        prctl,
        signal::{Signal, kill},
        stat::Mode,
    },
    time::{clock_getcpuclockid, clock_gettime},
    unistd::{Pid, write},
};

use super::{KEY_FILE, Pace, host::Host, programs::Launch};
use crate::sim::{Scenario, tally::Usage};

const LOG_TAIL_BYTES: u64 = 1000;
const STOPPING: Duration = Duration::from_secs(1);

/// Killed when dropped.
pub struct Daemon {
    child: Child,
    log: File,
    cpu_counted: Duration,
}

impl Daemon {
    /// It gets a /run of its own, for sockets and lock files. It is also the first process of a
    /// PID namespace, so whatever it starts dies with it.
    pub fn start(launch: &Launch, host: &Host, pace: &Pace) -> Result<Self> {
        let in_memory = |name| memfd_create(name, MFdFlags::MFD_CLOEXEC).map(File::from);
        let (mut config, log) = (in_memory("config")?, in_memory("log")?);
        config.write_all(launch.config.as_bytes())?;
        config.rewind()?;

        let mut command = Command::new(&launch.program);
        command.args(&launch.args).stdin(config).stdout(log.try_clone()?).stderr(log.try_clone()?);
        pace.slow_down(&mut command);
        let network = host.namespace.try_clone()?;
        // SAFETY: between fork and exec this only makes system calls, and allocates nothing.
        unsafe { command.pre_exec(move || Ok(isolate(&network)?)) };

        let our_pids = File::open("/proc/thread-self/ns/pid")?;
        unshare(CloneFlags::CLONE_NEWPID).context("cannot make a PID namespace")?;
        let child =
            command.spawn().with_context(|| format!("cannot start {}", launch.program.display()));
        let daemon = child.map(|child| Self { child, log, cpu_counted: Duration::ZERO });
        setns(our_pids, CloneFlags::CLONE_NEWPID)
            .context("cannot leave a PID namespace; run this as root (sudo)")?;
        daemon
    }

    /// The CPU time used since this was last asked, and the memory in use now. It is an error for
    /// the daemon to have stopped.
    pub fn measure(&mut self) -> Result<Usage> {
        if let Some(status) = self.child.try_wait()? {
            bail!(
                "its daemon stopped ({status}), and must stay in the foreground; it said:\n{}",
                self.log_tail()
            );
        }
        let cpu =
            clock_gettime(clock_getcpuclockid(Pid::from_raw(self.child.id().cast_signed()))?)?
                .into();
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let kib = |field: &str| status.split_once(field)?.1.split_whitespace().next()?.parse().ok();
        Ok(Usage {
            samples: 1,
            cpu: Duration::saturating_sub(cpu, std::mem::replace(&mut self.cpu_counted, cpu)),
            resident_kib: kib("VmRSS:").unwrap_or(0),
            private_kib: kib("RssAnon:").unwrap_or(0),
        })
    }

    /// Lets each write the end of its recording, which a kill would lose.
    pub fn stop_all(mut daemons: Vec<Self>) {
        for daemon in &daemons {
            // It has not been waited for, so the id is still its own.
            let _ = kill(Pid::from_raw(daemon.child.id().cast_signed()), Signal::SIGTERM);
        }
        let asked = Instant::now();
        while asked.elapsed() < STOPPING && !daemons.is_empty() {
            std::thread::sleep(Duration::from_millis(5));
            daemons.retain_mut(|daemon| daemon.child.try_wait().is_ok_and(|it| it.is_none()));
        }
    }

    fn log_tail(&self) -> String {
        let len = self.log.metadata().map_or(0, |log| log.len());
        let mut tail = vec![0; len.min(LOG_TAIL_BYTES) as usize];
        let read = self.log.read_at(&mut tail, len.saturating_sub(LOG_TAIL_BYTES)).unwrap_or(0);
        String::from_utf8_lossy(&tail[..read]).trim().to_owned()
    }
}

fn isolate(network: &File) -> nix::Result<()> {
    const NONE: Option<&str> = None;
    prctl::set_pdeathsig(Signal::SIGKILL)?;
    setns(network, CloneFlags::CLONE_NEWNET)?;
    unshare(CloneFlags::CLONE_NEWNS)?;
    mount(NONE, "/", NONE, MsFlags::MS_REC | MsFlags::MS_PRIVATE, NONE)?;
    // libfaketime leaves files there, named after the process. Not every system has the folder.
    let _ = mount(Some("tmpfs"), "/dev/shm", Some("tmpfs"), MsFlags::empty(), NONE);
    mount(Some("tmpfs"), "/run", Some("tmpfs"), MsFlags::empty(), NONE)?;
    let key_file = open(KEY_FILE, OFlag::O_WRONLY | OFlag::O_CREAT, Mode::S_IRUSR)?;
    write(key_file, Scenario::KEY.as_bytes()).map(drop)
}

impl Drop for Daemon {
    fn drop(&mut self) {
        // It may have stopped already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
