"""The one shape that every strategy gives: phases of trees and wake-up intervals."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import Literal

Reach = Literal["all", "any"]
Unserved = Literal["unreachable", "late"]


@dataclass(frozen=True, slots=True)
class Tree:
    """The routes to one gateway: `parents`, or `paths` where the routes form no tree.

    A path lists the hops after its node and ends with the gateway.
    """

    gateway: str
    parents: Mapping[str, str] = field(default_factory=dict)
    paths: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def members(self) -> list[str]:
        """The nodes that have a route here."""
        return [*self.parents, *self.paths]

    @property
    def hops(self) -> list[tuple[str, str]]:
        """Each link in use, once, from sender to receiver."""
        on_paths = (hop for node, path in self.paths.items() for hop in pairwise((node, *path)))
        return list(dict.fromkeys((*self.parents.items(), *on_paths)))

    @property
    def receivers(self) -> set[str]:
        """The nodes that must listen: the relays, and the gateway if anyone sends to it."""
        return {*self.parents.values(), *(hop for path in self.paths.values() for hop in path)}

    def route(self, node: str) -> tuple[str, ...]:
        """The hops after `node`. The tree must be free of loops."""
        if node in self.paths:
            return self.paths[node]
        hops = []
        while node != self.gateway:
            node = self.parents[node]
            hops.append(node)
        return tuple(hops)

    def outward(self) -> list[str]:
        """The nodes of `parents` that lead to the gateway, each after its parent."""
        children: dict[str, list[str]] = {}
        for child, parent in self.parents.items():
            if child != self.gateway:
                children.setdefault(parent, []).append(child)
        order = list(children.get(self.gateway, ()))
        for node in order:
            order.extend(children.get(node, ()))
        return order


@dataclass(frozen=True, slots=True, kw_only=True)
class Phase:
    """Routes and intervals that are used for `share` of the lifetime.

    A node that is absent from `intervals` sleeps until it has something to send. A phase with
    `rounds`, `sources` or `slots` runs in rounds: its sources sense together, and each relay
    merges what it receives into one packet.
    """

    share: float = 1.0
    intervals: Mapping[str, float]
    trees: tuple[Tree, ...]
    rounds: int | None = None
    sources: tuple[str, ...] | None = None
    slots: tuple[tuple[tuple[str, str], ...], ...] | None = None

    @property
    def runs_in_rounds(self) -> bool:
        return not (self.rounds is None and self.sources is None and self.slots is None)

    @property
    def senders(self) -> tuple[str, ...]:
        """The nodes that send packets of their own: the sources, or else all that have a route."""
        if self.sources is not None:
            return self.sources
        return tuple(dict.fromkeys(node for tree in self.trees for node in tree.members))


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    """A plan and what it claims. `lifetime_s` is infinite when no battery ever ends.

    None stands for a claim that the plan does not make. `objective` names what the strategy
    sought, `achieved` is its value, and `bound` is a proven limit on it. `limiting` names the
    batteries that keep the plan from lasting longer, the first to end first.
    """

    strategy: str
    deadline_s: float
    confidence: float
    phases: tuple[Phase, ...]
    reach: Reach | None = None
    lifetime_s: float | None = None
    wake_power_w: float | None = None
    unserved: Mapping[str, Unserved] = field(default_factory=dict)
    objective: str | None = None
    achieved: float | None = None
    bound: float | None = None
    max_hops: int | None = None
    max_slots: float | None = None
    limiting: tuple[str, ...] | None = None

    @property
    def gap(self) -> float | None:
        """How far the plan may be from the best, as a share of the larger of value and bound."""
        if self.achieved is None or self.bound is None:
            return None
        if self.achieved == self.bound:
            return 0.0
        larger = max(abs(self.achieved), abs(self.bound))
        return 1.0 if larger == inf else abs(self.bound - self.achieved) / larger
