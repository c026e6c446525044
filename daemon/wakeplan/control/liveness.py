"""Who is alive. Only silence says that a node is dead, and only if it could have been heard."""

from collections.abc import Callable
from math import inf

# A node that has come back twice from the dead is kept from relaying for this many silences.
_PROBATION_SILENCES = 8
# Nodes that were replaced must not fill the store.
_FORGOTTEN_AFTER_S = 180 * 86_400.0


class Liveness:
    def __init__(self, silence_s: float) -> None:
        self.silence_s = silence_s
        self.heard_s: dict[str, float] = {}
        self.dead_s: dict[str, float] = {}
        self.cut_off: set[str] = set()
        # Those whose `heard_s` is only the time of a restart.
        self.taken_on_trust: set[str] = set()
        self.due_s = inf
        self._blocked_s: dict[str, float] = {}
        # The last two times that each node came back from the dead.
        self._returns_s: dict[str, tuple[float, float]] = {}
        self._anyone_heard_s = -inf
        # Silence before this time is not held against anyone.
        self._listening_since_s = -inf

    def hear(self, now_s: float, node: str) -> bool:
        """Says whether the node is back from the dead."""
        if self.hears_no_one(now_s):
            self._listening_since_s = now_s
            self.due_s = min(self.due_s, now_s + self.silence_s)
        self.heard_s[node] = self._anyone_heard_s = now_s
        if self.taken_on_trust:
            self.taken_on_trust.discard(node)
        if self._blocked_s:
            self._blocked_s.pop(node, None)
            self.cut_off.discard(node)
        if self.dead_s.pop(node, None) is None:
            return False
        self._returns_s[node] = self._returns_s.get(node, (-inf, -inf))[1], now_s
        return True

    def hears_no_one(self, now_s: float) -> bool:
        return now_s - self._anyone_heard_s > self.silence_s / 2

    def last_heard_s(self, node: str) -> float | None:
        return None if node in self.taken_on_trust else self.heard_s.get(node)

    def on_probation(self, now_s: float) -> list[str]:
        """The nodes that keep dying and coming back."""
        span_s = _PROBATION_SILENCES * self.silence_s
        self._returns_s = {n: t for n, t in self._returns_s.items() if now_s - t[1] < span_s}
        return [
            n for n, (before_s, last_s) in self._returns_s.items() if last_s - before_s < span_s
        ]

    def long_dead(self, now_s: float) -> list[str]:
        return [node for node, died_s in self.dead_s.items() if now_s - died_s > _FORGOTTEN_AFTER_S]

    def forget(self, node: str) -> None:
        self.heard_s.pop(node, None)
        self.dead_s.pop(node, None)
        self._blocked_s.pop(node, None)
        self.cut_off.discard(node)

    def sweep(self, now_s: float, parent_of: Callable[[str], str | None]) -> list[str]:
        """Judges the silent nodes, and gives those that have just died."""
        silence_s = self.silence_s
        if self.hears_no_one(now_s):
            # When no one at all is heard, the fault is in the adapter and not in the mesh.
            self.due_s = inf
            return []
        died = []
        self.due_s = now_s + silence_s
        for node, heard_s in self.heard_s.items():
            if node in self.dead_s:
                continue
            ends_s = max(heard_s, self._listening_since_s) + silence_s
            if now_s < ends_s:
                self.due_s = min(self.due_s, ends_s)
            elif self._could_be_heard(now_s, node, parent_of):
                died.append(node)
            else:
                self.cut_off.add(node)
                self.due_s = min(self.due_s, now_s + silence_s / 8)
        for node in died:
            self.dead_s[node] = now_s
            self.cut_off.discard(node)
        return died

    def _could_be_heard(
        self, now_s: float, node: str, parent_of: Callable[[str], str | None]
    ) -> bool:
        parent = parent_of(node)
        if parent is None or parent not in self.heard_s:
            return True
        # Its way out must have worked well after it fell silent.
        is_open = self.heard_s[parent] >= self.heard_s[node] + self.silence_s / 2
        if parent in self.dead_s or not (is_open or self._on_loop(node, parent_of)):
            self._blocked_s[node] = now_s
            return False
        # A node that was cut off has its full time to be heard by its new way.
        return now_s >= self._blocked_s.get(node, -inf) + self.silence_s

    def _on_loop(self, start: str, parent_of: Callable[[str], str | None]) -> bool:
        """Reported parents can form a loop, whose nodes would excuse each other for ever."""
        passed: set[str] = set()
        node = parent_of(start)
        while node is not None and node != start and node not in passed:
            passed.add(node)
            node = parent_of(node)
        return node == start
