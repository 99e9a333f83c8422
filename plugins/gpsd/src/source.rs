//! Keeps a connection to gpsd, which may start after us, restart or hang.

use std::{
    convert::Infallible,
    io,
    time::{Duration, Instant},
};

use polsr_api::{FixSink, FixSource, Task};
use polsr_port::{Endpoint, Outage};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    task::yield_now,
    time::timeout,
};
use tracing::info;

use crate::live::Live;

const WATCH: &[u8] = b"?WATCH={\"enable\":true,\"json\":true};\n";
/// A receiver reports every second even without a fix, and a dead host never closes its end.
const SILENCE: Duration = Duration::from_secs(10);

/// A client of gpsd. It connects only once it runs.
#[derive(Debug)]
pub struct GpsdSource(Endpoint);

impl GpsdSource {
    pub fn new(gpsd: impl Into<Endpoint>) -> Self {
        Self(gpsd.into())
    }

    async fn follow(self, sink: FixSink) {
        let mut outage = Outage::default();
        loop {
            let Err(cause) = self.watch(&sink, &mut outage).await;
            outage.wait(self.0.complaint("gpsd", &cause, "check that it has a receiver")).await;
        }
    }

    async fn watch(&self, sink: &FixSink, outage: &mut Outage) -> io::Result<Infallible> {
        let silent = |_| io::Error::new(io::ErrorKind::TimedOut, "it is silent");
        let mut gpsd = self.0.connect().await?;
        gpsd.write_all(WATCH).await?;
        let (mut live, mut buffer) = (Live::default(), [0; 2048]);
        loop {
            let length = timeout(SILENCE, gpsd.read(&mut buffer)).await.map_err(silent)??;
            if length == 0 {
                return Err(io::Error::other("it hung up"));
            }
            if let Some(fix) = live.feed(Instant::now(), &buffer[..length]) {
                sink.send(fix);
                if outage.end() {
                    info!("gpsd at {} is giving fixes", self.0);
                }
            }
            // A log poured in at full speed must not hold up the other plugins.
            yield_now().await;
        }
    }
}

impl FixSource for GpsdSource {
    fn run(self: Box<Self>, sink: FixSink) -> Task {
        Box::pin(self.follow(sink))
    }
}

#[cfg(test)]
mod tests {
    use tokio::{net::TcpListener, time};

    use super::*;

    #[tokio::test]
    async fn a_gpsd_that_hangs_is_left_and_called_again() {
        let gpsd = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (sink, mut fixes) = FixSink::channel();
        tokio::spawn(Box::new(GpsdSource::new(gpsd.local_addr().unwrap())).run(sink));
        let (mut hung, _) = gpsd.accept().await.unwrap();
        hung.read_exact(&mut [0; WATCH.len()]).await.unwrap();

        time::pause();
        time::advance(SILENCE).await;
        time::resume();
        let (mut second, _) = timeout(SILENCE / 2, gpsd.accept()).await.unwrap().unwrap();
        second.write_all(b"{\"class\":\"TPV\",\"mode\":2,\"lat\":46,\"lon\":6}\r\n").await.unwrap();
        timeout(SILENCE, fixes.changed()).await.unwrap().unwrap();
        assert_eq!(fixes.borrow().unwrap().fix.position.lat, 46.0);
    }
}
