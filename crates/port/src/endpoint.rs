//! A host and a port, as the user writes them.

use std::{
    fmt, io,
    net::{Ipv4Addr, SocketAddr},
    num::NonZeroU16,
    time::Duration,
};

use tokio::{net::TcpStream, time::timeout};

use crate::lookup;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Endpoint {
    Address(SocketAddr),
    /// Looked up afresh at each attempt to reach it.
    Name(String, u16),
}

impl Endpoint {
    /// Takes `HOST:PORT`, with IPv6 in brackets, or `HOST` alone if there is a `usual_port`.
    pub fn parse(text: &str, usual_port: Option<u16>) -> Option<Self> {
        let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
            Some((host, port)) => (host, port.parse::<NonZeroU16>().ok()?.get()),
            None => (text, usual_port?),
        };
        if host.eq_ignore_ascii_case("localhost") {
            return Some(Self::Address((Ipv4Addr::LOCALHOST, port).into()));
        }
        let address = format!("{host}:{port}").parse().ok().map(Self::Address);
        address.or_else(|| is_host_name(host).then(|| Self::Name(host.into(), port)))
    }

    /// Tries each of the host's addresses in turn.
    pub async fn connect(&self) -> io::Result<TcpStream> {
        let unanswered = || io::Error::new(io::ErrorKind::HostUnreachable, "it does not answer");
        let mut cause = unanswered();
        for address in self.addresses().await? {
            match timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await {
                Ok(Ok(stream)) => return Ok(stream),
                Ok(Err(error)) => cause = error,
                Err(_) => cause = unanswered(),
            }
        }
        Err(cause)
    }

    /// At least one. A failure is of the kind `NotFound`.
    pub(crate) async fn addresses(&self) -> io::Result<Vec<SocketAddr>> {
        match self {
            Self::Address(address) => Ok(vec![*address]),
            Self::Name(name, port) => {
                let found = lookup::addresses_of(name.clone()).await;
                let found =
                    found.map_err(|cause| io::Error::new(io::ErrorKind::NotFound, cause))?;
                Ok(found.into_iter().map(|ip| (ip, *port).into()).collect())
            }
        }
    }

    /// What to log while `what` cannot be reached here.
    pub fn complaint(&self, what: &str, cause: &io::Error, remedy_for_silence: &str) -> String {
        let remedy = match cause.kind() {
            io::ErrorKind::NotFound => "a numeric address needs no lookup",
            io::ErrorKind::TimedOut => remedy_for_silence,
            _ => "check that it is running",
        };
        format!("waiting for {what} at {self}: {cause}; {remedy}")
    }
}

/// RFC 1123, and underscores. A last label of digits is a mistyped address.
fn is_host_name(text: &str) -> bool {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && !label.starts_with('-')
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    let mut labels = text.strip_suffix('.').unwrap_or(text).split('.');
    text.len() <= 253
        && labels.clone().all(is_label)
        && labels.next_back().is_some_and(|last| !last.bytes().all(|byte| byte.is_ascii_digit()))
}

impl From<SocketAddr> for Endpoint {
    fn from(address: SocketAddr) -> Self {
        Self::Address(address)
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Address(address) => address.fmt(f),
            Self::Name(name, port) => write!(f, "{name}:{port}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_is_an_address_or_a_name_and_may_leave_out_the_usual_port() {
        for (text, shown) in [
            ("localhost", "127.0.0.1:5760"),
            ("[::1]", "[::1]:5760"),
            ("[::1]:1", "[::1]:1"),
            ("localhost2", "localhost2:5760"),
            ("drone-7.local:14550", "drone-7.local:14550"),
        ] {
            assert_eq!(Endpoint::parse(text, Some(5760)).unwrap().to_string(), shown);
        }
    }

    #[test]
    fn what_is_neither_is_refused() {
        for text in
            ["", ":1", "a:", "a:0", "a:65536", "-s", "a b", "a..b", "10.0.0.256", "14550", "::1"]
        {
            assert_eq!(Endpoint::parse(text, Some(5760)), None, "{text}");
        }
        assert_eq!(Endpoint::parse("drone", None), None);
    }
}
