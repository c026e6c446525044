# For `promtool test rules`. A series has one sample a minute; `1x9` is ten samples of 1.
rule_files:
  - ../../deploy/alerts.yml
evaluation_interval: 1m

tests:
  - name: nodes that the plan cannot serve
    interval: 1m
    input_series:
      - series: wakeplan_nodes{state="late"}
        values: 0x9 2x19 0x9
      - series: wakeplan_nodes{state="unreachable"}
        values: 0x9 2x19 0x9
      - series: wakeplan_nodes{state="deaf"}
        values: 0x9 2x19 0x9
      - series: wakeplan_nodes{state="served"}
        values: 5x39
      - series: wakeplan_nodes{state="new"}
        values: 5x39
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDeadlineAtRisk", alertstate="firing"})
        eval_time: 24m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDeadlineAtRisk", alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{severity="critical", state="late"}', value: 1}
          - {labels: '{severity="critical", state="unreachable"}', value: 1}
          - {labels: '{severity="critical", state="deaf"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDeadlineAtRisk", alertstate="firing"})
        eval_time: 30m
        exp_samples: []

  - name: nodes fall silent and return
    interval: 1m
    input_series:
      - series: wakeplan_nodes{state="dead"}
        values: 0x9 1x9 0x9
      - series: wakeplan_nodes{state="cut_off"}
        values: 0x9 1x9 0x9
      - series: wakeplan_nodes{state="served"}
        values: 5x29
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanNodeSilent", alertstate="firing"})
        eval_time: 14m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanNodeSilent", alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{severity="warning", state="dead"}', value: 1}
          - {labels: '{severity="warning", state="cut_off"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanNodeSilent", alertstate="firing"})
        eval_time: 20m
        exp_samples: []

  - name: a mesh falls silent behind a healthy adapter and returns, and an hourly one is left alone
    interval: 1m
    input_series:
      - series: wakeplan_reports_total{instance="silent", kind="links"}
        values: 0+1x10 10x138 11x9
      - series: wakeplan_reports_total{instance="silent", kind="energy"}
        values: 5x159
      - series: wakeplan_reports_total{instance="silent", kind="adapter"}
        values: 0+6x159
      - series: wakeplan_reports_total{instance="silent", kind="clock"}
        values: 0+60x159
      - series: wakeplan_reports_total{instance="hourly", kind="links"}
        values: 1x59 2x59 3x39
      - series: wakeplan_reports_total{instance="hourly", kind="event"}
        values: 0x159
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanMeshSilent", alertstate="firing"})
        eval_time: 135m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanMeshSilent", alertstate="firing"})
        eval_time: 141m
        exp_samples:
          - {labels: '{severity="critical", instance="silent"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanMeshSilent", alertstate="firing"})
        eval_time: 149m
        exp_samples:
          - {labels: '{severity="critical", instance="silent"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanMeshSilent", alertstate="firing"})
        eval_time: 150m
        exp_samples: []

  - name: a restart of the daemon does not hide a silent mesh
    interval: 1m
    input_series:
      - series: wakeplan_reports_total{instance="restarted", kind="links"}
        values: 7x59 stale _x3 0x69
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanMeshSilent", alertstate="firing"})
        eval_time: 119m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanMeshSilent", alertstate="firing"})
        eval_time: 122m
        exp_samples:
          - {labels: '{severity="critical", instance="restarted"}', value: 1}

  - name: a battery with 13 days left is changed, and one with 15 is left alone
    interval: 1m
    input_series:
      - series: wakeplan_node_lifetime_seconds{node="a"}
        values: 1123200x69 31536000x9
      - series: wakeplan_node_lifetime_seconds{node="b"}
        values: 1296000x79
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanBatteryEnding", alertstate="firing"})
        eval_time: 59m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanBatteryEnding", alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - {labels: '{severity="warning", node="a"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanBatteryEnding", alertstate="firing"})
        eval_time: 70m
        exp_samples: []
    alert_rule_test:
      - alertname: WakeplanBatteryEnding
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: warning, node: a}
            exp_annotations:
              summary: The battery of a ends in 13d 0h 0m 0s
              action: >-
                Run `wakeplan node drain NODE`, wait for the rollout to end, and change the battery.
                Then run `wakeplan node new-battery NODE` and `wakeplan node undrain NODE`.

  - name: a rollout is stuck across a restart, and a paused one is not stuck
    interval: 1m
    input_series:
      - series: wakeplan_rollout_stage{stage="idle", instance="a"}
        values: 0x99 stale _ _ 0x386 1x9
      - series: wakeplan_mode{mode="steering", instance="a"}
        values: 1x99 stale _ _ 1x396
      - series: wakeplan_rollout_stage{stage="idle", instance="paused"}
        values: 0x499
      - series: wakeplan_mode{mode="steering", instance="paused"}
        values: 0x499
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanRolloutStuck", alertstate="firing"})
        eval_time: 479m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanRolloutStuck", alertstate="firing"})
        eval_time: 480m
        exp_samples:
          - {labels: '{severity="warning", instance="a", stage="idle"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanRolloutStuck", alertstate="firing"})
        eval_time: 490m
        exp_samples: []

  - name: an adapter stops and starts, beside one on simulated time
    interval: 1m
    input_series:
      - series: up{job="wakeplan"}
        values: 1x29
      - series: wakeplan_adapter_last_heard_timestamp_seconds{job="wakeplan", adapter="serial"}
        values: 0+60x9 540x9 1200+60x9
      - series: wakeplan_adapter_last_heard_timestamp_seconds{job="wakeplan", adapter="fleet"}
        values: 0+36000x29
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterDown", alertstate="firing"})
        eval_time: 12m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterDown", alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{severity="critical", adapter="serial"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterDown", alertstate="firing"})
        eval_time: 21m
        exp_samples: []

  - name: an adapter does not return after the daemon was down
    interval: 1m
    input_series:
      - series: up{job="wakeplan"}
        values: 1x9 0x9 1x19
      - series: wakeplan_adapter_last_heard_timestamp_seconds{job="wakeplan", adapter="serial"}
        values: 0+60x9 stale _x19 1800+60x9
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterDown", alertstate="firing"})
        eval_time: 19m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterDown", alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{severity="critical", adapter="serial"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterDown", alertstate="firing"})
        eval_time: 33m
        exp_samples: []

  - name: a retired adapter is not missed, even after a restart, until it has been back
    interval: 1m
    input_series:
      - series: up{job="wakeplan"}
        values: 1x59
      - series: wakeplan_adapter_last_heard_timestamp_seconds{job="wakeplan", adapter="old"}
        values: 0+60x4 240x9 900x9 stale _x14 2400+60x4 2640x14
      - series: wakeplan_adapter_retired{job="wakeplan", adapter="old"}
        values: 0x14 1x9 stale _x14 0x19
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterDown", alertstate="firing"})
        eval_time: 14m
        exp_samples:
          - {labels: '{severity="critical", adapter="old"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterDown", alertstate="firing"})
        eval_time: 24m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterDown", alertstate="firing"})
        eval_time: 39m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterDown", alertstate="firing"})
        eval_time: 55m
        exp_samples:
          - {labels: '{severity="critical", adapter="old"}', value: 1}

  - name: a cable is pulled, and an adapter that stopped is not also unhealthy
    interval: 1m
    input_series:
      - series: wakeplan_adapter_healthy{job="wakeplan", adapter="serial"}
        values: 1x9 0x9 1x9
      - series: wakeplan_adapter_last_heard_timestamp_seconds{job="wakeplan", adapter="serial"}
        values: 0+60x29
      - series: wakeplan_adapter_healthy{job="wakeplan", adapter="stopped"}
        values: 1x9 0x19
      - series: wakeplan_adapter_last_heard_timestamp_seconds{job="wakeplan", adapter="stopped"}
        values: 0+60x10 600x18
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterUnhealthy", alertstate="firing"})
        eval_time: 14m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterUnhealthy", alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{severity="critical", adapter="serial"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAdapterUnhealthy", alertstate="firing"})
        eval_time: 20m
        exp_samples: []

  - name: a planner never starts, one fails again and again, and one fails once
    interval: 1m
    input_series:
      - series: wakeplan_planner_ready{instance="never"}
        values: 0x99 1x79
      - series: wakeplan_planner_failing{instance="again"}
        values: 0 1x99 0x78
      - series: wakeplan_planner_failing{instance="once"}
        values: 0x9 1x64 0x104
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanPlannerFailing", alertstate="firing"})
        eval_time: 89m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanPlannerFailing", alertstate="firing"})
        eval_time: 95m
        exp_samples:
          - {labels: '{severity="critical", instance="never"}', value: 1}
          - {labels: '{severity="critical", instance="again"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanPlannerFailing", alertstate="firing"})
        eval_time: 175m
        exp_samples: []

  - name: a gateway hears no one and one is unknown, beside a sound mesh and an empty one
    interval: 1m
    input_series:
      - series: wakeplan_nodes{instance="deaf", state="gateway"}
        values: 1x59
      - series: wakeplan_nodes{instance="deaf", state="served"}
        values: 5x9 0x39 5x9
      - series: wakeplan_nodes{instance="deaf", state="dead"}
        values: 0x9 5x39 0x9
      - series: wakeplan_nodes{instance="unknown", state="new"}
        values: 5x49 0x9
      - series: wakeplan_nodes{instance="unknown", state="served"}
        values: 0x49 4x9
      - series: wakeplan_nodes{instance="sound", state="served"}
        values: 4x59
      - series: wakeplan_nodes{instance="sound", state="dead"}
        values: 1x59
      - series: wakeplan_nodes{instance="empty", state="gateway"}
        values: 1x59
      - series: wakeplan_nodes{instance="empty", state="served"}
        values: 0x59
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanMeshUnserved", alertstate="firing"})
        eval_time: 29m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanMeshUnserved", alertstate="firing"})
        eval_time: 45m
        exp_samples:
          - {labels: '{severity="critical", instance="deaf"}', value: 1}
          - {labels: '{severity="critical", instance="unknown"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanMeshUnserved", alertstate="firing"})
        eval_time: 51m
        exp_samples: []

  - name: a burst of alarms comes late, and elsewhere as many as the confidence allows
    interval: 5m
    input_series:
      - series: wakeplan_confidence_ratio{instance="burst"}
        values: 0.99x400
      - series: wakeplan_alarms_total{instance="burst", outcome="on_time"}
        values: 0+1x400
      - series: wakeplan_alarms_total{instance="burst", outcome="late"}
        values: 0x11 0+2x12 24x376
      - series: wakeplan_confidence_ratio{instance="busy"}
        values: 0.99x400
      - series: wakeplan_alarms_total{instance="busy", outcome="on_time"}
        values: 0+99x400
      - series: wakeplan_alarms_total{instance="busy", outcome="late"}
        values: 0+1x400
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAlarmsLate", alertstate="firing"})
        eval_time: 1h
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAlarmsLate", alertstate="firing"})
        eval_time: 3h
        exp_samples:
          - {labels: '{severity="critical", instance="burst"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanAlarmsLate", alertstate="firing"})
        eval_time: 27h
        exp_samples: []

  - name: a daemon restarts every three hours, and another twice in one
    interval: 5m
    input_series:
      - series: process_start_time_seconds{job="wakeplan", instance="again"}
        values: 0x11 1x35 2x35 3x35 4x80
      - series: process_start_time_seconds{job="wakeplan", instance="twice"}
        values: 0x11 1x11 2x176
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDaemonRestarting", alertstate="firing"})
        eval_time: 6h
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDaemonRestarting", alertstate="firing"})
        eval_time: 8h
        exp_samples:
          - {labels: '{severity="warning", instance="again"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDaemonRestarting", alertstate="firing"})
        eval_time: 15h
        exp_samples: []

  - name: a pause is forgotten, across a restart, and then ended
    interval: 5m
    input_series:
      - series: wakeplan_mode{mode="paused"}
        values: 1x99 stale 1x199 0x19
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanPaused", alertstate="firing"})
        eval_time: 23h
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanPaused", alertstate="firing"})
        eval_time: 24h30m
        exp_samples:
          - {labels: '{severity="warning", mode="paused"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanPaused", alertstate="firing"})
        eval_time: 26h
        exp_samples: []

  - name: the daemon stops and starts
    interval: 1m
    input_series:
      - series: up{job="wakeplan"}
        values: 1x9 0x9 1x9
      - series: up{job="other", instance="b"}
        values: 0x29
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDaemonDown", alertstate="firing"})
        eval_time: 11m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDaemonDown", alertstate="firing"})
        eval_time: 12m
        exp_samples:
          - {labels: '{severity="critical"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDaemonDown", alertstate="firing"})
        eval_time: 20m
        exp_samples: []

  - name: the daemon is not among the targets
    interval: 1m
    input_series:
      - series: up{job="wakeplan"}
        values: _x10 1x9
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDaemonDown", alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - {labels: '{severity="critical"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanDaemonDown", alertstate="firing"})
        eval_time: 11m
        exp_samples: []

  - name: the disk fills and is freed
    interval: 1m
    input_series:
      - series: wakeplan_store_failing
        values: 0x9 1x9 0x9
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanStoreFailing", alertstate="firing"})
        eval_time: 11m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanStoreFailing", alertstate="firing"})
        eval_time: 12m
        exp_samples:
          - {labels: '{severity="critical"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanStoreFailing", alertstate="firing"})
        eval_time: 20m
        exp_samples: []

  - name: a bad file is reloaded and mended
    interval: 1m
    input_series:
      - series: wakeplan_reload_failing
        values: 0x9 1x9 0x9
    promql_expr_test:
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanReloadFailing", alertstate="firing"})
        eval_time: 14m
        exp_samples: []
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanReloadFailing", alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{severity="warning"}', value: 1}
      - expr: count without (alertname, alertstate, job) (ALERTS{alertname="WakeplanReloadFailing", alertstate="firing"})
        eval_time: 20m
        exp_samples: []
