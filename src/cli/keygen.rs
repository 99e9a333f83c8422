//! `polsr keygen`: makes a key for a mesh.

use anyhow::Result;

use crate::daemon::config::key_file;

/// Print a new key for `polsrd --key-file`
#[derive(clap::Args)]
#[command(after_help = "Example:\n  (umask 077; polsr keygen > mesh.key)")]
pub struct Args {}

pub fn run(_: &Args) -> Result<()> {
    super::output::print(format_args!("{}\n", key_file::generate()?))
}
