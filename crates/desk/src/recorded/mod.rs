//! One flight as its nodes recorded it, on one clock: who took part, where they were, and who was the
//! ground station. Review tells its story, and replay flies it again.

mod clocks;
mod log;
mod member;
mod series;

use std::{
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};

pub use self::{clocks::utc, log::Log, member::Member, series::Series};

/// Logs with a longer pause between them are of different flights.
const LONGEST_PAUSE_S: f64 = 600.0;
const LONGEST_FLIGHT_S: f64 = 86_400.0;

#[derive(Debug)]
pub struct Flight {
    pub logs: Vec<Log>,
    /// Those with a log first, in the order given.
    pub members: Vec<Member>,
    /// The node that the paths lead to.
    pub ground: IpAddr,
    pub start_utc_s: Option<f64>,
    pub duration_s: f64,
    pub warnings: Vec<String>,
    /// The main address of each recorded interface.
    owners: BTreeMap<IpAddr, IpAddr>,
}

impl Flight {
    pub fn read(paths: &[PathBuf]) -> Result<Self> {
        let (mut logs, mut warnings) = log::read_all(paths)?;
        let (start_utc_s, unsure) = clocks::align(&mut logs);
        let duration_s = check_span(&logs)?;
        if !unsure.is_empty() {
            let files =
                Vec::from_iter(unsure.iter().map(|&it| logs[it].path.display().to_string()));
            warnings.push(format!(
                "only wall clocks line up {} with the rest, so times are as good as those",
                files.join(", ")
            ));
        }
        let owners = BTreeMap::from_iter(
            logs.iter().flat_map(|log| log.addresses.iter().map(|&it| (it, log.address()))),
        );

        // An earlier release names no nodes, and has only its routes to show them.
        let known = logs.iter().flat_map(|log| {
            log.nodes.keys().chain(log.routes.keys().filter(|_| log.nodes.is_empty()))
        });
        let known = BTreeSet::from_iter(known.filter(|it| !owners.contains_key(it)).copied());
        let mut seen = BTreeSet::new();
        let all = logs.iter().map(Log::address).filter(|&it| seen.insert(it)).chain(known);
        let members = Vec::from_iter(all.map(|address| Member::of(address, &logs)));
        let ground = likeliest_ground(&members, &logs).context("there is no node")?;
        Ok(Self { logs, members, ground, start_utc_s, duration_s, warnings, owners })
    }

    /// By name or by address.
    pub fn set_ground(&mut self, wanted: &str) -> Result<()> {
        let is_meant =
            |it: &&Member| it.name.as_deref() == Some(wanted) || wanted.parse() == Ok(it.address);
        let names = || Vec::from_iter(self.members.iter().take(12).map(Member::label)).join(", ");
        let found = self.members.iter().find(is_meant);
        self.ground = found
            .with_context(|| format!("no node is called {wanted:?}; there are {}", names()))?
            .address;
        Ok(())
    }

    pub fn member(&self, address: IpAddr) -> Option<&Member> {
        self.members.iter().find(|member| member.address == address)
    }

    pub fn label(&self, address: IpAddr) -> String {
        self.member(address).map_or_else(|| address.to_string(), Member::label)
    }

    /// The node that has this interface.
    pub fn owner(&self, address: IpAddr) -> IpAddr {
        self.owners.get(&address).copied().unwrap_or(address)
    }

    /// The logs that were running, each with its own time.
    pub fn logs_at(&self, t_s: f64) -> impl Iterator<Item = (&Log, f64)> {
        self.logs
            .iter()
            .filter(move |log| log.on_s().contains(&t_s))
            .map(move |log| (log, t_s - log.shift_s))
    }

    pub fn log_of(&self, node: IpAddr, t_s: f64) -> Option<(&Log, f64)> {
        self.logs_at(t_s).find(|(log, _)| log.address() == node)
    }

    /// The nodes that send a stream, with its usual rate.
    pub fn sources(&self) -> impl Iterator<Item = (&Member, f64)> {
        let others = self.members.iter().filter(|it| it.address != self.ground);
        others.filter_map(|member| Some((member, member.stream_kbps.filter(|&kbps| kbps > 0.0)?)))
    }
}

/// Gives the flight's length.
fn check_span(logs: &[Log]) -> Result<f64> {
    let mut in_order = Vec::from_iter(logs);
    in_order.sort_by(|a, b| a.on_s().start.total_cmp(&b.on_s().start));
    let mut end_s = 0.0;
    for log in in_order {
        let (name, pause_s) = (log.path.display(), log.on_s().start - end_s);
        ensure!(
            pause_s < LONGEST_PAUSE_S,
            "{name} starts {:.0} minutes after the others end; give the recordings of one flight",
            pause_s / 60.0
        );
        end_s = log.on_s().end.max(end_s);
        ensure!(
            end_s < LONGEST_FLIGHT_S,
            "{name} runs for over a day; give only the parts of the flight"
        );
    }
    Ok(end_s)
}

/// The node that takes in the most, or else one that an aircraft watches, or else the lowest that stayed put.
fn likeliest_ground(members: &[Member], logs: &[Log]) -> Option<IpAddr> {
    let is_watched =
        |member: &Member| logs.iter().any(|log| log.warnings.contains_key(&member.address));
    let rank = |member: &&Member| {
        let taken_kbps = member.stream_kbps.unwrap_or(0.0).min(0.0);
        let alt_m = member.track.all().first().and_then(|(_, fix)| fix.position.alt_m);
        // Heights that differ by less than a fix's error are alike.
        let height = alt_m.map_or(i64::MAX, |alt_m| (alt_m / 20.0).round() as i64);
        (taken_kbps as i64, member.has_flown(), !is_watched(member), height)
    };
    members.iter().min_by_key(rank).map(|member| member.address)
}
