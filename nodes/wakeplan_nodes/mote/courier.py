"""Carries schedules down their source routes, and holds those of sleeping leaves."""

from collections.abc import Callable

from wakeplan.bus.messages import JOIN_INTERVAL_S, Schedule
from wakeplan_nodes.mote.frames import Down
from wakeplan_nodes.mote.port import MoteConfig, Port

_WAKE_UPS_PER_HOP = 4


class Courier:
    def __init__(self, config: MoteConfig, port: Port, new_token: Callable[[], int]) -> None:
        self._config, self._port, self._new_token = config, port, new_token
        self._held: dict[str, Schedule] = {}
        # For each frame on the air: where it goes, and how many more wake-ups it may try.
        self._sending: dict[int, tuple[str, Down, int]] = {}

    def carry(self, schedule: Schedule, all_awake: bool) -> None:
        way = (*schedule.via, schedule.node)
        if self._config.id not in schedule.via:
            return
        hop = way[way.index(self._config.id) + 1]
        if hop == schedule.node:
            # Held even if the node should be listening: the gateway's idea of it may be old.
            self._hold(schedule)
            if schedule.hold:
                if all_awake:
                    self.wake(hop)
                return
        self._send(hop, schedule, self._config.longest_interval_s, _WAKE_UPS_PER_HOP)

    def hand_over(self, node: str, version: int) -> bool:
        """A node that runs `version` is awake. Says whether a schedule now follows the ack."""
        schedule = self._held.get(node)
        if schedule is not None and schedule.version <= version:
            del self._held[node]
        elif schedule is not None:
            self._send(node, schedule, 0.0, 1)
        return node in self._held

    def wake(self, node: str) -> None:
        """A node that is thought to sleep is listening after all."""
        if node in self._held:
            self._send(node, self._held[node], JOIN_INTERVAL_S, _WAKE_UPS_PER_HOP)

    def on_sent(self, token: int, acked: bool) -> None:
        if token not in self._sending:
            return
        hop, frame, wake_ups = self._sending.pop(token)
        if acked:
            if self._held.get(hop) is frame.schedule:
                del self._held[hop]
        elif wake_ups > 1:
            self._sending[token] = hop, frame, wake_ups - 1
            self._port.send(hop, frame, self._config.longest_interval_s)

    def _hold(self, schedule: Schedule) -> None:
        older = self._held.pop(schedule.node, schedule)
        if len(self._held) >= self._config.hold_size:
            del self._held[next(iter(self._held))]
        self._held[schedule.node] = older if older.version > schedule.version else schedule

    def _send(self, hop: str, schedule: Schedule, wait_s: float, wake_ups: int) -> None:
        if len(self._sending) < self._config.courier_size:
            frame = Down(self._config.id, self._new_token(), schedule)
            self._sending[frame.token] = hop, frame, wake_ups
            self._port.send(hop, frame, wait_s)
