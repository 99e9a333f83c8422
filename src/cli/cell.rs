//! `polsr cell`: its flags, and the radios that the config names.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use polsr_core::auth::Keys;
use polsr_text::TomlFile;

use crate::{
    cell::{self, Radio},
    daemon::config::{Config, InterfaceConfig},
};

const EXAMPLES: &str = "\
Examples:
  sudo polsr cell -c configs/drone.toml    join once
  sudo polsr cell --keep                   what polsr-cell.service runs";

/// Put each radio in the Wi-Fi cell that polsrd's config names
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Config file, with an [interface.cell] table for each radio
    #[arg(short, long, value_name = "FILE", default_value = "/etc/polsr/polsrd.toml")]
    config: PathBuf,

    /// Stay, wait for adapters, and rejoin a radio that leaves its cell; SIGHUP reloads the file
    #[arg(long)]
    keep: bool,
}

pub fn run(Args { config, keep }: &Args) -> Result<()> {
    super::logging::start();
    let load = || load(config).map_err(|error| anyhow!(Keys::hide_in(&format!("{error:#}"))));
    if *keep {
        return cell::keep(load);
    }
    let radios = load()?;
    ensure!(
        !radios.is_empty(),
        "{} names no cell; add an [interface.cell] table with a mode, a name and a frequency_mhz",
        config.display()
    );
    cell::join(&radios)
}

fn load(path: &Path) -> Result<Vec<Radio>> {
    let config: Config = TomlFile::read(path)?.parse()?;
    config.check_interfaces().with_context(|| path.display().to_string())?;
    let radio = |InterfaceConfig { name, cell, .. }| Some(Radio { interface: name, cell: cell? });
    Ok(config.interfaces.into_iter().filter_map(radio).collect())
}
