"""The rollout's rules, checked on the schedules that motes really run.

This shares no code with the rollout itself: it knows nothing of stages or of what was confirmed.
"""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from wakeplan.bus.messages import Route, Schedule
from wakeplan.model.delay import route_delay
from wakeplan.model.network import Network


@dataclass(frozen=True, slots=True)
class Breach:
    """`nodes` are all that have a part in it, the one that suffers first."""

    rule: str
    nodes: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.rule}: {' -> '.join(self.nodes)}"


class Rules:
    """`running` is read anew at each check. A node that is absent from it has no schedule."""

    def __init__(self, running: Mapping[str, Schedule], gateways: Container[str]) -> None:
        self._running, self._gateways = running, gateways

    def breaches(self, nodes: Iterable[str]) -> Iterator[Breach]:
        """Loops, sleeping parents and backups, and intervals taken for shorter than they are."""
        for node in nodes:
            for route in self._running[node].routes:
                for other, wait_s in route.expected_intervals_s:
                    schedule = self._running.get(other)
                    if schedule is not None and schedule.interval_s is None:
                        yield Breach("sleeping parent or backup", (node, other))
                    elif schedule is not None and (schedule.interval_s or 0.0) > wait_s + 1e-9:
                        yield Breach("interval taken for shorter than it is", (node, other))
                way = self.way(node, route.gateway)
                if len(set(way)) < len(way):
                    yield Breach("loop", way)

    def way(self, node: str, lane: str) -> tuple[str, ...]:
        """The node and its parents in turn, up to a gateway, a dead end or a repeat."""
        hops = [node]
        while (route := self._route(hops[-1], lane)) is not None:
            if route.path:
                return (*hops, *route.path)
            hops.append(route.parent)
            if route.parent in hops[:-1]:
                break
        return tuple(hops)

    def is_on_time(
        self, network: Network, way: tuple[str, ...], deadline_s: float, confidence: float
    ) -> bool | None:
        """None if the way is broken, or crosses a link that `network` does not have."""
        intervals_s = {}
        for child, parent in pairwise(way):
            if parent not in network.links.get(child, ()):
                return None
            schedule = self._running.get(parent)
            if schedule is None and parent not in self._gateways:
                return None
            interval_s = 0.0 if schedule is None else schedule.interval_s
            intervals_s[parent] = inf if interval_s is None else interval_s
        if way[-1] not in network.gateways or inf in intervals_s.values():
            return None
        own_s = network.deadline_for(way[0], way[-1], deadline_s)
        return route_delay(network, way[0], way[1:], intervals_s, own_s).meets(own_s, confidence)

    def _route(self, node: str, lane: str) -> Route | None:
        routes = self._running[node].routes if node in self._running else ()
        exact = next((route for route in routes if route.gateway == lane), None)
        return exact or (routes[0] if routes and node not in self._gateways else None)
