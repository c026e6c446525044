"""The way in from the reports socket. Each message counts once, as accepted or as rejected.

The clients that the bus has turned away or slowed down are counted here too.
"""

from collections.abc import Callable
from dataclasses import asdict
from math import inf
from time import monotonic

from wakeplan.bus.messages import Clock, EventReport, Message, Report
from wakeplan.bus.server import BusServer
from wakeplan.bus.topics import TOPIC_OF_TYPE
from wakeplan.bus.wire import BadMessage, decode
from wakeplan.control.events import ReportRejected
from wakeplan.service.log import log
from wakeplan.service.tally import Tally

_LOG_EACH_REASON_EVERY_S = 60.0
_WAIT_FOR_CLOCK_S = 1.0
_TOPIC_BYTES_LOGGED = 160


class Intake:
    """Hands reports to `take`, and repeats on the bus those that it accepts.

    With `await_clock`, the first reports wait a moment for the time. Dated 0, they would make
    their nodes look long silent as soon as a fleet that is already running tells its clock.
    """

    def __init__(
        self,
        bus: BusServer,
        tally: Tally,
        take: Callable[[Report | Clock], None],
        *,
        await_clock: bool,
    ) -> None:
        self._bus = bus
        self._tally = tally
        self._take = take
        self._logged_at_s: dict[str, float] = {}
        self._held: list[tuple[Message, list[bytes]]] = []
        self._release_at_s = inf
        self.awaits_clock = await_clock

    def wait_s(self) -> float:
        return self._release_at_s - monotonic()

    def take_waiting(self) -> None:
        for frames in self._bus.reports():
            try:
                message = decode(frames)
            except BadMessage as error:
                self._reject(error.reason, str(error), frames)
                continue
            if not self.awaits_clock:
                self._pass_on(message, frames)
            elif isinstance(message, Clock):
                self._pass_on(message, frames)
                self._release()
            else:
                self._held.append((message, frames))
                self._release_at_s = min(self._release_at_s, monotonic() + _WAIT_FOR_CLOCK_S)
        if self.wait_s() <= 0:
            self._release()
        self._count_turned_away()

    def _count_turned_away(self) -> None:
        for refusal in self._bus.take_refusals():
            self._tally.refused[refusal.reason] += 1
            if self._may_log(refusal.reason):
                so_far = self._tally.refused[refusal.reason]
                log.warning("client_refused", **asdict(refusal), so_far=so_far)
        for socket in self._bus.throttled():
            self._tally.throttled[socket] += 1
            if self._may_log(socket):
                log.warning("rate_limited", socket=socket, so_far=self._tally.throttled[socket])

    def _may_log(self, reason: str) -> bool:
        now_s = monotonic()
        if now_s - self._logged_at_s.get(reason, -inf) < _LOG_EACH_REASON_EVERY_S:
            return False
        self._logged_at_s[reason] = now_s
        return True

    def _release(self) -> None:
        held, self._held = self._held, []
        self.awaits_clock, self._release_at_s = False, inf
        for message, frames in held:
            self._pass_on(message, frames)

    def _pass_on(self, message: Message, frames: list[bytes]) -> None:
        topic = TOPIC_OF_TYPE[type(message)]
        if not topic.inbound:
            self._reject("topic", f"only the daemon sends {topic.pattern}", frames)
            return
        try:
            self._take(message)  # type: ignore[arg-type]  # an inbound topic
        except ReportRejected as error:
            self._reject(error.reason, "refused by the controller", frames)
            return
        self._tally.reports[topic.kind] += 1
        if isinstance(message, EventReport):
            self._tally.alarm_delay.observe(message.delay_s)
        if not isinstance(message, Clock):
            self._bus.echo(frames)

    def _reject(self, reason: str, detail: str, frames: list[bytes]) -> None:
        self._tally.rejected[reason] += 1
        if self._may_log(reason):
            # A radio that retries makes duplicates in the ordinary course of things.
            write = log.debug if reason == "duplicate" else log.warning
            write(
                "report_rejected",
                reason=reason,
                topic=frames[0][:_TOPIC_BYTES_LOGGED].decode(errors="replace"),
                detail=detail,
                so_far=self._tally.rejected[reason],
            )
