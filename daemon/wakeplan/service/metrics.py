"""Prometheus metrics, made afresh for each scrape so that a series ends with its node."""

from collections.abc import Callable, Iterator, Mapping
from importlib.metadata import version
from typing import get_args

from prometheus_client import CollectorRegistry, Metric, ProcessCollector, disable_created_metrics
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.samples import Sample

from wakeplan.control.snapshot import Mode, NodeStatus, ReplanCause, RolloutStage
from wakeplan.service.status import Status
from wakeplan.service.tally import Tally

MAX_NODE_SERIES = 1000

_SERVED = ("served", "gateway")
_NODE_GAUGES: tuple[tuple[str, str, Callable[[NodeStatus], float | None]], ...] = (
    ("served", "Whether the plan serves the node in time.", lambda n: n.state in _SERVED),
    ("energy_joules", "Energy left in the battery.", lambda n: n.energy_j),
    (
        "lifetime_seconds",
        "Time until the battery ends.",
        # That of a battery which is only taken as full would never fall.
        lambda n: None if n.energy_j is None else n.lifetime_s,
    ),
    ("interval_seconds", "Wake-up interval of a node that listens.", lambda n: n.interval_s),
    ("on_time_ratio", "Chance that an alarm meets its deadline.", lambda n: n.on_time_chance),
)


def metrics_registry(read_status: Callable[[], Status], tally: Tally) -> CollectorRegistry:
    disable_created_metrics()  # type: ignore[no-untyped-call]
    registry = CollectorRegistry()
    for collector in (_StatusCollector(read_status), tally.alarm_delay, tally.planner_duration):
        registry.register(collector)
    ProcessCollector(registry=registry)
    return registry


class _StatusCollector(Collector):
    def __init__(self, read_status: Callable[[], Status]) -> None:
        self._read_status = read_status
        self._version = version("wakeplan")

    def collect(self) -> Iterator[Metric]:
        status = self._read_status()
        yield _gauges("build_info", "The release that runs.", "version", {self._version: 1})
        yield from _daemon(status)
        yield from _mesh(status)
        yield from _planner(status)
        yield from _bus(status)
        yield from _nodes(status)
        yield from _adapters(status)


def _daemon(status: Status) -> Iterator[Metric]:
    modes = {mode: mode == status.snapshot.mode for mode in get_args(Mode)}
    overrides = {kind: len(nodes) for kind, nodes in status.overrides().items()}
    yield _gauges("mode", "1 for the mode that the daemon is in.", "mode", modes)
    yield _gauges("overrides", "Nodes that the operator has overruled.", "kind", overrides)
    yield _gauge("store_failing", "Whether saving fails.", status.store_error is not None)
    yield _gauge("reload_failing", "Whether the last one failed.", status.reload_error is not None)
    yield _counter("reloads_failed", "Reloads that were refused.", status.reloads_failed)


def _mesh(status: Status) -> Iterator[Metric]:
    snapshot, plan, counters = status.snapshot, status.snapshot.plan, status.snapshot.counters
    alarms = {"on_time": counters.alarms_on_time, "late": counters.alarms_late}
    wake_power_w = plan.wake_power_w if plan else None
    yield _gauges("nodes", "Nodes in each state.", "state", status.states())
    yield _gauge("nodes_routed", "Motes that have confirmed a route.", status.routed())
    yield _gauge("deadline_seconds", "The default deadline.", status.options.deadline_s)
    yield _gauge("confidence_ratio", "Share of alarms to meet it.", status.options.confidence)
    yield _gauge("lifetime_seconds", "Time until the first battery ends.", snapshot.lifetime_s)
    yield _gauge("wake_power_watts", "Power that battery nodes spend on waking.", wake_power_w)
    yield _counters("alarms", "Alarms that reached a gateway.", "outcome", alarms)


def _planner(status: Status) -> Iterator[Metric]:
    snapshot, counters = status.snapshot, status.snapshot.counters
    requested = {cause: counters.plans_requested.get(cause, 0) for cause in get_args(ReplanCause)}
    stages = {stage: stage == snapshot.rollout_stage for stage in get_args(RolloutStage)}
    planned_s = status.timestamp_s(snapshot.planned_at_s)
    yield _gauge("plan_timestamp_seconds", "Time of the plan in force.", planned_s)
    yield _counters("plans_requested", "Jobs given to the planner.", "cause", requested)
    yield _counter("plans_failed", "Jobs that gave no usable plan.", counters.plans_failed)
    yield _gauge("planner_busy", "Whether a job is open.", snapshot.planning)
    yield _gauge("planner_ready", "Whether the strategy is compiled.", status.planner_ready)
    yield _gauge("planner_failing", "Whether the latest job failed.", snapshot.planning_fails)
    yield _counter("planner_restarts", "Planner workers replaced.", status.planner_restarts)
    yield _gauges("rollout_stage", "1 for the stage that the rollout is in.", "stage", stages)
    yield _gauge("rollout_pending_nodes", "Nodes that it waits for.", snapshot.rollout_pending)


def _bus(status: Status) -> Iterator[Metric]:
    counters = status.snapshot.counters
    yield _counters("reports", "Messages accepted.", "kind", status.reports)
    yield _counters("reports_rejected", "Messages dropped.", "reason", status.rejected)
    yield _counters("bus_refused", "Refusals for a key or a role.", "reason", status.refused)
    yield _counters("bus_throttled", "Loop turns at a rate limit.", "socket", status.throttled)
    yield _counter("schedules_sent", "New schedules published.", counters.schedules_sent)
    yield _counter("schedules_resent", "Schedules published again.", counters.schedules_resent)


def _nodes(status: Status) -> Iterator[Metric]:
    shown = status.snapshot.nodes[:MAX_NODE_SERIES]
    omitted = len(status.snapshot.nodes) - len(shown)
    yield _gauge("nodes_omitted", "Nodes past the cap, with no series of their own.", omitted)
    for name, meaning, read in _NODE_GAUGES:
        yield _gauges(f"node_{name}", meaning, "node", {node.id: read(node) for node in shown})
    heard = {node.id: status.timestamp_s(node.last_heard_s) for node in shown}
    yield _gauges("node_last_heard_timestamp_seconds", "Time of the latest report.", "node", heard)


def _adapters(status: Status) -> Iterator[Metric]:
    shown = status.adapters()
    healthy = {name: it["healthy"] for name, it in shown.items()}
    retired = {name: it["retired"] for name, it in shown.items()}
    heard = {name: status.timestamp_s(it["last_heard_s"]) for name, it in shown.items()}
    yield _gauges("adapter_healthy", "Whether the adapter says it is well.", "adapter", healthy)
    yield _gauges("adapter_retired", "Whether it has ended for good.", "adapter", retired)
    yield _gauges("adapter_last_heard_timestamp_seconds", "Its latest report.", "adapter", heard)
    events = CounterMetricFamily(
        "wakeplan_adapter_events", "The adapter's own counters.", labels=["adapter", "counter"]
    )
    for name, it in shown.items():
        for counter, value in it["counters"].items():
            events.add_metric([name, counter], value)
    yield events


def _gauge(name: str, meaning: str, value: float | None) -> Metric:
    """A value that is not known yet gives a family with no sample."""
    return GaugeMetricFamily(f"wakeplan_{name}", meaning, value)


def _counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(f"wakeplan_{name}", meaning, value)


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float | None]) -> Metric:
    family = GaugeMetricFamily(f"wakeplan_{name}", meaning, labels=[label])
    # Twice as quick as `add_metric`, which counts with several series for each node.
    family.samples = [
        Sample(family.name, {label: key}, value)
        for key, value in values.items()
        if value is not None
    ]
    return family


def _counters(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = CounterMetricFamily(f"wakeplan_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
