//! Just enough HTTP/1.1 for a scrape: one request, one response, then close.

use std::{io, sync::Arc};

use polsr_api::{Snapshot, SnapshotSource};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

const MAX_REQUEST_BYTES: usize = 8192;
const MAX_HEADERS: usize = 64;
const MAX_DISCARDED_BYTES: u64 = 65_536;

/// A status line's code and phrase.
type Status = &'static str;
const OK: Status = "200 OK";
const BAD_REQUEST: Status = "400 Bad Request";
const NOT_FOUND: Status = "404 Not Found";
const NOT_ALLOWED: Status = "405 Method Not Allowed";
const TOO_LARGE: Status = "431 Request Header Fields Too Large";
const UNAVAILABLE: Status = "503 Service Unavailable";

/// Also the media type of Prometheus's text format.
pub const TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";

/// What a path gives.
#[derive(Debug, Clone, Copy)]
pub struct Resource {
    pub path: &'static str,
    pub content_type: &'static str,
    pub render: fn(&Snapshot) -> String,
}

struct Request {
    wanted: Result<Resource, Status>,
    wants_body: bool,
}

impl Request {
    fn refused(status: Status) -> Self {
        Self { wanted: Err(status), wants_body: true }
    }
}

/// Has no time limit of its own.
pub async fn serve(
    mut stream: TcpStream,
    resources: Arc<[Resource]>,
    source: SnapshotSource,
) -> io::Result<()> {
    let request = read_request(&mut stream, &resources).await?;
    let (status, content_type, body) = match request.wanted {
        Ok(resource) => match source.fetch().await {
            Some(snapshot) => (OK, resource.content_type, (resource.render)(&snapshot)),
            None => (UNAVAILABLE, TEXT, "polsrd is stopping\n".into()),
        },
        Err(refusal) => {
            let paths: Vec<_> = resources.iter().map(|resource| resource.path).collect();
            (refusal, TEXT, format!("{refusal}: this polsrd answers GET {}\n", paths.join(", ")))
        }
    };
    let head = format!(
        "HTTP/1.1 {status}\r\n\
         Content-Type: {content_type}\r\n\
         Content-Length: {}\r\n\
         Allow: GET, HEAD\r\n\
         Connection: close\r\n\r\n",
        body.len()
    );
    let response = if request.wants_body { head + &body } else { head };
    drop(body);
    stream.write_all(response.as_bytes()).await?;
    stream.shutdown().await?;
    // Closing with input unread resets the connection, which can destroy the response in flight.
    tokio::io::copy(&mut stream.take(MAX_DISCARDED_BYTES), &mut tokio::io::sink()).await?;
    Ok(())
}

async fn read_request(stream: &mut TcpStream, resources: &[Resource]) -> io::Result<Request> {
    let mut received = Vec::with_capacity(1024);
    let mut stream = stream.take(MAX_REQUEST_BYTES as u64);
    while stream.read_buf(&mut received).await? > 0 {
        if let Some(request) = parse(&received, resources) {
            return Ok(request);
        }
    }
    Ok(Request::refused(if stream.limit() == 0 { TOO_LARGE } else { BAD_REQUEST }))
}

/// `None` while the request is incomplete.
fn parse(received: &[u8], resources: &[Resource]) -> Option<Request> {
    let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
    let mut request = httparse::Request::new(&mut headers);
    match request.parse(received) {
        Ok(httparse::Status::Complete(_)) => {}
        Ok(httparse::Status::Partial) => return None,
        Err(httparse::Error::TooManyHeaders) => return Some(Request::refused(TOO_LARGE)),
        Err(_) => return Some(Request::refused(BAD_REQUEST)),
    }
    let path = request.path.and_then(|target| target.split('?').next());
    let wanted = match request.method {
        Some("GET" | "HEAD") => {
            resources.iter().copied().find(|resource| Some(resource.path) == path).ok_or(NOT_FOUND)
        }
        _ => Err(NOT_ALLOWED),
    };
    Some(Request { wanted, wants_body: request.method != Some("HEAD") })
}
