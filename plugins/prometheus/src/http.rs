//! One connection, served by hyper: one request of bounded size, one response, then close.

use std::{io, sync::Arc};

use hyper::{
    Method, Request, Response, StatusCode,
    body::Incoming,
    header::{ALLOW, CONTENT_LENGTH, CONTENT_TYPE},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::TokioIo;
use polsr_api::{Snapshot, SnapshotSource};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

const MAX_REQUEST_BYTES: usize = 8192;
const MAX_HEADERS: usize = 64;
const MAX_DISCARDED_BYTES: u64 = 65_536;

/// Also the media type of Prometheus's text format.
pub const TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";

/// What a path gives.
#[derive(Debug, Clone, Copy)]
pub struct Resource {
    pub path: &'static str,
    pub content_type: &'static str,
    pub render: fn(&Snapshot) -> String,
}

/// Has no time limit of its own.
pub async fn serve(
    mut stream: TcpStream,
    resources: Arc<[Resource]>,
    source: SnapshotSource,
) -> io::Result<()> {
    let service = service_fn(|request| respond(request, &resources, &source));
    // A request that is malformed or too large ends in an error, once hyper has refused it.
    let _ = http1::Builder::new()
        .max_header_size(MAX_REQUEST_BYTES)
        .max_headers(MAX_HEADERS)
        .keep_alive(false)
        .half_close(true)
        .title_case_headers(true)
        // A drone's clock may never have been set (RFC 9110, 6.6.1).
        .auto_date_header(false)
        .serve_connection(TokioIo::new(&mut stream), service)
        .without_shutdown()
        .await;
    stream.shutdown().await?;
    // Closing with input unread resets the connection, which can destroy the response in flight.
    tokio::io::copy(&mut stream.take(MAX_DISCARDED_BYTES), &mut tokio::io::sink()).await?;
    Ok(())
}

async fn respond(
    request: Request<Incoming>,
    resources: &[Resource],
    source: &SnapshotSource,
) -> hyper::http::Result<Response<String>> {
    let (status, content_type, body) = match wanted(&request, resources) {
        Ok(resource) => match source.fetch().await {
            Some(snapshot) => (StatusCode::OK, resource.content_type, (resource.render)(&snapshot)),
            None => (StatusCode::SERVICE_UNAVAILABLE, TEXT, "polsrd is stopping\n".into()),
        },
        Err(refusal) => {
            let paths: Vec<_> = resources.iter().map(|resource| resource.path).collect();
            (refusal, TEXT, format!("{refusal}: this polsrd answers GET {}\n", paths.join(", ")))
        }
    };
    Response::builder()
        .status(status)
        .header(CONTENT_TYPE, content_type)
        .header(CONTENT_LENGTH, body.len())
        .header(ALLOW, "GET, HEAD")
        .body(body)
}

fn wanted(request: &Request<Incoming>, resources: &[Resource]) -> Result<Resource, StatusCode> {
    if !matches!(*request.method(), Method::GET | Method::HEAD) {
        return Err(StatusCode::METHOD_NOT_ALLOWED);
    }
    let path = request.uri().path();
    resources.iter().copied().find(|resource| resource.path == path).ok_or(StatusCode::NOT_FOUND)
}
