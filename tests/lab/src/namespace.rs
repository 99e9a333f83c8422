//! One network namespace, kept alive by a file descriptor.

use std::{
    ffi::OsStr,
    fs::File,
    os::{
        fd::{AsRawFd, BorrowedFd},
        unix::process::CommandExt,
    },
    process::{Command, Stdio},
    thread,
};

use nix::{
    sched::{CloneFlags, setns, unshare},
    sys::{prctl, signal::Signal},
};

pub struct Namespace(File);

impl Namespace {
    pub fn create() -> Self {
        let maker = thread::spawn(|| {
            unshare(CloneFlags::CLONE_NEWNET)
                .expect("making a network namespace needs root; use tests/run");
            File::open("/proc/thread-self/ns/net").unwrap()
        });
        let namespace = Self(maker.join().unwrap());
        namespace.sh("ip link set lo up");
        namespace
    }

    /// A name for it that `ip` takes.
    pub fn path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.0.as_raw_fd())
    }

    /// A command that runs inside, and dies with the thread that starts it.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let namespace = self.0.as_raw_fd();
        let mut command = Command::new(program);
        command.stdin(Stdio::null());
        // SAFETY: the closure only makes system calls, on a descriptor that the child inherits.
        unsafe {
            command.pre_exec(move || {
                setns(BorrowedFd::borrow_raw(namespace), CloneFlags::CLONE_NEWNET)?;
                Ok(prctl::set_pdeathsig(Signal::SIGKILL)?)
            })
        };
        command
    }

    /// What a script prints, or `Err` with its complaint.
    pub fn try_sh(&self, script: &str) -> Result<String, String> {
        let output = self.command("sh").args(["-ec", script]).output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
    }

    #[track_caller]
    pub fn sh(&self, script: &str) -> String {
        self.try_sh(script).unwrap_or_else(|complaint| panic!("`{script}` failed: {complaint}"))
    }

    /// Runs `job` inside. A socket that it opens stays there.
    pub fn enter<T: Send>(&self, job: impl FnOnce() -> T + Send) -> T {
        let inside = || {
            setns(&self.0, CloneFlags::CLONE_NEWNET).unwrap();
            job()
        };
        thread::scope(|scope| scope.spawn(inside).join().unwrap())
    }
}
