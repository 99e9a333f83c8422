//! Serves the live map over HTTP. Requests only read the board, so none reaches the router.

use std::{
    collections::VecDeque,
    convert::Infallible,
    io::ErrorKind,
    net::{IpAddr, SocketAddr, TcpListener},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use hyper::{
    Method, Request, Response, StatusCode,
    header::{
        ALLOW, CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, HOST, HeaderValue,
        X_CONTENT_TYPE_OPTIONS,
    },
    http::uri::Authority,
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::task::JoinHandle;

use super::{live::Board, page};

/// One more closes the oldest, so stalled clients cannot lock out a good one.
const MOST_CONNECTIONS: usize = 64;
const IDLE_TIMEOUT: Duration = Duration::from_secs(10);
const LONGEST_REQUEST: usize = 16 * 1024;
/// Out of file descriptors, `accept` fails at once and would spin.
const ACCEPT_RETRY: Duration = Duration::from_millis(250);
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; \
    img-src data:; connect-src 'self'; frame-ancestors 'none'";
const TEXT: &str = "text/plain; charset=utf-8";
const JSON: &str = "application/json";

pub struct Server(TcpListener);

struct Site {
    board: Board,
    /// That a request may name, beside localhost and the address that it came to.
    hosts: Vec<String>,
}

impl Server {
    pub fn bind(address: SocketAddr) -> Result<Self> {
        TcpListener::bind(address).map(Self).map_err(|error| {
            let remedy = match error.kind() {
                ErrorKind::AddrInUse | ErrorKind::PermissionDenied => "give --listen another port",
                _ => "give --listen one of this computer's own addresses, or 0.0.0.0",
            };
            anyhow!("cannot listen on {address}: {error}; {remedy}")
        })
    }

    pub fn address(&self) -> Result<SocketAddr> {
        Ok(self.0.local_addr()?)
    }

    /// Returns only if it cannot start.
    pub fn serve(self, board: Board, hosts: Vec<String>) -> Result<Infallible> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        self.0.set_nonblocking(true)?;
        runtime.context("cannot start the server")?.block_on(async {
            let listener = tokio::net::TcpListener::from_std(self.0)?;
            let (site, mut open) =
                (Arc::new(Site { board, hosts }), VecDeque::<JoinHandle<_>>::new());
            loop {
                let accepted =
                    listener.accept().await.and_then(|(it, _)| Ok((it.local_addr()?, it)));
                let Ok((local, stream)) = accepted else {
                    tokio::time::sleep(ACCEPT_RETRY).await;
                    continue;
                };
                open.retain(|connection| !connection.is_finished());
                open.drain(..open.len().saturating_sub(MOST_CONNECTIONS - 1))
                    .for_each(|it| it.abort());
                let site = Arc::clone(&site);
                let answer = service_fn(move |request| {
                    std::future::ready(Ok::<_, Infallible>(site.answer(&request, local.ip())))
                });
                let mut http = http1::Builder::new();
                http.timer(TokioTimer::new())
                    .header_read_timeout(IDLE_TIMEOUT)
                    .max_buf_size(LONGEST_REQUEST);
                open.push_back(tokio::spawn(http.serve_connection(TokioIo::new(stream), answer)));
                // Let it be served before a burst of later connections can push it out.
                tokio::task::yield_now().await;
            }
        })
    }
}

impl Site {
    fn answer<B>(&self, request: &Request<B>, local: IpAddr) -> Response<String> {
        let (status, kind, body) = match (request.method(), request.uri().path()) {
            _ if !self.is_for_us(request, local) => (
                StatusCode::FORBIDDEN,
                TEXT,
                "Open the map by this computer's address, or start it with --allow-host NAME.\n"
                    .into(),
            ),
            (&Method::GET | &Method::HEAD, path) => match path {
                "/" => (StatusCode::OK, "text/html; charset=utf-8", page::live_page()),
                "/state" => (StatusCode::OK, JSON, self.board.state()),
                "/backdrop" => (StatusCode::OK, JSON, self.board.backdrop()),
                _ => (StatusCode::NOT_FOUND, TEXT, "The map is at /.\n".into()),
            },
            _ => (StatusCode::METHOD_NOT_ALLOWED, TEXT, "The map is read-only.\n".into()),
        };
        let mut response = Response::new(body);
        *response.status_mut() = status;
        let headers = [
            (CONTENT_TYPE, kind),
            (CACHE_CONTROL, "no-store"),
            (CONTENT_SECURITY_POLICY, POLICY),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (ALLOW, "GET, HEAD"),
        ];
        response
            .headers_mut()
            .extend(headers.map(|(name, it)| (name, HeaderValue::from_static(it))));
        response
    }

    /// Another site can point a name of its own at this computer, and would then read the map.
    fn is_for_us<B>(&self, request: &Request<B>, local: IpAddr) -> bool {
        let named =
            request.headers().get(HOST).and_then(|it| Authority::try_from(it.as_bytes()).ok());
        named.is_some_and(|named| {
            let host = named.host().trim_matches(['[', ']']).trim_end_matches('.');
            let is_ours =
                |address: IpAddr| address.is_loopback() || address == local.to_canonical();
            let mut names = self.hosts.iter().map(String::as_str).chain(["localhost"]);
            host.parse().is_ok_and(is_ours) || names.any(|name| name.eq_ignore_ascii_case(host))
        })
    }
}
