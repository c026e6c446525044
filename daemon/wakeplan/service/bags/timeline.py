"""A bag's messages, decoded, each at the time that the recorded daemon took it to be."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from msgspec.structs import replace

from wakeplan.bus.messages import Clock, LinksReport, Message, NodeReport, Schedule
from wakeplan.bus.topics import CLOCK, PLAN, find_topic
from wakeplan.bus.wire import BadMessage, decode
from wakeplan.errors import InputError, quoted
from wakeplan.formats.bag_file import BagReader
from wakeplan.service.clock import SimulatedClock


class Moment(NamedTuple):
    """`wall_s` counts from the bag's first message. So does `time_s`, unless it is simulated."""

    wall_s: float
    time_s: float
    topic: bytes
    message: Message


class Timeline:
    """Every pass gives the same moments, even while a recorder still adds to the bag."""

    def __init__(self, bag: BagReader) -> None:
        self.bag = bag
        self._length: int | None = None
        first = next((entry for entry in bag if entry.topic == CLOCK.prefix), None)
        self.is_simulated = first is not None
        self.start_s = 0.0
        if first and isinstance(clock := self._decoded(first.topic, first.body), Clock):
            self.start_s = clock.time_s

    def __iter__(self) -> Iterator[Moment]:
        clock, first_ns, wall_s, length = SimulatedClock(), None, 0.0, 0
        clock.follow(self.start_s)
        for time_ns, topic, body in islice(self.bag, self._length):
            length += 1
            first_ns = time_ns if first_ns is None else first_ns
            wall_s = max(wall_s, (time_ns - first_ns) / 1e9)
            # A plan is large and says nothing that the schedules do not.
            if find_topic(topic) not in (None, PLAN):
                message = self._decoded(topic, body)
                if isinstance(message, Clock):
                    clock.follow(message.time_s)
                yield Moment(wall_s, clock.now_s() if self.is_simulated else wall_s, topic, message)
        self._length = length

    def opening(self) -> list[Moment]:
        """The first table of each node that the daemon knew already, moved to the bag's start.

        Without them, a mesh that has run for months would seem to join over the next hour.
        """
        known: dict[str, bool] = {}
        tables: dict[str, Moment] = {}
        for _, _, topic, message in self:
            if isinstance(message, Schedule | NodeReport):
                # A recorder is greeted with the schedule of every living node.
                was_known = known.setdefault(message.node, isinstance(message, Schedule))
                if was_known and isinstance(message, LinksReport) and message.node not in tables:
                    table = replace(message, boot=None, seq=None, parent=None)
                    tables[message.node] = Moment(0.0, self.start_s, topic, table)
        return list(tables.values())

    def _decoded(self, topic: bytes, body: bytes) -> Message:
        try:
            return decode([topic, body])
        except BadMessage as error:
            place = f"{self.bag.name}, a message on {quoted(topic.decode())}"
            raise InputError(f"{place}: {error}") from None
