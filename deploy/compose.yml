# A daemon, 50 simulated motes, Prometheus and Grafana. docs/gateway.md says how to run this.
#
# The servers share the host's network and each listens on loopback alone. So the files beside this
# one serve unchanged, and `up prometheus grafana` watches a daemon that runs under systemd.
name: wakeplan

# The simulated mesh has a bus of its own, so its motes can never report to a real daemon.
x-bus: &bus
  WAKEPLAN_REPORTS: ipc:///run/wakeplan/reports
  WAKEPLAN_SCHEDULES: ipc:///run/wakeplan/schedules
  WAKEPLAN_SERVICES: ipc:///run/wakeplan/services

x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  # The simulation has no restart policy: after a reboot it must not take a real daemon's port.
  daemon:
    <<: *confined
    build: ..
    command: [run, --sim-time]
    init: true
    network_mode: host
    environment:
      <<: *bus
      WAKEPLAN_HTTP: 127.0.0.1:9550
    volumes:
      - bus:/run/wakeplan
      - state:/var/lib/wakeplan
      - cache:/var/cache/wakeplan

  fleet:
    <<: *confined
    build: ..
    # With no network file this is the mesh of `wakeplan demo`. It waits for the daemon.
    command: [fleet, --speed=60]
    init: true
    network_mode: none
    environment: *bus
    volumes:
      - bus:/run/wakeplan
    depends_on: [daemon]
    healthcheck:
      disable: true

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
    restart: unless-stopped
    network_mode: host
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./alerts.yml:/etc/prometheus/alerts.yml:ro
      - series:/prometheus

  grafana:
    <<: *confined
    image: grafana/grafana:12.3.1
    restart: unless-stopped
    network_mode: host
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /var/lib/grafana/dashboards/wakeplan/mesh.json
      # Every user of this machine may look, as at the map, and there is no password to guess.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/var/lib/grafana/dashboards/wakeplan:ro

volumes:
  bus:
  state:
  cache:
  series:
