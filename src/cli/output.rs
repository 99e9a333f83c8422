//! Results go to standard output; warnings and errors go to standard error.

use std::{
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

use anyhow::Result;
use polsr_text::names::printable;

use crate::daemon::process::log::Log;

/// Unlike `print!`, this does not panic when the reader has gone.
pub fn print(result: impl Display) -> Result<()> {
    let mut output = io::BufWriter::new(io::stdout().lock());
    write!(output, "{result}").and_then(|()| output.flush()).map_err(|e| OutputError(e).into())
}

pub fn warn(warning: impl Display) {
    // With standard error gone, there is nobody to tell.
    let _ = writeln!(io::stderr(), "warning: {}", printable(&warning.to_string()));
}

#[derive(Debug, thiserror::Error)]
#[error("cannot write to standard output")]
struct OutputError(#[source] io::Error);

/// All went well, and the answer is no. It has an exit status of its own.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Shortfall(String);

#[cfg(feature = "desk")]
impl Shortfall {
    pub fn check(reason: Option<String>) -> Result<()> {
        reason.map_or(Ok(()), |reason| Err(Self(reason).into()))
    }
}

pub fn exit_code(outcome: Result<()>, mut errors: impl Write) -> ExitCode {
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
            if error.is::<Shortfall>() { ExitCode::from(3) } else { ExitCode::FAILURE }
        }
    }
}
