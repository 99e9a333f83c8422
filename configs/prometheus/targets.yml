# Each node's --prometheus address. Prometheus notices changes to this file by itself.
- targets:
    - 10.0.0.1:9698
    - 10.0.0.2:9698
