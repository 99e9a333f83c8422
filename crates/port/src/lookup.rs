//! Looks a host name up with the machine's own `getent`, on a thread, so that no plugin waits.
//!
//! A static binary's `getaddrinfo` would load the machine's name-service libraries, which need not
//! fit the libc that it was built with. It could not be interrupted either.

use std::{
    io,
    net::IpAddr,
    process::{Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use tokio::sync::oneshot;

/// Long enough for the resolver to give up on two silent servers and ask a third.
const PATIENCE: Duration = Duration::from_secs(15);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// At least one, or why there is none.
pub async fn addresses_of(name: String) -> Result<Vec<IpAddr>, String> {
    let (answer, answered) = oneshot::channel();
    let work = move || {
        drop(answer.send(output_of(Command::new("getent").args(["ahosts", &name]), PATIENCE)))
    };
    let listing = match thread::Builder::new().name("lookup".into()).spawn(work) {
        Ok(_) => answered.await.unwrap_or_else(|lost| Err(io::Error::other(lost))),
        Err(error) => Err(error),
    };
    let listing =
        listing.map_err(|cause| format!("cannot look the name up with getent: {cause}"))?;
    let mut addresses: Vec<IpAddr> =
        listing.lines().filter_map(|line| line.split_whitespace().next()?.parse().ok()).collect();
    // Each is listed once for every type of socket.
    addresses.dedup();
    if addresses.is_empty() { Err("the name is not known".into()) } else { Ok(addresses) }
}

fn output_of(command: &mut Command, patience: Duration) -> io::Result<String> {
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let start = Instant::now();
    while child.try_wait()?.is_none() {
        if start.elapsed() > patience {
            child.kill()?;
            child.wait()?;
            return Err(io::Error::other("it gave no answer"));
        }
        thread::sleep(POLL_INTERVAL);
    }
    child.stdout.map_or(Ok(String::new()), io::read_to_string)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lookup_that_hangs_is_given_up() {
        let error = output_of(Command::new("sleep").arg("1000"), Duration::ZERO).unwrap_err();
        assert_eq!(error.to_string(), "it gave no answer");
    }
}
