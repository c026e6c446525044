apiVersion: 1

providers:
  - name: wakeplan
    folder: wakeplan
    type: file
    options:
      path: /var/lib/grafana/dashboards/wakeplan
