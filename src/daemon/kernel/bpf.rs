//! Classic BPF programs that pick out Ethernet frames, for tc and for packet sockets alike.

use std::net::IpAddr;

use nix::libc::{
    BPF_ABS, BPF_B, BPF_H, BPF_IND, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_LDX, BPF_MSH, BPF_RET,
    BPF_W, ETH_P_IP, ETH_P_IPV6, IPPROTO_FRAGMENT, IPPROTO_UDP, SKF_AD_MARK, SKF_AD_OFF,
};
use polsr_core::multicast::Group;
use socket2::SockFilter;

/// Places in a frame.
const ETHERTYPE: u32 = 12;
const IP: u32 = 14;
const IPV4_FRAGMENT: u32 = IP + 6;
const IPV4_PROTOCOL: u32 = IP + 9;
const IPV4_DESTINATION: u32 = IP + 16;
const IPV6_NEXT_HEADER: u32 = IP + 6;
const IPV6_DESTINATION: u32 = IP + 24;
const IPV6_PAYLOAD: u32 = IP + 40;
const UDP_PORT: u32 = 2;
const MARK: u32 = (SKF_AD_OFF + SKF_AD_MARK).cast_unsigned();

/// Each instruction is a code, how far to jump if a test fails, and a value.
#[derive(Debug, Default)]
pub struct Program(Vec<(u32, u8, u32)>);

#[derive(Clone, Copy)]
enum Test {
    /// The field of this size, at this place, has this value.
    Is(u32, u32, u32),
    IsLaterIpv4Fragment,
    HasIpv4Port(u16),
}

impl Program {
    /// A frame that passes all these tests is taken, or else refused. The others go on.
    fn rule(&mut self, tests: &[Test], is_taken: bool) {
        let mut rule = vec![(BPF_RET, 0, if is_taken { u32::MAX } else { 0 })];
        for test in tests.iter().rev() {
            let (to_end, equals) = (rule.len() as u8, BPF_JMP | BPF_JEQ);
            match *test {
                Test::Is(size, at, value) => {
                    rule.extend([(equals, to_end, value), (BPF_LD | size | BPF_ABS, 0, at)])
                }
                Test::IsLaterIpv4Fragment => rule.extend([
                    (BPF_JMP | BPF_JSET, to_end, 0x1fff),
                    (BPF_LD | BPF_H | BPF_ABS, 0, IPV4_FRAGMENT),
                ]),
                Test::HasIpv4Port(port) => rule.extend([
                    (equals, to_end, port.into()),
                    (BPF_LD | BPF_H | BPF_IND, 0, IP + UDP_PORT),
                    (BPF_LDX | BPF_B | BPF_MSH, 0, IP),
                ]),
            }
        }
        self.0.extend(rule.into_iter().rev());
    }

    fn take_group(&mut self, group: &Group) {
        let udp = IPPROTO_UDP as u32;
        let (common, kinds) = match group.address {
            IpAddr::V4(address) => {
                let addressee = match group.is_broadcast() {
                    true => Test::Is(BPF_W, 0, u32::MAX),
                    false => Test::Is(BPF_W, IPV4_DESTINATION, address.to_bits()),
                };
                let is_ipv4 = Test::Is(BPF_H, ETHERTYPE, ETH_P_IP as u32);
                let whole = Vec::from_iter(group.port.map(Test::HasIpv4Port));
                let common = vec![is_ipv4, addressee, Test::Is(BPF_B, IPV4_PROTOCOL, udp)];
                (common, [vec![Test::IsLaterIpv4Fragment], whole])
            }
            IpAddr::V6(address) => {
                let word = |n: u32| (address.to_bits() >> (96 - 32 * n)) as u32;
                let mut common = vec![Test::Is(BPF_H, ETHERTYPE, ETH_P_IPV6 as u32)];
                common.extend((0..4).map(|n| Test::Is(BPF_W, IPV6_DESTINATION + 4 * n, word(n))));
                let mut whole = vec![Test::Is(BPF_B, IPV6_NEXT_HEADER, udp)];
                whole.extend(
                    group.port.map(|it| Test::Is(BPF_H, IPV6_PAYLOAD + UDP_PORT, it.into())),
                );
                let is_fragment = Test::Is(BPF_B, IPV6_NEXT_HEADER, IPPROTO_FRAGMENT as u32);
                (common, [vec![is_fragment, Test::Is(BPF_B, IPV6_PAYLOAD, udp)], whole])
            }
        };
        kinds.into_iter().for_each(|kind| self.rule(&[&common[..], &kind].concat(), true));
    }

    /// Takes the frames of an EtherType too.
    pub fn or_of_type(mut self, ethertype: u16) -> Self {
        let rest = std::mem::take(&mut self.0);
        self.rule(&[Test::Is(BPF_H, ETHERTYPE, ethertype.into())], true);
        self.0.extend(rest);
        self
    }

    pub fn len(&self) -> u16 {
        self.0.len() as u16
    }

    pub fn to_filter(&self) -> Vec<SockFilter> {
        self.0.iter().map(|&(code, if_not, k)| SockFilter::new(code as u16, 0, if_not, k)).collect()
    }

    /// As `sock_filter`s.
    pub fn to_bytes(&self) -> Vec<u8> {
        let bytes = |&(code, if_not, k): &(u32, u8, u32)| {
            [&(code as u16).to_ne_bytes()[..], &[0, if_not], &k.to_ne_bytes()].concat()
        };
        self.0.iter().flat_map(bytes).collect()
    }
}

/// The groups' datagrams, unless they have a mark. That takes in some fragments for other ports.
pub fn for_groups(groups: &[Group], unless_mark: u32) -> Program {
    let mut program = Program::default();
    program.rule(&[Test::Is(BPF_W, MARK, unless_mark)], false);
    groups.iter().for_each(|group| program.take_group(group));
    program.rule(&[], false);
    program
}

pub fn marked(mark: u32) -> Program {
    let mut program = Program::default();
    program.rule(&[Test::Is(BPF_W, MARK, mark)], true);
    program.rule(&[], false);
    program
}
