//! Which addresses and prefixes a mesh may route to.

use std::net::IpAddr;

use ipnet::IpNet;

/// Orders the addresses of one family as they order themselves, in a tenth of the instructions.
pub fn rank(address: IpAddr) -> u128 {
    const MAPPED_IPV4: u128 = 0xffff << 32;
    match address {
        IpAddr::V4(address) => MAPPED_IPV4 | u128::from(address.to_bits()),
        IpAddr::V6(address) => address.to_bits(),
    }
}

/// Whether a node could have `address`.
pub fn is_unicast(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => !matches!(address.octets(), [0 | 127 | 224..=255, ..]),
        IpAddr::V6(address) => {
            !(address.is_unspecified()
                || address.is_loopback()
                || address.is_multicast()
                || address.is_unicast_link_local()
                || address.to_ipv4_mapped().is_some())
        }
    }
}

/// Whether whoever announces `network` leads to `address`. A default route does not lead to a private
/// address, which is likelier a node of the mesh that has gone.
pub fn leads_to(network: IpNet, address: IpAddr) -> bool {
    let is_private = match address {
        IpAddr::V4(address) => address.is_private() || address.is_link_local(),
        IpAddr::V6(address) => address.is_unique_local(),
    };
    network.contains(&address) && !(is_private && is_default_route(network))
}

/// Says why `prefix` may not be announced, if it may not.
pub fn check_prefix(prefix: IpNet) -> Result<(), &'static str> {
    if prefix != prefix.trunc() {
        Err("it has address bits set beyond its length")
    } else if is_unicast(prefix.network()) || is_default_route(prefix) || is_mapped_ipv4(prefix) {
        Ok(())
    } else {
        Err("it is a loopback, multicast or reserved range")
    }
}

/// The default route, or a part of it such as 0.0.0.0/1, which VPNs use to outrank it.
fn is_default_route(prefix: IpNet) -> bool {
    prefix.network().is_unspecified() && prefix.prefix_len() < 8
}

/// How an IPv6 mesh of olsrd's announces IPv4 networks and gateways, which it tunnels to.
fn is_mapped_ipv4(prefix: IpNet) -> bool {
    matches!(prefix, IpNet::V6(prefix) if prefix.network().to_ipv4_mapped().is_some())
}

/// The operator's choice of which announced networks to route to.
///
/// An entry matches every prefix inside it, except that a /0 matches only the default route.
#[derive(Debug, Clone, Default)]
pub struct PrefixFilter {
    /// `None` accepts everything.
    pub accept: Option<Vec<IpNet>>,
    pub reject: Vec<IpNet>,
}

impl PrefixFilter {
    pub fn accepts(&self, prefix: IpNet) -> bool {
        let matches =
            |entry: &IpNet| *entry == prefix || entry.prefix_len() > 0 && entry.contains(&prefix);
        self.accept.as_ref().is_none_or(|accept| accept.iter().any(matches))
            && !self.reject.iter().any(matches)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_routable_prefixes_may_be_announced() {
        let accepted = |text: &str| check_prefix(text.parse().unwrap()).is_ok();
        for good in [
            "0.0.0.0/0",
            "0.0.0.0/1",
            "128.0.0.0/1",
            "10.1.2.0/24",
            "10.1.2.3/32",
            "::/0",
            "fd00::/8",
            "::ffff:0:0/96",
        ] {
            assert!(accepted(good), "{good}");
        }
        for bad in [
            "10.1.2.3/24",
            "127.0.0.0/8",
            "224.0.0.0/4",
            "255.255.255.255/32",
            "0.0.0.0/32",
            "::1/128",
            "ff02::/16",
            "fe80::/64",
        ] {
            assert!(!accepted(bad), "{bad}");
        }
    }
}
