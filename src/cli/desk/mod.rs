//! The commands that need the desk.

mod decode;
mod emulate;
mod fit;
mod flight;
mod map;
mod medium;
mod place;
mod profile;
mod progress;
mod replay;
mod results;
mod review;
mod track;
mod tune;

use anyhow::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    Map(map::Args),
    Review(review::Args),
    Track(track::Args),
    Replay(replay::Args),
    Place(place::Args),
    Emulate(emulate::Args),
    Profile(profile::Args),
    Fit(fit::Args),
    Tune(tune::Args),
    Decode(decode::Args),
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Map(args) => map::run(args),
        Command::Review(args) => review::run(&args),
        Command::Track(args) => track::run(&args),
        Command::Replay(args) => replay::run(&args),
        Command::Place(args) => place::run(&args),
        Command::Emulate(args) => emulate::run(&args),
        Command::Profile(args) => profile::run(&args),
        Command::Fit(args) => fit::run(&args),
        Command::Tune(args) => tune::run(&args),
        Command::Decode(args) => decode::run(&args),
    }
}
