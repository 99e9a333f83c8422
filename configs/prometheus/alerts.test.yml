# Each alert fires for the node named `bad`, and not for those that only resemble it.
rule_files: [alerts.yml]
evaluation_interval: 5s

tests:
  - name: a lost fix is stale, and one that never came is missing
    interval: 5s
    input_series:
      - { series: 'polsr_fix_fresh{instance="bad"}', values: 1 1 0x70 }
      - { series: 'polsr_fix_age_seconds{instance="bad"}', values: 0 0 4+5x70 }
      - { series: 'polsr_fix_fresh{instance="blip"}', values: 1 1 1 1 0 0 1x70 }
      - { series: 'polsr_fix_age_seconds{instance="blip"}', values: 0 0 0 0 4 9 0x70 }
      - { series: 'polsr_fix_fresh{instance="never"}', values: 0x70 }
    alert_rule_test:
      - { eval_time: 20s, alertname: PolsrGpsStale }
      - eval_time: 25s
        alertname: PolsrGpsStale
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: bad has lost its position and routes on plain ETX }
      - { eval_time: 4m, alertname: PolsrNoPosition }
      - eval_time: 5m30s
        alertname: PolsrNoPosition
        exp_alerts:
          - exp_labels: { instance: never, severity: info }
            exp_annotations: { summary: never has had no position since it started }

  - name: a node that stays without routes is isolated
    interval: 5s
    input_series:
      - { series: 'polsr_routes{instance="bad"}', values: 3 0x5 }
      - { series: 'polsr_routes{instance="restarted"}', values: 3 3 3 3 0 3 }
    alert_rule_test:
      - eval_time: 20s
        alertname: PolsrNodeIsolated
        exp_alerts:
          - exp_labels: { instance: bad, severity: critical }
            exp_annotations: { summary: bad has no route to any node }

  - name: a node that misses several scrapes is unreachable
    interval: 5s
    input_series:
      - { series: 'up{job="polsr", instance="bad"}', values: 1 0x5 }
      - { series: 'up{job="polsr", instance="blip"}', values: 1 1 1 1 0 1 }
      - { series: 'up{job="other", instance="printer"}', values: 0x6 }
    alert_rule_test:
      - eval_time: 20s
        alertname: PolsrNodeUnreachable
        exp_alerts:
          - exp_labels: { job: polsr, instance: bad, severity: critical }
            exp_annotations: { summary: "bad is cut off, or its polsrd has stopped" }

  - name: only a live link that fades while its ends part is about to break
    interval: 5s
    input_series:
      - { series: 'polsr_link_lq_ratio{instance="bad", neighbour="n"}', values: 1-0.1x4 }
      - { series: 'polsr_link_lq_ratio{instance="closing", neighbour="n"}', values: 1-0.1x4 }
      - { series: 'polsr_link_lq_ratio{instance="broken", neighbour="n"}', values: 1-0.1x4 }
      - { series: 'polsr_link_lq_ratio{instance="steady", neighbour="n"}', values: 0.6x4 }
      - { series: 'polsr_link_relative_speed_meters_per_second{instance="bad", neighbour="n"}', values: 12x4 }
      - { series: 'polsr_link_relative_speed_meters_per_second{instance="closing", neighbour="n"}', values: -12x4 }
      - { series: 'polsr_link_relative_speed_meters_per_second{instance="broken", neighbour="n"}', values: 12x4 }
      - { series: 'polsr_link_relative_speed_meters_per_second{instance="steady", neighbour="n"}', values: 12x4 }
      - { series: 'polsr_link_symmetric{instance="bad", neighbour="n"}', values: 1x4 }
      - { series: 'polsr_link_symmetric{instance="closing", neighbour="n"}', values: 1x4 }
      - { series: 'polsr_link_symmetric{instance="broken", neighbour="n"}', values: 1 1 1 1 0 }
      - { series: 'polsr_link_symmetric{instance="steady", neighbour="n"}', values: 1x4 }
    alert_rule_test:
      - { eval_time: 10s, alertname: PolsrLinkAboutToBreak }
      - eval_time: 20s
        alertname: PolsrLinkAboutToBreak
        exp_alerts:
          - exp_labels: { instance: bad, neighbour: "n", severity: info }
            exp_annotations: { summary: bad is flying out of range of n }

  - name: the pilot's warning is an alert at once
    interval: 5s
    input_series:
      - { series: 'polsr_watch_warning{instance="bad", destination="g"}', values: 0 0 1 1 0 }
      - { series: 'polsr_watch_warning{instance="safe", destination="g"}', values: 0x4 }
    alert_rule_test:
      - eval_time: 10s
        alertname: PolsrCoverageEnding
        exp_alerts:
          - exp_labels: { instance: bad, destination: g, severity: critical }
            exp_annotations: { summary: bad is losing every path to g }
      - { eval_time: 20s, alertname: PolsrCoverageEnding }

  - name: a path that stays overloaded or slow is named, unlike one that dips
    interval: 5s
    input_series:
      - { series: 'polsr_overloaded_nodes{instance="bad"}', values: 1x6 }
      - { series: 'polsr_overloaded_nodes{instance="blip"}', values: 0 0 0 1 1 }
      - { series: 'polsr_route_send_bytes_per_second{instance="bad", destination="g"}', values: 20000x6 }
      - { series: 'polsr_route_send_bytes_per_second{instance="blip", destination="g"}', values: 40000x2 0x3 }
    alert_rule_test:
      - eval_time: 20s
        alertname: PolsrPathOverloaded
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: bad sends more than its path carries }
      - eval_time: 20s
        alertname: PolsrPathTooSlowForVideo
        exp_alerts:
          - exp_labels: { instance: bad, destination: g, severity: info }
            exp_annotations: { summary: bad can send under 250 kbit/s to g }

  - name: multicast that stays over its budget is named, unlike a burst
    interval: 5s
    input_series:
      - { series: 'polsr_multicast_limited_senders{instance="bad"}', values: 1x6 }
      - { series: 'polsr_multicast_limited_senders{instance="blip"}', values: 0 0 0 1 1 }
    alert_rule_test:
      - eval_time: 20s
        alertname: PolsrMulticastOverBudget
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: "bad drops multicast; `polsr status` there names the sender" }

  - name: a run of rejected packets is a failure, unlike a stray or routine one
    interval: 5s
    input_series:
      - { series: 'polsr_drops_total{instance="bad", reason="bad_tag"}', values: 0+10x12 }
      - { series: 'polsr_drops_total{instance="bad", reason="unauthenticated"}', values: 0+10x12 }
      - { series: 'polsr_drops_total{instance="bad", reason="replayed"}', values: 0+10x12 }
      - { series: 'polsr_drops_total{instance="stray", reason="replayed"}', values: 0x6 1x6 }
      - { series: 'polsr_drops_total{instance="busy", reason="duplicate"}', values: 0+90x12 }
    alert_rule_test:
      - eval_time: 1m
        alertname: PolsrAuthenticationFailures
        exp_alerts:
          - exp_labels: { instance: bad, reason: bad_tag, severity: warning }
            exp_annotations: { summary: bad is dropping packets as bad_tag }
          - exp_labels: { instance: bad, reason: unauthenticated, severity: warning }
            exp_annotations: { summary: bad is dropping packets as unauthenticated }
          - exp_labels: { instance: bad, reason: replayed, severity: warning }
            exp_annotations: { summary: bad is dropping packets as replayed }

  - name: churn is measured against the number of routes
    interval: 5s
    input_series:
      - { series: 'polsr_route_changes_total{instance="bad"}', values: 0+5x40 }
      - { series: 'polsr_routes{instance="bad"}', values: 3x40 }
      - { series: 'polsr_route_changes_total{instance="large"}', values: 0+5x40 }
      - { series: 'polsr_routes{instance="large"}', values: 30x40 }
    alert_rule_test:
      - { eval_time: 1m, alertname: PolsrRouteChurn }
      - eval_time: 3m
        alertname: PolsrRouteChurn
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: bad changes its average route over 10 times a minute }
