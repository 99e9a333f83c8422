//! One decoded message. The field names are the keys of `polsr decode --json`.

use std::net::IpAddr;

use polsr_api::{Position, Velocity};
use polsr_core::{
    metric::{Cost, LinkPrice},
    wire::{
        Beacon, Body, Family, Hello, HelloEntry, Load, Malformed, Message, Packet, Report, Seq, Tc,
        TcEntry,
    },
};
use serde::Serialize;

use super::Datagram;

#[derive(Debug, Serialize)]
pub struct Record {
    pub frame: u64,
    pub time_s: f64,
    /// Who sent or relayed it.
    pub source: IpAddr,
    pub packet_seq: u16,
    #[serde(rename = "type")]
    pub kind: u8,
    pub name: &'static str,
    pub vtime: f64,
    pub size: usize,
    pub originator: IpAddr,
    pub ttl: u8,
    pub hops: u8,
    pub seq: u16,
    #[serde(flatten)]
    pub contents: Contents,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Contents {
    Hello {
        htime: f64,
        willingness: u8,
        #[serde(skip_serializing_if = "Option::is_none")]
        beacon: Option<BeaconRecord>,
        links: Vec<LinkBlock>,
    },
    Tc {
        ansn: u16,
        borders: [u8; 2],
        neighbors: Vec<Entry>,
    },
    Mid {
        aliases: Vec<IpAddr>,
    },
    /// Each network is an address and a netmask.
    Hna {
        networks: Vec<[IpAddr; 2]>,
    },
    Probe {
        asked: Vec<IpAddr>,
    },
    Load {
        load: LoadRecord,
    },
    Report {
        report: ReportRecord,
    },
    Nothing {},
}

#[derive(Debug, Serialize)]
pub struct ReportRecord {
    pub name: Option<String>,
    pub position: Option<Position>,
    pub velocity: Option<Velocity>,
    pub stream_kbps: i32,
    pub reach_m: Option<u16>,
}

#[derive(Debug, Serialize)]
pub struct LoadRecord {
    pub busy: f64,
    pub sending: f64,
    pub source: bool,
    pub overloaded: bool,
    pub sent_kbps: u32,
    pub limit_kbps: Option<u32>,
}

#[derive(Debug, Serialize)]
pub struct BeaconRecord {
    pub beat: Option<u8>,
    pub position: Option<Position>,
    pub velocity: Option<Velocity>,
    pub fix_age_s: Option<f64>,
    pub range_m: Option<u32>,
    pub takes_turns: bool,
}

#[derive(Debug, Serialize)]
pub struct LinkBlock {
    pub code: u8,
    pub neighbors: Vec<Entry>,
}

#[derive(Debug, Serialize)]
pub struct Entry {
    pub addr: IpAddr,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lq_bytes: Option<[u8; 4]>,
    /// What the spare bytes say in a TC, unless they are zero.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<f64>,
    /// What they say in a HELLO with a beacon, unless they are zero.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
}

impl Datagram {
    /// Each message, or what is wrong with it. A fault in the framing is the only item.
    pub fn records(&self) -> Vec<Result<Record, Malformed>> {
        match Packet::parse(&self.payload, Family::of(self.source)) {
            Ok(packet) => {
                packet.messages().map(|message| Record::new(self, packet.seq, &message)).collect()
            }
            Err(fault) => vec![Err(fault)],
        }
    }
}

impl Record {
    pub(super) fn new(
        datagram: &Datagram,
        packet_seq: Seq,
        message: &Message,
    ) -> Result<Self, Malformed> {
        let (name, contents) = match message.parse_body()? {
            Body::Hello(hello) => ("LQ_HELLO", hello_contents(&hello, true)),
            Body::HopCountHello(hello) => ("HELLO", hello_contents(&hello, false)),
            Body::Tc(tc) => ("LQ_TC", tc_contents(&tc, true)),
            Body::HopCountTc(tc) => ("TC", tc_contents(&tc, false)),
            Body::Mid(aliases) => ("MID", Contents::Mid { aliases }),
            Body::Hna(networks) => (
                "HNA",
                Contents::Hna {
                    networks: networks.iter().map(|n| [n.address, n.netmask]).collect(),
                },
            ),
            Body::MixedMesh => ("MIXED_MESH", Contents::Nothing {}),
            Body::Probe(asked) => ("PROBE", Contents::Probe { asked }),
            Body::Unknown { kind: Body::SEAL, .. } => ("SEAL", Contents::Nothing {}),
            Body::Unknown { kind: Body::CHALLENGE, .. } => ("CHALLENGE", Contents::Nothing {}),
            Body::Unknown { kind: Body::RESPONSE, .. } => ("RESPONSE", Contents::Nothing {}),
            Body::Unknown { kind: Body::LOAD, bytes } => {
                let Load { busy, sending, is_source, is_overloaded, sent_kbps, limit_kbps } =
                    Load::read(&bytes).ok_or(Malformed::Truncated)?;
                let (source, overloaded) = (is_source, is_overloaded);
                let load = LoadRecord { busy, sending, source, overloaded, sent_kbps, limit_kbps };
                ("LOAD", Contents::Load { load })
            }
            Body::Unknown { kind: Body::REPORT, bytes } => {
                let Report { name, fix, stream_kbps, reach_m, .. } = Report::read(&bytes)?;
                let report = ReportRecord {
                    name: Some(name).filter(|name| !name.is_empty()),
                    position: fix.map(|aged| aged.fix.position),
                    velocity: fix.and_then(|aged| aged.fix.velocity),
                    stream_kbps,
                    reach_m: reach_m.map(u16::from),
                };
                ("REPORT", Contents::Report { report })
            }
            Body::Unknown { .. } => ("UNKNOWN", Contents::Nothing {}),
        };
        let header = message.header;
        Ok(Self {
            frame: datagram.frame,
            time_s: datagram.time.as_secs_f64(),
            source: datagram.source,
            packet_seq: packet_seq.0,
            kind: message.kind,
            name,
            vtime: header.vtime.duration().as_secs_f64(),
            size: message.size(),
            originator: header.originator,
            ttl: header.ttl,
            hops: header.hops,
            seq: header.seq.0,
            contents,
        })
    }
}

fn hello_contents(hello: &Hello, with_quality: bool) -> Contents {
    let entry = |entry: &HelloEntry| Entry {
        addr: entry.address,
        lq_bytes: with_quality.then(|| entry.quality.to_bytes()),
        weight: None,
        cost: hello.beacon.and(Cost::from_hello(entry.quality.spare)).map(Cost::value),
    };
    let beacon = |Beacon { beat, fix, takes_turns, .. }| BeaconRecord {
        takes_turns,
        beat,
        position: fix.map(|aged| aged.fix.position),
        velocity: fix.and_then(|aged| aged.fix.velocity),
        fix_age_s: fix.map(|aged| aged.age.as_secs_f64()),
        range_m: fix.and_then(|aged| aged.range_m).map(u32::from),
    };
    Contents::Hello {
        htime: hello.htime.duration().as_secs_f64(),
        willingness: hello.willingness,
        beacon: hello.beacon.map(beacon),
        links: (hello.blocks())
            .map(|(code, entries)| LinkBlock {
                code: code.to_byte(),
                neighbors: entries.iter().map(entry).collect(),
            })
            .collect(),
    }
}

fn tc_contents(tc: &Tc, with_quality: bool) -> Contents {
    let entry = |&TcEntry { address, quality }| Entry {
        addr: address,
        lq_bytes: with_quality.then(|| quality.to_bytes()),
        // Under olsrd's etx_ffeth, lq is zero and the spare bytes are no weight.
        weight: (quality.spare != 0 && quality.lq != 0).then(|| LinkPrice::weight_in(quality)),
        cost: None,
    };
    Contents::Tc {
        ansn: tc.ansn.0,
        borders: tc.borders,
        neighbors: tc.entries.iter().map(entry).collect(),
    }
}
