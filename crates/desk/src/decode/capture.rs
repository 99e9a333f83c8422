//! Finds OLSR's datagrams in a pcap or pcapng file.

use std::{
    fs::File,
    io::{BufRead, BufReader},
    net::IpAddr,
    path::Path,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail};
use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket, TransportSlice};
use pcap_file::{
    DataLink,
    pcap::PcapReader,
    pcapng::{Block, PcapNgReader},
};
use polsr_core::wire::PORT;

const PCAPNG_MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];

/// A UDP datagram to or from OLSR's port.
#[derive(Debug)]
pub struct Datagram {
    /// Counted from 1 over all of the capture's frames, as Wireshark does.
    pub frame: u64,
    /// Since the first frame.
    pub time: Duration,
    pub source: IpAddr,
    pub payload: Vec<u8>,
}

pub struct Capture {
    reader: Reader,
    frames: u64,
    first_timestamp: Option<Duration>,
}

enum Reader {
    Pcap(PcapReader<BufReader<File>>),
    PcapNg(PcapNgReader<BufReader<File>>),
}

struct Frame {
    link: DataLink,
    timestamp: Duration,
    bytes: Vec<u8>,
}

impl Capture {
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = || format!("cannot read {}", path.display());
        let mut file = BufReader::new(File::open(path).with_context(unreadable)?);
        let reader = if file.fill_buf().with_context(unreadable)?.starts_with(&PCAPNG_MAGIC) {
            PcapNgReader::new(file).ok().map(Reader::PcapNg)
        } else {
            PcapReader::new(file).ok().map(Reader::Pcap)
        };
        let reader = reader.with_context(|| {
            let remedy = "record one with `tcpdump -i wlan0 -w mesh.pcap udp port 698`";
            format!("{} is not a pcap or pcapng capture; {remedy}", path.display())
        })?;
        Ok(Self { reader, frames: 0, first_timestamp: None })
    }

    /// The next datagram on OLSR's port, or `None` at the end of the file.
    pub fn next_datagram(&mut self) -> Result<Option<Datagram>> {
        loop {
            let Some(frame) = self.reader.next_frame() else { return Ok(None) };
            let frame = frame
                .map_err(|_| anyhow!("it is cut off or damaged after frame {}", self.frames))?;
            self.frames += 1;
            let start = *self.first_timestamp.get_or_insert(frame.timestamp);

            let Some(packet) = frame.network_layer()? else { continue };
            let source = match &packet.net {
                Some(LaxNetSlice::Ipv4(ip)) => ip.header().source_addr().into(),
                Some(LaxNetSlice::Ipv6(ip)) => ip.header().source_addr().into(),
                _ => continue,
            };
            if let Some(TransportSlice::Udp(udp)) = &packet.transport
                && (udp.destination_port() == PORT || udp.source_port() == PORT)
            {
                let time = frame.timestamp.saturating_sub(start);
                return Ok(Some(Datagram {
                    frame: self.frames,
                    time,
                    source,
                    payload: udp.payload().to_vec(),
                }));
            }
        }
    }
}

impl Reader {
    fn next_frame(&mut self) -> Option<Result<Frame>> {
        match self {
            Self::Pcap(reader) => {
                let link = reader.header().datalink;
                Some(reader.next_packet()?.map_err(Into::into).map(|packet| Frame {
                    link,
                    timestamp: packet.timestamp(),
                    bytes: packet.data().to_vec(),
                }))
            }
            Self::PcapNg(reader) => loop {
                let (interface, timestamp, bytes, state) = match reader.next_block()? {
                    Ok((Block::EnhancedPacket(p), state)) => {
                        (p.interface_id, p.timestamp, p.data, state)
                    }
                    Ok((Block::SimplePacket(p), state)) => (0, Duration::ZERO, p.data, state),
                    Ok(_) => continue,
                    Err(error) => return Some(Err(error.into())),
                };
                let interface =
                    state.interfaces().get(interface as usize).context("unknown interface");
                return Some(interface.map(|i| Frame {
                    link: i.linktype,
                    timestamp,
                    bytes: bytes.into_owned(),
                }));
            },
        }
    }
}

impl Frame {
    /// `None` for a frame that is too short to say.
    fn network_layer(&self) -> Result<Option<LaxSlicedPacket<'_>>> {
        // Linux's "cooked" headers, from `tcpdump -i any`, hold the EtherType at a fixed place.
        let cooked = |type_at: usize, header_len: usize| {
            let ether_type = u16::from_be_bytes(*self.bytes.get(type_at..)?.first_chunk()?);
            Some(LaxSlicedPacket::from_ether_type(
                EtherType(ether_type),
                self.bytes.get(header_len..)?,
            ))
        };
        Ok(match self.link {
            DataLink::ETHERNET => LaxSlicedPacket::from_ethernet(&self.bytes).ok(),
            DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => {
                LaxSlicedPacket::from_ip(&self.bytes).ok()
            }
            DataLink::LINUX_SLL => cooked(14, 16),
            DataLink::LINUX_SLL2 => cooked(0, 20),
            other => bail!(
                "its link type, {other:?}, is not supported; capture on the mesh interface itself, not in monitor mode"
            ),
        })
    }
}
