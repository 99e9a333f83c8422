//! A background program, which is killed when it is dropped.

use std::{
    fs::{self, File},
    os::unix::process::CommandExt,
    path::PathBuf,
    process::{Child, Command, ExitStatus},
    thread,
};

use nix::{
    sys::{
        ptrace,
        signal::{SigHandler, Signal, kill, signal},
        wait::{WaitPidFlag, WaitStatus, waitpid},
    },
    unistd::Pid,
};

use crate::{wait_for, wait_until};

pub struct Process {
    child: Child,
    log: PathBuf,
}

impl Process {
    /// Both of its outputs go to the file `log`.
    pub fn start(command: &mut Command, log: PathBuf) -> Self {
        let file = File::create(&log).unwrap();
        // A shell's background job ignores SIGINT, and would pass that on.
        // SAFETY: the closure makes one system call, which installs no handler.
        unsafe { command.pre_exec(|| Ok(signal(Signal::SIGINT, SigHandler::SigDfl).map(drop)?)) };
        let child = command.stdout(file.try_clone().unwrap()).stderr(file).spawn();
        let child = child
            .unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
        Self { child, log }
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.log).unwrap_or_default()).into_owned()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id().cast_signed()), signal).unwrap();
    }

    /// Holds one of its threads still, as a call that never returns would, until the process has
    /// exited. `meanwhile` must bring that about.
    pub fn freeze_thread(&self, name: &str, meanwhile: impl FnOnce()) {
        let threads = format!("/proc/{}/task", self.child.id());
        let thread = wait_for("the thread", || {
            let mut all = fs::read_dir(&threads).unwrap().flatten();
            let named = all.find(|thread| {
                fs::read_to_string(thread.path().join("comm")).is_ok_and(|comm| comm.trim() == name)
            });
            named?.file_name().to_str()?.parse().ok().map(Pid::from_raw)
        });
        ptrace::seize(thread, ptrace::Options::empty()).unwrap();
        ptrace::interrupt(thread).unwrap();
        waitpid(thread, Some(WaitPidFlag::__WALL)).unwrap();
        let _thaw = Thaw(thread);
        meanwhile();
        wait_until("the process to exit", || {
            let status = waitpid(thread, Some(WaitPidFlag::__WALL | WaitPidFlag::WNOHANG));
            matches!(status.unwrap(), WaitStatus::Exited(..) | WaitStatus::Signaled(..))
        });
    }

    /// User and system time so far.
    pub fn cpu(&self) -> std::time::Duration {
        nix::time::clock_getcpuclockid(Pid::from_raw(self.child.id().cast_signed()))
            .unwrap()
            .now()
            .unwrap()
            .into()
    }

    /// The most memory that it has ever had resident.
    pub fn peak_memory_kb(&self) -> u64 {
        self.status_number("VmHWM:")
    }

    /// How often its first thread has gone to sleep.
    pub fn sleeps(&self) -> u64 {
        self.status_number("\nvoluntary_ctxt_switches:")
    }

    fn status_number(&self, label: &str) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        status.split_once(label).unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    }

    pub fn wait(&mut self) -> ExitStatus {
        wait_for("a process to exit", || self.child.try_wait().unwrap())
    }

    /// Sends SIGTERM and waits.
    pub fn stop(&mut self) -> ExitStatus {
        self.signal(Signal::SIGTERM);
        self.wait()
    }
}

/// Lets a frozen thread go if a test fails, since a process cannot be reaped while one is traced.
struct Thaw(Pid);

impl Drop for Thaw {
    fn drop(&mut self) {
        // It has gone, if all went well.
        let _ = ptrace::detach(self.0, None);
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // It may have exited already.
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("--- {}\n{}", self.log.display(), self.log());
        }
    }
}
