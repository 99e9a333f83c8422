//! The tool that goes with the router.

fn main() -> std::process::ExitCode {
    polsr::polsr()
}
