//! Just enough HTTP/1.1 for a scrape: one request, one response, then close.

use std::io;

use polsr_api::SnapshotSource;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::catalogue;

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

struct Request {
    /// What the request has earned, if a snapshot can be had.
    status: Status,
    wants_body: bool,
}

impl Request {
    fn refused(status: Status) -> Self {
        Self { status, wants_body: true }
    }
}

/// Has no time limit of its own.
pub async fn serve(mut stream: TcpStream, source: SnapshotSource) -> io::Result<()> {
    let request = read_request(&mut stream).await?;
    let (status, body) = match request.status {
        OK => match source.fetch().await {
            Some(snapshot) => (OK, catalogue::render(&snapshot)),
            None => (UNAVAILABLE, "polsrd is stopping\n".into()),
        },
        refusal => (refusal, format!("{refusal}: polsrd answers GET /metrics\n")),
    };
    let head = format!(
        "HTTP/1.1 {status}\r\n\
         Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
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

async fn read_request(stream: &mut TcpStream) -> io::Result<Request> {
    let mut received = Vec::with_capacity(1024);
    let mut stream = stream.take(MAX_REQUEST_BYTES as u64);
    while stream.read_buf(&mut received).await? > 0 {
        if let Some(request) = parse(&received) {
            return Ok(request);
        }
    }
    Ok(Request::refused(if stream.limit() == 0 { TOO_LARGE } else { BAD_REQUEST }))
}

/// `None` while the request is incomplete.
fn parse(received: &[u8]) -> Option<Request> {
    let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
    let mut request = httparse::Request::new(&mut headers);
    match request.parse(received) {
        Ok(httparse::Status::Complete(_)) => {}
        Ok(httparse::Status::Partial) => return None,
        Err(httparse::Error::TooManyHeaders) => return Some(Request::refused(TOO_LARGE)),
        Err(_) => return Some(Request::refused(BAD_REQUEST)),
    }
    let path = request.path.and_then(|target| target.split('?').next());
    let status = match (request.method, path) {
        (Some("GET" | "HEAD"), Some("/metrics")) => OK,
        (Some("GET" | "HEAD"), _) => NOT_FOUND,
        _ => NOT_ALLOWED,
    };
    Some(Request { status, wants_body: request.method != Some("HEAD") })
}
