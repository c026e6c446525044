# Scrapes a daemon on the same machine, at its default address.
global:
  scrape_interval: 30s

scrape_configs:
  - job_name: wakeplan
    static_configs:
      - targets: ["127.0.0.1:9550"]
