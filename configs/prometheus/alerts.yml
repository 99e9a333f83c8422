# The thresholds are starting points. After a change: promtool test rules alerts.test.yml
groups:
  - name: polsr
    rules:
      # Only a node that has had a fix has an age, so one that was given no source stays quiet.
      - alert: PolsrGpsStale
        expr: polsr_fix_fresh == 0 and polsr_fix_age_seconds
        for: 15s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has lost its position and routes on plain ETX"

      - alert: PolsrNoPosition
        expr: polsr_fix_fresh == 0 unless polsr_fix_age_seconds
        for: 5m
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.instance }} has had no position since it started"

      - alert: PolsrNodeIsolated
        expr: polsr_routes == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has no route to any node"

      # A node that is scraped across the mesh cannot report its own isolation.
      - alert: PolsrNodeUnreachable
        expr: up{job="polsr"} == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is cut off, or its polsrd has stopped"

      # No `for`: the link would be gone by then. Routine in a swarm, hence the low severity.
      - alert: PolsrLinkAboutToBreak
        expr: >
          predict_linear(polsr_link_lq_ratio[20s], 10) < 0.5
          and polsr_link_relative_speed_meters_per_second > 1
          and polsr_link_symmetric == 1
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.instance }} is flying out of range of {{ $labels.neighbour }}"

      # polsrd has already waited for its forecast to settle.
      - alert: PolsrCoverageEnding
        expr: polsr_watch_warning == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is losing every path to {{ $labels.destination }}"

      - alert: PolsrPathOverloaded
        expr: polsr_overloaded_nodes > 0
        for: 10s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} sends more than its path carries"

      # A quarter of a Mbit/s is about the least that video is worth sending at.
      - alert: PolsrPathTooSlowForVideo
        expr: 8 * polsr_route_send_bytes_per_second < 250e3
        for: 15s
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.instance }} can send under 250 kbit/s to {{ $labels.destination }}"

      - alert: PolsrMulticastOverBudget
        expr: polsr_multicast_limited_senders > 0
        for: 10s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} drops multicast; `polsr status` there names the sender"

      # A stray packet that arrives out of order counts as replayed.
      - alert: PolsrAuthenticationFailures
        expr: increase(polsr_drops_total{reason=~"bad_tag|unauthenticated|replayed"}[1m]) > 5
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is dropping packets as {{ $labels.reason }}"

      # For each route, so that the threshold suits any size of fleet.
      - alert: PolsrRouteChurn
        expr: 60 * rate(polsr_route_changes_total[1m]) / clamp_min(polsr_routes, 1) > 10
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} changes its average route over 10 times a minute"
