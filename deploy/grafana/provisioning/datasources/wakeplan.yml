apiVersion: 1

datasources:
  - name: wakeplan
    # The dashboards name this uid.
    uid: wakeplan-prometheus
    type: prometheus
    access: proxy
    url: http://127.0.0.1:9090
    jsonData:
      # The scrape_interval of prometheus.yml, from which Grafana works out $__rate_interval.
      timeInterval: 30s
