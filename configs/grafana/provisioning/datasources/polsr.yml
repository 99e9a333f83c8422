apiVersion: 1
datasources:
  - name: polsr
    uid: polsr
    type: prometheus
    access: proxy
    url: http://localhost:9090
    jsonData:
      # Prometheus's scrape_interval, from which Grafana derives the window of each rate.
      timeInterval: 5s
