//! A decoded message for people: a line for its header, and an indented one for each entry.

use std::fmt::{self, Display, Formatter};

use polsr_core::wire::{LinkCode, LinkType, NeighbourType, Quality};

use super::record::{BeaconRecord, Contents, Entry, Record};

impl Display for Record {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self { frame, time_s, source, name, kind, originator, seq, ttl, vtime, .. } = self;
        write!(f, "#{frame} {time_s:.3} s  {name} ({kind}) from {originator}")?;
        if source != originator {
            write!(f, " via {source}")?;
        }
        write!(f, "  seq {seq}  ttl {ttl}  valid {vtime} s")?;
        match &self.contents {
            Contents::Hello { htime, willingness, beacon, links } => {
                writeln!(f, "  every {htime} s  willingness {willingness}")?;
                beacon.iter().try_for_each(|beacon| writeln!(f, "    {beacon}"))?;
                links.iter().try_for_each(|block| {
                    block
                        .neighbors
                        .iter()
                        .try_for_each(|entry| writeln!(f, "    {entry}  {}", describe(block.code)))
                })
            }
            Contents::Tc { ansn, neighbors, .. } => {
                write!(f, "  ansn {ansn}")?;
                list(f, neighbors)
            }
            Contents::Mid { aliases: addresses } | Contents::Probe { asked: addresses } => {
                list(f, addresses)
            }
            Contents::Hna { networks } => {
                list(f, networks.iter().map(|[address, mask]| format!("{address}/{mask}")))
            }
            Contents::Load { load } => {
                let remark = if load.overloaded { ", overloaded" } else { "" };
                writeln!(f, "  busy {:.2}, sends {} kbit/s{remark}", load.busy, load.sent_kbps)
            }
            Contents::Report { report } => {
                let name = report.name.as_deref().map(polsr_text::names::printable);
                let place = report.position.map(|at| format!("at {:.6}, {:.6}", at.lat, at.lon));
                list(f, name.into_iter().chain(place))
            }
            Contents::Nothing {} => writeln!(f),
        }
    }
}

fn list(f: &mut Formatter, items: impl IntoIterator<Item = impl Display>) -> fmt::Result {
    writeln!(f)?;
    items.into_iter().try_for_each(|item| writeln!(f, "    {item}"))
}

fn describe(code: u8) -> &'static str {
    match LinkCode::from_byte(code).map(|code| (code.link, code.neighbour == NeighbourType::Mpr)) {
        Some((LinkType::Symmetric, true)) => "symmetric, MPR",
        Some((LinkType::Symmetric, false)) => "symmetric",
        Some((LinkType::Asymmetric, _)) => "asymmetric",
        Some((LinkType::Lost, _)) => "lost",
        Some((LinkType::Unspecified, true)) => "on another interface, MPR",
        Some((LinkType::Unspecified, false)) | None => "on another interface",
    }
}

impl Display for BeaconRecord {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self.beat {
            Some(beat) => write!(f, "beat {beat}")?,
            None => write!(f, "early")?,
        }
        let Some((position, age_s)) = self.position.zip(self.fix_age_s) else {
            return write!(f, "  no fix");
        };
        write!(f, "  at {:.7}, {:.7}", position.lat, position.lon)?;
        if let Some(alt_m) = position.alt_m {
            write!(f, ", {alt_m:.1} m")?;
        }
        if let Some(v) = self.velocity {
            write!(
                f,
                "  east {:.1}, north {:.1}, up {:.1} m/s",
                v.east_mps, v.north_mps, v.up_mps
            )?;
        }
        write!(f, "  {age_s:.2} s old")?;
        self.range_m.iter().try_for_each(|range_m| write!(f, "  range {range_m} m"))
    }
}

impl Display for Entry {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}", self.addr)?;
        // The first form is olsrd's etx_ffeth.
        if let Some([0, 0, lq, nlq] | [lq, nlq, _, _]) = self.lq_bytes {
            write!(
                f,
                "  lq {:.2}  nlq {:.2}",
                Quality::byte_to_ratio(lq),
                Quality::byte_to_ratio(nlq)
            )?;
        }
        self.weight.iter().try_for_each(|weight| write!(f, "  weight {weight:.2}"))?;
        self.cost.iter().try_for_each(|cost| write!(f, "  cost {cost:.2}"))
    }
}
