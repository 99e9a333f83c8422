apiVersion: 1
providers:
  - name: polsr
    type: file
    options:
      path: /var/lib/grafana/dashboards/polsr
