"""Watches the links under the phase in force, for a promise at risk or one within new reach."""

from collections.abc import Iterable
from dataclasses import replace
from math import sqrt

from wakeplan.control.links import LinkEstimates
from wakeplan.control.tenure import fits
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan
from wakeplan.model.timeliness import worst_timeliness

# Plans are tight, so the least drop in a link would put one at risk. A route is left alone until
# its chance of being late is this many times what was promised.
_TOLERATED_LATENESS = 1.5
# For the same reason a link is given the benefit of this many standard errors of doubt.
BENEFIT_OF_DOUBT = -1.0
# Smaller changes in a link's success are not looked into.
_NOTABLE_DROP = 0.02
_NOTABLE_RISE = 0.1


def keeps_promises(network: Network, plan: Plan, phase: Phase) -> bool:
    """Whether `phase` still serves, on these links, the nodes that its plan did."""
    if not fits(phase, network):
        return False
    confidence = max(plan.confidence / 2, 1 - _TOLERATED_LATENESS * (1 - plan.confidence))
    routes = worst_timeliness(network, [phase], plan.deadline_s, confidence)
    return all(route.served or node in plan.unserved for node, route in routes.items())


class LinkWatch:
    def __init__(
        self, now_s: float, links: LinkEstimates, network: Network, plan: Plan, phase: Phase
    ) -> None:
        self._links, self._network, self._plan, self._phase = links, network, plan, phase
        # The success of each link in use, from both ends, when it was last found good enough.
        self._judged: dict[str, dict[str, float]] = {}
        for tree in phase.trees:
            for a, b in tree.hops:
                self._note(a, b, network.links[a][b])
        self._hoped_for: dict[tuple[str, str], float] = {}
        for node in plan.unserved:
            for other in network.links.get(node, ()):
                self._hoped_for[_pair(node, other)] = links.success(now_s, node, other)

    def calls_for_a_plan(self, now_s: float, reporters: Iterable[str]) -> bool:
        """Looks at the links of the nodes that have reported since the last call."""
        dropped = gained = False
        for node in reporters:
            for other, judged in self._judged.get(node, {}).items():
                success = self._links.success(now_s, node, other, BENEFIT_OF_DOUBT)
                if success < judged * (1 - _NOTABLE_DROP):
                    self._note(node, other, success)
                    dropped = True
            if self._plan.unserved:
                gained |= self._helps_the_unserved(now_s, node)
        return gained or (dropped and not self._holds(now_s))

    def _note(self, a: str, b: str, success: float) -> None:
        self._judged.setdefault(a, {})[b] = self._judged.setdefault(b, {})[a] = success

    def _holds(self, now_s: float) -> bool:
        prr = {
            (a, b): sqrt(self._links.success(now_s, a, b, BENEFIT_OF_DOUBT))
            for a, others in self._judged.items()
            for b in others
        }
        return keeps_promises(replace(self._network, prr=prr), self._plan, self._phase)

    def _helps_the_unserved(self, now_s: float, node: str) -> bool:
        unserved, gained = self._plan.unserved, False
        for other in self._links.neighbours(node):
            if (node in unserved or other in unserved) and other in self._network.nodes:
                success = self._links.success(now_s, node, other)
                before = self._hoped_for.get(_pair(node, other))
                least = self._network.radio.min_link_success
                if success >= (least if before is None else before + _NOTABLE_RISE):
                    self._hoped_for[_pair(node, other)] = success
                    gained = True
        return gained


def _pair(a: str, b: str) -> tuple[str, str]:
    return (a, b) if a < b else (b, a)
