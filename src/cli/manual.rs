//! `polsr manual`: makes man pages and shell completions from the two command lines.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::{
    Man,
    roff::{Roff, roman},
};

/// Install man pages, and completions for bash, fish and zsh
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sudo polsr manual /usr/local/share")]
pub struct Args {
    /// The folder that holds man/, such as /usr/local/share or ~/.local/share
    #[arg(value_name = "FOLDER", value_hint = clap::ValueHint::DirPath)]
    share: PathBuf,
}

pub fn run(args: &Args, polsr: Command) -> Result<()> {
    for (program, section) in [(polsr, 1), (super::polsrd::Args::command(), 8)] {
        let name = program.get_name().to_owned();
        let mut program = program.disable_help_subcommand(true);
        for (shell, path) in [
            (Shell::Bash, format!("bash-completion/completions/{name}")),
            (Shell::Fish, format!("fish/vendor_completions.d/{name}.fish")),
            (Shell::Zsh, format!("zsh/site-functions/_{name}")),
        ] {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut program, &name, &mut script);
            write(&args.share.join(path), &script)?;
        }
        for command in std::iter::once(&program).chain(program.get_subcommands()) {
            let title = command.get_display_name().unwrap_or(&name);
            let path = args.share.join(format!("man/man{section}/{title}.{section}"));
            write(&path, &man_page(command, title, section)?)?;
        }
    }
    Ok(())
}

fn man_page(command: &Command, title: &str, section: u8) -> Result<Vec<u8>> {
    let mut page = Vec::new();
    Man::new(command.clone().after_help(None))
        .title(title.to_uppercase())
        .section(section.to_string())
        .source(concat!("polsr ", env!("CARGO_PKG_VERSION")))
        .render(&mut page)?;

    // clap_mangen would run the examples together, under the heading EXTRA.
    if let Some(help) = command.get_after_help().map(ToString::to_string) {
        let mut examples = Roff::new();
        examples.control("SH", ["EXAMPLES"]).control("nf", []);
        for line in help.lines().skip_while(|line| line.starts_with("Example")) {
            examples.text([roman(line.trim_start())]);
        }
        examples.control("fi", []).to_writer(&mut page)?;
    }
    Ok(page)
}

fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let written =
        path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, bytes));
    written.with_context(|| {
        format!("cannot write {}; use sudo, or name another folder", path.display())
    })
}
