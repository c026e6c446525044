"""The mesh's end of the bus, which holds simulated time still until the daemon has caught up."""

from time import monotonic

from wakeplan.bus.client import MeshClient
from wakeplan.bus.messages import Clock, Message, NodeReport, Schedule
from wakeplan_nodes.hil.daemon import PATIENCE_S, Daemon

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.001, 0.05


class Lockstep:
    """`traffic` has each report and schedule, with its simulated time."""

    def __init__(self, daemon: Daemon, client: MeshClient) -> None:
        self.traffic: list[tuple[float, NodeReport | Schedule]] = []
        self._daemon, self._client = daemon, client
        self._sent = self._received = 0

    def exchange(self, now_s: float, reports: list[NodeReport]) -> list[Schedule]:
        """Tells the time and the reports, and gives all that the daemon says in answer."""
        schedules = self._tell(Clock(time_s=now_s))
        self.traffic += [(now_s, schedule) for schedule in schedules]
        if reports:
            # Only now, or they would race with a plan that the time alone has set off.
            self.traffic += [(now_s, report) for report in reports]
            answers = self._tell(*reports)
            self.traffic += [(now_s, schedule) for schedule in answers]
            schedules += answers
        return schedules

    def _tell(self, *messages: Message) -> list[Schedule]:
        pause_s, until_s = _FIRST_PAUSE_S, monotonic() + PATIENCE_S
        self._daemon.check(until_s, "answer")
        for message in messages:
            self._client.send(message)
        self._sent += len(messages)
        schedules: list[Schedule] = []
        while True:
            status = self._daemon.ask("status", nodes=False)
            bus, counters = status["bus"], status["counters"]
            is_done = bus["reports"] + bus["rejected"] >= self._sent and not status["planning"]
            published = counters["schedules_sent"] + counters["schedules_resent"]
            if is_done and self._received >= published:
                return schedules
            arrived = self._client.receive(pause_s)
            schedules += arrived
            self._received += len(arrived)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            self._daemon.check(until_s, "catch up with the mesh")
