"""Runs the closed loop for some days, and sets what happened beside what was planned."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from math import inf

from wakeplan.bus.messages import Schedule
from wakeplan.control.events import Action, AnnouncePlan, Note
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan
from wakeplan.model.power import phase_powers_w
from wakeplan.planning.strategy import Progress, ignore_progress
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.radio.alarms import AlarmCounts

DAY_S = 86_400.0


@dataclass(frozen=True, slots=True, kw_only=True)
class NodeOutcome:
    """`work_j` and `control_j` were metered; `predicted_j` is the plans' figure for `work_j`."""

    id: str
    was_relay: bool
    left_j: float
    work_j: float
    control_j: float
    predicted_j: float | None
    parent_changes: int

    @property
    def drain_error(self) -> float | None:
        return self.work_j / self.predicted_j - 1 if self.predicted_j else None


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    """`lifetime_s` is when the first battery ended, or else the daemon's forecast of that."""

    duration_s: float
    motes: int
    routed: int
    unserved: dict[str, str]
    alarms: AlarmCounts
    first_empty: str | None
    lifetime_s: float | None
    plans_made: int
    plans_adopted: int
    phase_changes: int
    schedules_sent: int
    planning_error: str | None
    nodes: tuple[NodeOutcome, ...]

    @property
    def worst_relay_drain_error(self) -> float | None:
        errors = [node.drain_error for node in self.nodes if node.was_relay]
        return max((error for error in errors if error is not None), key=abs, default=None)

    @property
    def control_share(self) -> float | None:
        total_j = sum(node.work_j + node.control_j for node in self.nodes)
        return sum(node.control_j for node in self.nodes) / total_j if total_j else None

    @property
    def parent_changes_per_day(self) -> float:
        """The mean over the nodes, less the first parent that each was given."""
        changes = sum(node.parent_changes for node in self.nodes)
        return changes / max(1, self.motes) / (self.duration_s / DAY_S) if changes else 0.0


class Recorder:
    """Follows the controller's actions, and adds up what its plans predict."""

    def __init__(self, loop: ClosedLoop) -> None:
        self._loop = loop
        self._in_force: tuple[Plan, Network] | None = None
        self._powers_w = {node.id: node.base_power_w for node in loop.mesh.network.nodes.values()}
        self._since_s = 0.0
        self._predicted_j: defaultdict[str, float] = defaultdict(float)
        self._relays: set[str] = set()
        self._parents: dict[str, set[str]] = {}
        self._parent_changes: Counter[str] = Counter()
        self._notes: Counter[str] = Counter()
        self._planning_error: str | None = None
        loop.observers.append(self._observe)

    def outcome(self) -> Outcome:
        mesh, now_s = self._loop.mesh, self._loop.agenda.now_s
        snapshot = self._loop.snapshot()
        self._predict_until_now()
        nodes = []
        for node, station in mesh.stations.items():
            if not station.node.mains:
                left_j = station.meter.left_j if station.mote is None else station.energy_j()
                nodes.append(
                    NodeOutcome(
                        id=node,
                        was_relay=node in self._relays,
                        left_j=max(0.0, left_j or 0.0),
                        work_j=station.meter.work_j,
                        control_j=station.meter.control_j,
                        predicted_j=self._predicted_j[node] if node in self._parents else None,
                        parent_changes=self._parent_changes[node],
                    )
                )
        states = {status.id: status.state for status in snapshot.nodes}
        motes = [node.id for node in mesh.network.nodes.values() if not node.gateway]
        first_empty = next(iter(mesh.emptied_s), None)
        forecast_s = None if snapshot.lifetime_s is None else now_s + snapshot.lifetime_s
        return Outcome(
            duration_s=now_s,
            motes=len(motes),
            routed=sum(status.routed for status in snapshot.nodes),
            unserved={n: states.get(n, "unheard") for n in motes if states.get(n) != "served"},
            alarms=mesh.alarms.counts(now_s),
            first_empty=first_empty,
            lifetime_s=forecast_s if first_empty is None else mesh.emptied_s[first_empty],
            plans_made=sum(snapshot.counters.plans_requested.values()),
            plans_adopted=self._notes["plan_adopted"],
            phase_changes=self._notes["phase_changed"],
            schedules_sent=snapshot.counters.schedules_sent + snapshot.counters.schedules_resent,
            planning_error=self._planning_error,
            nodes=tuple(nodes),
        )

    def _observe(self, action: Action) -> None:
        if isinstance(action, Schedule):
            parents = {route.parent for route in action.routes}
            if self._parents.get(action.node, parents) - parents:
                self._parent_changes[action.node] += 1
            self._parents[action.node] = parents
        elif isinstance(action, AnnouncePlan):
            self._in_force, self._planning_error = (action.plan, action.network), None
        elif isinstance(action, Note):
            self._notes[action.event] += 1
            if action.event == "planning_failed":
                self._planning_error = str(action.fields["error"])
            elif self._in_force is not None and isinstance(
                index := action.fields.get("phase"), int
            ):
                self._predict_until_now()
                plan, network = self._in_force
                self._powers_w |= phase_powers_w(network, plan.phases[index])
                self._relays.update(plan.phases[index].intervals)

    def _predict_until_now(self) -> None:
        mesh, now_s = self._loop.mesh, self._loop.agenda.now_s
        for node, power_w in self._powers_w.items():
            until_s = min(now_s, mesh.stations[node].switched_off_s)
            self._predicted_j[node] += power_w * max(0.0, until_s - self._since_s)
        self._since_s = now_s


def simulate(
    loop: ClosedLoop,
    duration_s: float,
    *,
    until_empty: bool = False,
    progress: Progress = ignore_progress,
) -> Outcome:
    """With `until_empty` the run ends early, when the first battery does."""
    recorder, mesh = Recorder(loop), loop.mesh
    mesh.stops_when_empty = until_empty
    step_s = min(duration_s / 100, DAY_S)
    while loop.agenda.now_s < duration_s and not (until_empty and mesh.emptied_s):
        loop.agenda.run_until(min(duration_s, loop.agenda.now_s + step_s))
        done = loop.agenda.now_s / duration_s
        if until_empty:
            meters = (station.meter for station in mesh.stations.values())
            done = max(
                done, *(1 - m.left_j / m.capacity_j for m in meters if 0 < m.capacity_j < inf), 0.0
            )
        progress(done)
    return recorder.outcome()
