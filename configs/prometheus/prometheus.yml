# Watches a polsr fleet: prometheus --config.file=prometheus.yml
# List the nodes in targets.yml.

global:
  # Links come and go in seconds. Scrapes cross the mesh, so slow this down for a large fleet.
  scrape_interval: 5s
  scrape_timeout: 4s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: polsr
    file_sd_configs:
      - files: [targets.yml]
