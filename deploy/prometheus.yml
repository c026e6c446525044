# Scrapes a daemon on the same machine, at its default address.
global:
  scrape_interval: 30s
  evaluation_interval: 30s

# A relative path starts at this file's folder.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: wakeplan
    static_configs:
      - targets: ["127.0.0.1:9550"]
