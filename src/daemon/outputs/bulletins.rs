//! The socket that `polsr events` reads. Each client gets the newest bulletin as a line of JSON,
//! whenever it is ready for one, so the router never waits and nothing piles up.

use std::{net::IpAddr, sync::Arc};

use ipnet::IpNet;
use polsr_api::{NodeStatus, PathStatus, SnapshotSource, WatchStatus};
use serde::{Deserialize, Serialize};
use tokio::{io::AsyncWriteExt, net::UnixStream, sync::watch, time::timeout};

use super::control::{CLIENT_TIMEOUT, ControlSocket};

const MAX_CLIENTS: usize = 32;

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Bulletin {
    /// To each node that can be reached.
    pub paths: Vec<PathStatus>,
    /// The further addresses and the networks that lie with those nodes.
    pub networks: Vec<(IpNet, IpAddr)>,
    pub watches: Vec<WatchStatus>,
    /// Those that have a name, or no path.
    #[serde(default)]
    pub nodes: Vec<NodeStatus>,
}

#[derive(Clone, Default)]
pub struct Bulletins(watch::Sender<Arc<Bulletin>>);

impl Bulletins {
    pub fn are_read(&self) -> bool {
        self.0.receiver_count() > 0
    }

    pub fn publish(&self, bulletin: Bulletin) {
        self.0.send_replace(bulletin.into());
    }

    pub async fn serve(self, socket: ControlSocket, router: SnapshotSource) {
        loop {
            let client = socket.accept().await;
            if self.0.receiver_count() < MAX_CLIENTS {
                tokio::spawn(feed(client, self.0.subscribe()));
                // Wakes it for the first bulletin.
                router.fetch().await;
            }
        }
    }
}

/// Ends when the client leaves or stalls.
async fn feed(mut client: UnixStream, mut bulletins: watch::Receiver<Arc<Bulletin>>) -> Option<()> {
    loop {
        bulletins.changed().await.ok()?;
        let bulletin = Arc::clone(&bulletins.borrow_and_update());
        let line = serde_json::to_string(&*bulletin).ok()? + "\n";
        timeout(CLIENT_TIMEOUT, client.write_all(line.as_bytes())).await.ok()?.ok()?;
    }
}
