"""A simulated mesh on the real bus, its clock tied to the wall's by a speed factor."""

from collections.abc import Callable
from time import monotonic, time

from wakeplan.bus.client import MeshClient
from wakeplan.bus.messages import AdapterReport, Clock, NodeReport
from wakeplan.model.network import Network
from wakeplan_nodes.radio.mesh import Mesh

_STEP_WALL_S = 0.02
_HEALTH_WALL_S = 0.5
# A fleet that cannot keep up lets its clock fall behind, and does not stop hearing schedules.
_LONGEST_STEP_WALL_S, _LONGEST_STEP_S = 0.1, 3600.0


class Fleet:
    def __init__(
        self,
        network: Network,
        client: MeshClient,
        *,
        deadline_s: float,
        speed: float,
        seed: int,
        report_period_s: float,
    ) -> None:
        self._client, self._speed = client, speed
        self._announced_s = -1.0
        self._reports = self._schedules = 0
        self.mesh = Mesh(
            network,
            self._publish,
            deadline_s=deadline_s,
            seed=seed,
            # To a daemon that heard an earlier fleet, every mote must look newly booted.
            first_boot=int(time() * 1000),
            report_period_s=report_period_s,
        )

    def run(self, should_stop: Callable[[], bool]) -> None:
        agenda = self.mesh.agenda
        stepped_s = health_due_s = monotonic()
        while not should_stop():
            schedules = self._client.receive(_STEP_WALL_S)
            wall_s = monotonic()
            passed_s, stepped_s = min(wall_s - stepped_s, _LONGEST_STEP_WALL_S), wall_s
            for schedule in schedules:
                self.mesh.send(schedule)
            self._schedules += len(schedules)
            agenda.run_until(agenda.now_s + min(passed_s * self._speed, _LONGEST_STEP_S))
            self._announce_time()
            if wall_s >= health_due_s:
                self._client.send(self._health(healthy=True))
                health_due_s = wall_s + _HEALTH_WALL_S
        self._client.offer(self._health(healthy=False))

    def _publish(self, report: NodeReport) -> None:
        self._announce_time()
        self._client.send(report)
        self._reports += 1

    def _announce_time(self) -> None:
        if self.mesh.agenda.now_s > self._announced_s:
            self._announced_s = self.mesh.agenda.now_s
            self._client.send(Clock(time_s=self._announced_s))

    def _health(self, *, healthy: bool) -> AdapterReport:
        alarms = self.mesh.alarms.counts(self.mesh.agenda.now_s)
        counters: dict[str, float] = {
            "simulated_seconds": self.mesh.agenda.now_s,
            "reports": self._reports,
            "schedules": self._schedules,
            "alarms_on_time": alarms.on_time,
            "alarms_missed": alarms.late + alarms.lost,
            "batteries_empty": len(self.mesh.emptied_s),
        }
        return AdapterReport(name="fleet", healthy=healthy, counters=counters)
