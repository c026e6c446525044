# Alerts for wakeplan. docs/monitoring.md explains the thresholds.
# No rule compares a timestamp with time(): under --sim-time the daemon counts simulated seconds.
groups:
  - name: wakeplan-mesh
    rules:
      - alert: WakeplanDeadlineAtRisk
        expr: wakeplan_nodes{state=~"late|unreachable|deaf"} > 0
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "Nodes whose alarms may not arrive in time: {{ $value }} {{ $labels.state }}"
          action: >-
            Find them with `wakeplan status`, and look in `wakeplan node list` for an override
            that strands them. Add or move a relay near them, or try a longer deadline with
            `wakeplan replan --dry-run --deadline S`. A deaf node hears no one: check its radio.

      - alert: WakeplanAlarmsLate
        # Thrice what the confidence allows, and three more, is no longer chance.
        expr: >-
          sum without (outcome) (increase(wakeplan_alarms_total{outcome="late"}[1d]))
          > 3 + 3 * (1 - wakeplan_confidence_ratio)
          * sum without (outcome) (increase(wakeplan_alarms_total[1d]))
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: 'Alarms that came late in the last day: {{ $value | printf "%.0f" }}'
          action: >-
            If `wakeplan status` shows late nodes or a pause, mend that first. Otherwise the links
            are worse than they were measured, or alarms collide: set `link-margin` in the
            configuration, and run `wakeplan reload`.

      - alert: WakeplanMeshUnserved
        # A gateway that hears no one still reports, and so keeps WakeplanMeshSilent quiet.
        expr: >-
          sum without (state) (wakeplan_nodes{state!="gateway"}) > 0
          and sum without (state) (wakeplan_nodes{state=~"served|late"}) == 0
        for: 30m
        labels:
          severity: critical
        annotations:
          summary: No mote has a route to a gateway
          action: >-
            Run `wakeplan status`. If every node is new, set `gateway` in the configuration and run
            `wakeplan reload`. If they are dead or cut off, check the gateway mote's antenna.

      - alert: WakeplanNodeSilent
        # The daemon has already waited for --silence before it puts a node in these states.
        expr: wakeplan_nodes{state=~"dead|cut_off"} > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Silent nodes: {{ $value }} {{ $labels.state }}"
          action: >-
            Find them with `wakeplan status`. Check the battery and antenna of the dead ones first,
            since a cut-off node may return by a new route. If a node was taken away on purpose,
            run `wakeplan node forget NODE`.

      - alert: WakeplanMeshSilent
        # When it hears no node at all the daemon calls none dead, so the alert above stays quiet.
        # The range bridges a restart of the daemon, which would begin the two hours anew.
        expr: >-
          sum without (kind) (increase(wakeplan_reports_total{kind!~"adapter|clock"}[10m])) == 0
        for: 2h
        labels:
          severity: critical
        annotations:
          summary: No node has been heard for two hours
          action: >-
            If an adapter is down, start it. Otherwise check the gateway mote's power and antenna,
            and the adapter's --baud. In `wakeplan status --json`, read the adapter's counters and
            rejected_by_reason, which show reports that arrive but cannot be used.

      - alert: WakeplanBatteryEnding
        expr: wakeplan_node_lifetime_seconds < 14 * 86400
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "The battery of {{ $labels.node }} ends in {{ $value | humanizeDuration }}"
          # A node's name comes from the mesh, so it stays out of a command that will be pasted.
          action: >-
            Run `wakeplan node drain NODE`, wait for the rollout to end, and change the battery.
            Then run `wakeplan node new-battery NODE` and `wakeplan node undrain NODE`.

      - alert: WakeplanRolloutStuck
        # The range bridges a restart of the daemon, which would begin the eight hours anew.
        expr: >-
          max_over_time(wakeplan_rollout_stage{stage="idle"}[10m]) == 0
          and on (job, instance) max_over_time(wakeplan_mode{mode="steering"}[10m]) == 1
        for: 8h
        labels:
          severity: warning
        annotations:
          summary: A rollout has not ended in eight hours
          action: >-
            In `wakeplan status --json`, find the nodes whose version_applied is behind
            version_sent. Check that the adapter delivers schedules, and that those nodes hear
            their parents. Restart a node that reports but never confirms.

  - name: wakeplan-gateway
    rules:
      - alert: WakeplanAdapterDown
        # A restarted daemon knows nothing of an adapter that is down, so look back a day.
        expr: >-
          (
            count_over_time(wakeplan_adapter_last_heard_timestamp_seconds[1d])
            unless changes(wakeplan_adapter_last_heard_timestamp_seconds[2m]) > 0
            unless last_over_time(wakeplan_adapter_retired[1d]) == 1
          )
          and on (job, instance) up == 1
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: "Adapter {{ $labels.adapter }} has stopped reporting"
          action: >-
            Read the adapter's log and start it again. If it is running, check its --reports
            address and its keys. If it has gone for good, run
            `wakeplan topic pub --once report/adapter/NAME '{retired: true}'`.

      - alert: WakeplanAdapterUnhealthy
        # An adapter's last word may be "unhealthy". Once it is silent, the alert above has it.
        expr: >-
          wakeplan_adapter_healthy == 0
          and changes(wakeplan_adapter_last_heard_timestamp_seconds[2m]) > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Adapter {{ $labels.adapter }} runs, but cannot reach the mesh"
          action: >-
            Read the adapter's log. Check the cable and the serial port, or the server that it
            connects to. It connects again by itself.

      - alert: WakeplanDaemonDown
        expr: up{job="wakeplan"} == 0 or absent(up{job="wakeplan"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: Prometheus cannot scrape the daemon
          action: >-
            Run `wakeplan status`. If nothing answers, read the daemon's log and start it again:
            until then no one mends the mesh. If it answers, compare its --http address with the
            target in prometheus.yml.

      - alert: WakeplanDaemonRestarting
        # Each start gives silent nodes their whole --silence again, so their deaths go unseen.
        # The wait outlasts the range, so the restarts of an hour's work are not enough.
        expr: changes(process_start_time_seconds{job="wakeplan"}[4h]) > 0
        for: 6h
        labels:
          severity: warning
        annotations:
          summary: The daemon has been restarting for six hours
          action: >-
            Read why with `journalctl -u wakeplan`. If the whole gateway restarts, check its power.

      - alert: WakeplanPaused
        # The range bridges a restart of the daemon, which would begin the day anew.
        expr: max_over_time(wakeplan_mode{mode="paused"}[10m]) == 1
        for: 1d
        labels:
          severity: warning
        annotations:
          summary: The daemon has been paused for a day, and does not mend the mesh
          action: Run `wakeplan resume`.

      - alert: WakeplanPlannerFailing
        # Retries come at least hourly, so one failure is not enough.
        expr: wakeplan_planner_ready == 0 or wakeplan_planner_failing == 1
        for: 90m
        labels:
          severity: critical
        annotations:
          summary: The daemon cannot make plans, and so cannot mend the mesh
          action: >-
            Find planner_lost or planning_failed in the daemon's log, which gives the cause.
            If the worker is being killed, free some memory.

      - alert: WakeplanStoreFailing
        expr: wakeplan_store_failing == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The daemon cannot save its state
          action: >-
            Read store_error in `wakeplan status --json`, then free space on the disk under --state
            or mend it. The daemon tries again by itself; a restart loses what is not yet saved.

      - alert: WakeplanReloadFailing
        expr: wakeplan_reload_failing == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The daemon refused its configuration, and would not start on it
          action: Run `wakeplan reload`, mend the file that it names, and run it again.
