//! How each kind of router is started.

use std::{
    env,
    ffi::OsString,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use nix::unistd::{AccessFlags, access};
use polsr_core::wire::Report;
use polsr_text::{names::printable, routing};

use super::{INTERFACE, KEY_FILE, Pace, RADIO_FEED};
use crate::sim::{
    FlowKind, NodeIndex, RouterKind, RouterSpec, Scenario, addresses, chatter::GROUP, wifi::Figures,
};

pub struct Launch {
    pub program: PathBuf,
    pub args: Vec<OsString>,
    /// Its standard input, so that there is no file to clear away.
    pub config: String,
}

/// Fails if a daemon that the routers need is not installed, or cannot keep to `pace`.
pub fn check_programs(scenario: &Scenario, routers: &[RouterSpec], pace: &Pace) -> Result<()> {
    for router in routers {
        for node in 0..scenario.nodes.len() {
            pace.check_program(&Launch::of(router.on(node), scenario, node, "")?.program)?;
        }
    }
    Ok(())
}

impl Launch {
    /// Has the source of a video watch its path, so that a recording tells when a pilot is warned.
    pub fn watch_sink(&mut self, scenario: &Scenario, node: NodeIndex) {
        let video = scenario.flows.iter().find(|it| it.from == node && it.kind == FlowKind::Video);
        if let Some(video) = video.filter(|_| is_our_release(scenario)) {
            let sink = addresses::of(video.to).to_string();
            self.args
                .extend(["--watch", &sink, "--reach-file", "/run/reach.json"].map(OsString::from));
        }
    }

    pub fn of(
        router: &RouterKind,
        scenario: &Scenario,
        node: NodeIndex,
        gps: &str,
    ) -> Result<Self> {
        let known = |name, args: &[&str], config| {
            Ok(Self {
                program: locate(name, scenario)?,
                args: args.iter().map(OsString::from).collect(),
                config,
            })
        };
        match router {
            RouterKind::Polsr(settings) => {
                let key_file = if scenario.keyed {
                    format!("key_file = '{KEY_FILE}'\n")
                } else {
                    String::new()
                };
                let has_figures =
                    scenario.radio.standard.is_some() && scenario.figures != Figures::Off;
                let radio = if has_figures {
                    format!("radio = 'udp://{RADIO_FEED}'\n")
                } else {
                    String::new()
                };
                let name = name_key(scenario, node);
                let (terrain, routing) = (terrain_keys(scenario)?, routing::to_table(settings)?);
                let multicast = match scenario.multicasts.is_empty() {
                    true => String::new(),
                    false => format!("multicast.groups = '{}'\n", GROUP.0),
                };
                let config =
                    format!("{name}{key_file}{radio}{terrain}{multicast}[routing]\n{routing}");
                known("polsrd", &["-i", INTERFACE, "--gps", gps, "-c", "/dev/stdin"], config)
            }
            RouterKind::Babeld => {
                let paper = ["-w", "-h", "0.5", "-H", "0.5"];
                known(
                    "babeld",
                    &[&paper[..], &["-c", "/dev/null", "-S", "/run/babel-state", INTERFACE]]
                        .concat(),
                    String::new(),
                )
            }
            RouterKind::Olsrd => {
                known("olsrd", &["-f", "/dev/stdin", "-nofork"], include_str!("olsrd.conf").into())
            }
            RouterKind::Command(template) => {
                let address = addresses::of(node).to_string();
                let fill = |text: &String| {
                    text.replace("{interface}", INTERFACE)
                        .replace("{address}", &address)
                        .replace("{gps}", gps)
                };
                let (program, args) =
                    template.command.split_first().context("a router's `command` is empty")?;
                let args = args.iter().map(|arg| fill(arg).into()).collect();
                Ok(Self {
                    program: locate(program, scenario)?,
                    args,
                    config: fill(&template.stdin),
                })
            }
            RouterKind::Family(family) => {
                bail!(
                    "--router {} exists only in simulation; use it with `polsr replay`",
                    family.name
                )
            }
            RouterKind::Oracle => bail!("--router oracle is no daemon; use it with `polsr replay`"),
        }
    }
}

/// Another `polsrd` than ours may lack the newer settings.
fn is_our_release(scenario: &Scenario) -> bool {
    !scenario.programs.contains_key("polsrd")
}

fn name_key(scenario: &Scenario, node: NodeIndex) -> String {
    let name = printable(&scenario.nodes[node].name);
    match name[..name.floor_char_boundary(Report::LONGEST_NAME)].trim() {
        name if name.is_empty() || !is_our_release(scenario) => String::new(),
        name => format!("name = {}\n", toml::Value::from(name)),
    }
}

/// Those of a daemon's config.
fn terrain_keys(scenario: &Scenario) -> Result<String> {
    let Some(land) = scenario.land.as_ref().filter(|_| scenario.terrain_aboard) else {
        return Ok(String::new());
    };
    let folder =
        land.folder.as_ref().context("a real daemon can have only tiles aboard, not hills")?;
    let folder = toml::Value::try_from(std::path::absolute(folder)?)?;
    Ok(format!("terrain = {folder}\nfrequency_mhz = {:?}\n", land.frequency_mhz))
}

/// Looks in the scenario's `[programs]`, or else beside this program and on the PATH.
fn locate(name: &str, scenario: &Scenario) -> Result<PathBuf> {
    let is_program = |path: &PathBuf| path.is_file() && access(path, AccessFlags::X_OK).is_ok();
    let chosen = scenario
        .programs
        .get(name)
        .map(PathBuf::as_path)
        .or(name.contains('/').then(|| Path::new(name)));
    if let Some(chosen) = chosen {
        let path = std::path::absolute(scenario.folder.join(chosen)).ok().filter(is_program);
        return path.with_context(|| {
            format!("{} is not a program; correct the scenario's path", chosen.display())
        });
    }
    let beside_us = env::current_exe().ok().and_then(|path| path.parent().map(Path::to_owned));
    let on_path = env::var_os("PATH").unwrap_or_default();
    let folders =
        beside_us.into_iter().chain(env::split_paths(&on_path)).chain(["/usr/sbin".into()]);
    folders.map(|folder| folder.join(name)).find(is_program).with_context(|| {
        let remedy = if name == "polsrd" { "build it with `cargo build --release`" } else { "install it" };
        format!("cannot find {name} on the PATH; {remedy}, or give its path in the scenario's [programs] table")
    })
}
