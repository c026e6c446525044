"""What a mote needs from the board that it runs on."""

from dataclasses import dataclass
from typing import Protocol

from wakeplan_nodes.mote.frames import Beacon, Frame, Up

# A slot's place in the frame, and the number of slots in the frame.
Slot = tuple[int, int]


@dataclass(frozen=True, slots=True, kw_only=True)
class MoteConfig:
    """What is built into a mote. `longest_interval_s` is the longest that any neighbour sleeps."""

    id: str
    gateway: bool = False
    listens_for_free: bool = False
    longest_interval_s: float = 60.0
    report_period_ms: int = 3_600_000
    table_size: int = 20
    queue_size: int = 64
    hold_size: int = 64
    courier_size: int = 64


class Port(Protocol):
    def set_timer(self, at_ms: int) -> None:
        """Calls `Mote.on_timer` then, in place of any earlier setting."""

    def set_interval(self, interval_s: float | None, scheduled: bool) -> None:
        """Wakes this often, or never. `scheduled` is false if the mote chose it itself."""

    def listen_briefly(self) -> None:
        """Stays awake for the frame that the last ack announced."""

    def send(self, to: str | None, frame: Frame, wait_s: float, slot: Slot | None = None) -> None:
        """Tries one wake-up of `to`, due within `wait_s`, and then calls `Mote.on_sent`.

        With no address it goes to any node that is looking for a parent. With a slot it waits for
        that slot's next turn.
        """

    def broadcast(self, beacon: Beacon, span_s: float) -> None:
        """Repeats the beacons for those who wake within `span_s`."""

    def energy_j(self) -> float | None:
        """What the battery has left, or None on mains."""

    def deliver(self, arrival: Up) -> None:
        """Hands a packet to the host. Only a gateway calls it."""
