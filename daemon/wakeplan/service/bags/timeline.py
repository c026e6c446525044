"""A bag's messages, decoded, each at the time that the recorded daemon took it to be."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from wakeplan.bus.messages import Clock, Message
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

    def _decoded(self, topic: bytes, body: bytes) -> Message:
        try:
            return decode([topic, body])
        except BadMessage as error:
            place = f"{self.bag.name}, a message on {quoted(topic.decode())}"
            raise InputError(f"{place}: {error}") from None
