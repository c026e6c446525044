"""The plan in force: which of its phases runs now, and how much of each is left."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf, isfinite

from wakeplan.control.ledger import Orders
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan
from wakeplan.model.power import lifetime_s, link_rates_hz, phase_powers_w

# Phases take turns, so that no relay is drained early on the strength of a forecast...
_TURNS = 3
# ...but each change of phase is a rollout, which costs some hours of extra wake-ups.
_SHORTEST_TURN_S = 14 * 86_400.0
# A plan for the longest life leaves a relay just enough to last as a leaf, at a hundredth of the
# power, so an hour too long costs it days. Each phase ends early by a rollout and a margin.
_HELD_BACK_S, _HELD_BACK_SHARE, _MOST_HELD_BACK_SHARE = 0.75 * 86_400.0, 0.02, 0.5


class Tenure:
    """`network` is the one that the plan was made for; `spent_s` is the time in each phase."""

    def __init__(
        self, now_s: float, plan: Plan, network: Network, index: int, spent_s: list[float]
    ) -> None:
        self.plan, self.network, self.index = plan, network, index
        self.adopted_s = now_s - sum(spent_s)
        self.is_used_up = False
        self._spent_s = spent_s
        self._powers_w: dict[int, dict[str, float]] = {}
        self._begin_turn(now_s)

    @classmethod
    def begin(
        cls, now_s: float, plan: Plan, network: Network, running: Mapping[str, Orders]
    ) -> "Tenure":
        """Starts with the phase that changes the fewest parents."""
        in_use = {(node, r.parent) for node, orders in running.items() for r in orders.routes}

        def kept(index: int) -> int:
            return len(in_use.intersection(link_rates_hz(network, plan.phases[index].trees)))

        first = max(range(len(plan.phases)), key=kept)
        return cls(now_s, plan, network, first, [0.0] * len(plan.phases))

    @property
    def phase(self) -> Phase:
        return self.plan.phases[self.index]

    def spent_s(self, now_s: float) -> list[float]:
        spent_s = list(self._spent_s)
        spent_s[self.index] += now_s - self._turn_began_s
        return spent_s

    def next_phase(self, now_s: float) -> int | None:
        """The next phase that has time left, if there is one."""
        left_s, count = self.left_s(now_s), len(self.plan.phases)
        in_turn = ((self.index + offset) % count for offset in range(1, count + 1))
        return next((index for index in in_turn if left_s[index] > 1.0), None)

    def enter(self, now_s: float, index: int) -> None:
        self._spent_s, self.index = self.spent_s(now_s), index
        self._begin_turn(now_s)

    def expire(self) -> None:
        """Stays in this phase until another plan comes, for the next one is of no use."""
        self.is_used_up, self.turn_ends_s = True, inf

    def plan_from_now(self, now_s: float) -> Plan:
        """What is left of the plan, the running phase first, for a search to start from."""
        phases = self.remaining_phases(now_s, self.network)
        phases.sort(key=lambda phase: phase.trees is not self.phase.trees)
        return replace(self.plan, phases=tuple(phases))

    def expected_energy_j(self, now_s: float, node: str) -> float:
        """What the plan says that a battery should have left by now."""
        used_j = sum(
            spent_s * self.powers_w(index).get(node, 0.0)
            for index, spent_s in enumerate(self.spent_s(now_s))
            if spent_s > 0
        )
        return self.network.nodes[node].energy_j - used_j

    def powers_w(self, index: int) -> dict[str, float]:
        if index not in self._powers_w:
            self._powers_w[index] = phase_powers_w(self.network, self.plan.phases[index])
        return self._powers_w[index]

    def remaining_phases(self, now_s: float, network: Network) -> list[Phase]:
        """The phases that still have time and still fit `network`, with shares of what is left."""
        left_s = self.left_s(now_s)
        left_s[self.index] = max(left_s[self.index], 1.0)
        usable = [
            (phase, time_s)
            for phase, time_s in zip(self.plan.phases, left_s, strict=True)
            if time_s > 0 and fits(phase, network)
        ]
        total_s = sum(time_s for _, time_s in usable)
        return [replace(phase, share=time_s / total_s) for phase, time_s in usable]

    def remaining_lifetime_s(self, now_s: float, network: Network) -> float | None:
        phases = self.remaining_phases(now_s, network)
        return lifetime_s(network, phases) if phases else None

    def left_s(self, now_s: float) -> list[float]:
        return [
            self._allotted_s(phase) - spent_s
            for phase, spent_s in zip(self.plan.phases, self.spent_s(now_s), strict=True)
        ]

    def _allotted_s(self, phase: Phase) -> float:
        whole_s = self.plan.lifetime_s or 0.0
        time_s = phase.share * whole_s if isfinite(whole_s) else 0.0
        if self.plan.objective != "lifetime_s" or len(self.plan.phases) == 1:
            return time_s
        held_back_s = _HELD_BACK_S + _HELD_BACK_SHARE * time_s
        return time_s - min(held_back_s, _MOST_HELD_BACK_SHARE * time_s)

    def _begin_turn(self, now_s: float) -> None:
        self._turn_began_s = now_s
        left_s = self.left_s(now_s)[self.index]
        turn_s = max(self._allotted_s(self.phase) / _TURNS, _SHORTEST_TURN_S)
        if left_s < 1.5 * turn_s:
            turn_s = left_s
        rotates = len(self.plan.phases) > 1 and self._allotted_s(self.phase) > 0
        self.turn_ends_s = now_s + max(turn_s, 1.0) if rotates else inf


def fits(phase: Phase, network: Network) -> bool:
    """Whether the nodes and links that `phase` uses are all there, and open to it."""
    uplinks = network.uplinks
    return all(node in uplinks for node in phase.intervals) and all(
        tree.gateway in network.gateways
        and all(parent in uplinks.get(node, ()) for node, parent in tree.hops)
        for tree in phase.trees
    )
