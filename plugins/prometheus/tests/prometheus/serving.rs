//! How the endpoint treats good, mistaken and stalled scrapers.

use std::time::Duration;

use polsr_prometheus::Exporter;
use tokio::io::AsyncWriteExt;

use crate::rig::{Node, SCRAPE, read_to_close};

#[tokio::test]
async fn each_request_gets_the_status_it_deserves() {
    let node = Node::start();
    let long = format!("GET /metrics HTTP/1.1\r\nCookie: {}\r\n\r\n", "x".repeat(9000));
    let crowded = format!("GET /metrics HTTP/1.1\r\n{}\r\n", "A: b\r\n".repeat(100));
    for (request, status) in [
        ("GET /metrics?job=mesh HTTP/1.1\r\n\r\n", "200"),
        ("GET / HTTP/1.1\r\n\r\n", "404"),
        ("POST /metrics HTTP/1.1\r\nContent-Length: 2\r\n\r\nhi", "405"),
        ("\x16\x03\x01 a TLS greeting", "400"),
        (&long, "431"),
        (&crowded, "431"),
    ] {
        let response = node.ask(request).await;
        assert!(response.starts_with(&format!("HTTP/1.1 {status} ")), "{request:?}: {response}");
    }
}

#[tokio::test]
async fn a_request_may_reach_each_limit_and_not_pass_it() {
    let node = Node::start();
    let of_bytes =
        |bytes: usize| format!("{:x<1$}\r\n\r\n", "GET /metrics HTTP/1.1\r\nA: ", bytes - 4);
    let of_headers = |count| format!("GET /metrics HTTP/1.1\r\n{}\r\n", "A: b\r\n".repeat(count));
    for (most, too_much) in [(of_bytes(8192), of_bytes(8193)), (of_headers(64), of_headers(65))] {
        assert!(node.ask(&most).await.starts_with("HTTP/1.1 200 "));
        assert!(node.ask(&too_much).await.starts_with("HTTP/1.1 431 "));
    }
}

#[tokio::test]
async fn a_script_that_speaks_http_1_0_and_closes_its_end_is_answered() {
    let node = Node::start();
    let mut script = node.send("GET /metrics?job=mesh HTTP/1.0\r\n\r\n").await;
    script.shutdown().await.unwrap();
    let response = read_to_close(&mut script).await;
    assert!(response.starts_with("HTTP/1.0 200 ") && response.contains("polsr_node_info"));
}

#[tokio::test]
async fn a_connection_gets_one_answer_however_many_it_asks_for() {
    assert_eq!(Node::start().ask(&SCRAPE.repeat(3)).await.matches("HTTP/1.1 ").count(), 1);
}

#[tokio::test]
async fn head_gets_no_body() {
    let response = Node::start().ask("HEAD /metrics HTTP/1.1\r\n\r\n").await;
    assert!(response.starts_with("HTTP/1.1 200") && response.ends_with("close\r\n\r\n"));
}

#[tokio::test]
async fn a_slow_request_is_answered_and_holds_up_no_other() {
    let node = Node::start();
    let (start, rest) = SCRAPE.split_at(7);
    let mut slow = node.send(start).await;
    node.scrape().await;
    slow.write_all(rest.as_bytes()).await.unwrap();
    assert!(read_to_close(&mut slow).await.contains("polsr_node_info"));
}

#[tokio::test]
async fn stalled_scrapers_neither_pile_up_nor_lock_out_a_good_one() {
    let node = Node::start();
    let mut stalled = Vec::new();
    for _ in 0..50 {
        stalled.push(node.send("GET /met").await);
    }
    assert!(node.scrape().await.contains("polsr_node_info"));
    for evicted in &mut stalled[..50 - 15] {
        assert_eq!(read_to_close(evicted).await, "");
    }
}

#[tokio::test]
async fn a_silent_connection_is_closed_after_ten_seconds() {
    let node = Node::start();
    let mut silent = node.send("").await;
    // Connections are accepted in order, so after this the silent one's clock is running.
    node.scrape().await;
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(10)).await;
    tokio::time::resume();
    assert_eq!(read_to_close(&mut silent).await, "");
}

#[tokio::test]
async fn a_stopping_daemon_answers_503_and_then_closes_its_connections() {
    let node = Node::start();
    let mut idle = node.send("").await;
    node.daemon.abort();
    assert!(node.ask(SCRAPE).await.starts_with("HTTP/1.1 503"));
    node.exporter.abort();
    assert_eq!(read_to_close(&mut idle).await, "");
}

#[tokio::test]
async fn a_port_in_use_is_named_with_its_remedy() {
    let node = Node::start();
    let message = Exporter::bind(node.addr).unwrap_err().to_string();
    assert!(message.contains(&node.addr.to_string()), "{message}");
    assert!(message.contains("choose another port"), "{message}");
}
