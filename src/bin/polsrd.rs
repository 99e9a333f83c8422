//! The routing daemon.

fn main() -> std::process::ExitCode {
    polsr::polsrd()
}
