//! A Prometheus endpoint.
