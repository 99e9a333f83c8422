//! The two command lines.

mod cell;
#[cfg(feature = "desk")]
mod desk;
mod events;
mod init;
mod keygen;
mod logging;
mod manual;
mod metric;
mod output;
mod polsrd;
mod status;

use std::{io, process::ExitCode};

use clap::{CommandFactory, Parser};

use self::output::exit_code;
use crate::daemon::process::log::Log;

/// Inspects a Predictive-OLSR mesh, and replays flights through it. The router itself is polsrd.
#[derive(Parser)]
#[command(name = "polsr", version)]
enum Command {
    Status(status::Args),
    Events(events::Args),
    Cell(cell::Args),
    #[cfg(feature = "desk")]
    #[command(flatten)]
    Desk(Box<desk::Command>),
    Keygen(keygen::Args),
    Init(init::Args),
    Manual(manual::Args),
}

/// The `polsr` program.
pub fn polsr() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Status(args) => status::run(&args),
        Command::Events(args) => events::run(args),
        Command::Cell(args) => cell::run(&args),
        #[cfg(feature = "desk")]
        Command::Desk(command) => desk::run(*command),
        Command::Keygen(args) => keygen::run(&args),
        Command::Init(args) => init::run(&args),
        Command::Manual(args) => manual::run(&args, Command::command()),
    };
    exit_code(outcome, io::stderr())
}

/// The `polsrd` program.
pub fn polsrd() -> ExitCode {
    exit_code(polsrd::run(&polsrd::Args::parse()), Log)
}
