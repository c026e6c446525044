"""What a simulated board runs: a `Mote`, or firmware that answers as one does."""

from collections.abc import Callable
from typing import Protocol

from wakeplan.bus.messages import Schedule
from wakeplan_adapters.compact.packets import Packet
from wakeplan_nodes.mote.frames import Ack, Beacon, Frame
from wakeplan_nodes.mote.port import MoteConfig, Port


class Agent(Protocol):
    @property
    def schedule(self) -> Schedule | None: ...

    @property
    def is_searching(self) -> bool: ...

    @property
    def is_sensing(self) -> bool: ...

    def start(self, now_ms: int) -> None: ...

    def raise_alarm(self, now_ms: int) -> Packet: ...

    def take_schedule(self, now_ms: int, schedule: Schedule) -> None: ...

    def on_timer(self, now_ms: int) -> None: ...

    def on_beacon(self, now_ms: int, beacon: Beacon, copies: int) -> None: ...

    def on_frame(self, now_ms: int, frame: Frame) -> Ack: ...

    def on_sent(self, now_ms: int, token: int, tries: int, ack: Ack | None) -> None: ...


# Called at each boot. The numbers are the count of boots and a seed.
NewAgent = Callable[[MoteConfig, Port, int, int], Agent]
