//! The two command lines. Results go to standard output; logs and errors go to standard error.

mod cell;
#[cfg(feature = "desk")]
mod desk;
mod init;
mod keygen;
mod logging;
mod manual;
mod metric;
mod polsrd;
mod status;

use std::{
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

use anyhow::Result;
use clap::Parser;
use polsr_text::names::printable;

use crate::daemon::log::Log;

/// Inspects a Predictive-OLSR mesh, and replays flights through it. The router itself is polsrd.
#[derive(Parser)]
#[command(name = "polsr", version)]
enum Command {
    Status(status::Args),
    Cell(cell::Args),
    #[cfg(feature = "desk")]
    #[command(flatten)]
    Desk(desk::Command),
    Keygen(keygen::Args),
    Init(init::Args),
    Manual(manual::Args),
}

/// The `polsr` program.
pub fn polsr() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Status(args) => status::run(&args),
        Command::Cell(args) => cell::run(&args),
        #[cfg(feature = "desk")]
        Command::Desk(command) => desk::run(command),
        Command::Keygen(args) => keygen::run(&args),
        Command::Init(args) => init::run(&args),
        Command::Manual(args) => manual::run(&args),
    };
    exit_code(outcome, io::stderr())
}

/// The `polsrd` program.
pub fn polsrd() -> ExitCode {
    exit_code(polsrd::run(&polsrd::Args::parse()), Log)
}

/// Unlike `print!`, this does not panic when the reader has gone.
fn print(result: impl Display) -> Result<()> {
    let mut output = io::BufWriter::new(io::stdout().lock());
    write!(output, "{result}").and_then(|()| output.flush()).map_err(|e| OutputError(e).into())
}

fn warn(warning: impl Display) {
    // With standard error gone, there is nobody to tell.
    let _ = writeln!(io::stderr(), "warning: {}", printable(&warning.to_string()));
}

#[derive(Debug, thiserror::Error)]
#[error("cannot write to standard output")]
struct OutputError(#[source] io::Error);

fn exit_code(outcome: Result<()>, mut errors: impl Write) -> ExitCode {
    // The log goes first, and there is nobody to tell if it cannot.
    let _ = Log.flush();
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    match error.downcast_ref() {
        // The reader, such as `head`, has all that it wants.
        Some(OutputError(cause)) if cause.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        _ => {
            let lines: Vec<_> = format!("{error:#}").lines().map(printable).collect();
            let _ = errors
                .write_all(format!("error: {}\n", lines.join("\n")).as_bytes())
                .and_then(|()| errors.flush());
            ExitCode::FAILURE
        }
    }
}
