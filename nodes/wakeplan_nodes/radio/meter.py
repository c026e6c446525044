"""A node's energy meter and wake-up clock. Idle wake-ups are counted, not simulated one by one."""

from math import floor, inf

from wakeplan.model.network import Node


class Meter:
    """Energy is booked as `work_j`, which plans account for, or as `control_j`, which they omit.

    Control is reports, schedules, beacons, and listening that no schedule asked for.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self.capacity_j = inf if node.mains else node.energy_j
        self.work_j = self.control_j = 0.0
        self.interval_s: float | None = None
        # The share by which the board's clock runs slow. It counts from the next interval on.
        self.drift = 0.0
        self._is_scheduled = False
        self._first_wake_s = self._settled_s = 0.0
        self._wake_ups = 0

    @property
    def left_j(self) -> float:
        """As of the last `settle`."""
        return self.capacity_j - self.work_j - self.control_j

    def spend(self, energy_j: float, is_work: bool) -> None:
        if is_work:
            self.work_j += energy_j
        else:
            self.control_j += energy_j

    def settle(self, now_s: float) -> None:
        """Books the idle drain up to now."""
        self.work_j += self._node.base_power_w * (now_s - self._settled_s)
        self._settled_s = now_s
        if self.interval_s:
            wake_ups = floor((now_s - self._first_wake_s) / self.interval_s) + 1
            self.spend((wake_ups - self._wake_ups) * self._node.wake_cost_j, self._is_scheduled)
            self._wake_ups = wake_ups

    def resume(self, now_s: float) -> None:
        """The node was off until now, and drew nothing."""
        self._settled_s = now_s

    def set_interval(
        self, now_s: float, interval_s: float | None, is_scheduled: bool, offset: float
    ) -> None:
        """The first wake-up comes after `offset` of an interval."""
        self.settle(now_s)
        self._is_scheduled = is_scheduled
        if interval_s:
            interval_s *= 1 + self.drift
        if interval_s != self.interval_s:
            self.interval_s, self._wake_ups = interval_s, 0
            self._first_wake_s = now_s + offset * (interval_s or 0.0)

    def next_wake_s(self, now_s: float) -> float:
        """The first wake-up after now."""
        interval_s = self.interval_s
        if not interval_s:
            return inf if interval_s is None else now_s
        passed = floor((now_s - self._first_wake_s) / interval_s + 1e-6)
        return self._first_wake_s + (passed + 1) * interval_s

    def idle_time_left_s(self) -> float:
        """How long the battery would last with no traffic, as of the last `settle`."""
        waking_w = self._node.wake_cost_j / self.interval_s if self.interval_s else 0.0
        idle_w = self._node.base_power_w + waking_w
        return self.left_j / idle_w if idle_w else inf
