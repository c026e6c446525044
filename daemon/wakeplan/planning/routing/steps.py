"""The paper's iteration: route by the batteries' state, drain them for a step, and route again."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf

from wakeplan.errors import InputError
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Tree
from wakeplan.model.power import phase_powers_w
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.routing.batteries import live_batteries_j, node_costs
from wakeplan.planning.routing.routers import TreeRouter
from wakeplan.planning.routing.settings import StepSettings

_MAX_STEPS = 20_000
# By default a lifetime has as many steps as this work pays for, within the limits below. A step's
# work is the count of links, and more for each relay that needs an interval.
_WORK = 300_000
_WORK_OF_AN_INTERVAL = 150
_FEWEST_STEPS, _MOST_STEPS = 10, 200


@dataclass(frozen=True, slots=True)
class Step:
    """`used` is the share of each live battery that is gone when the step ends."""

    phase: Phase
    powers_w: Mapping[str, float]
    duration_s: float
    used: Mapping[str, float]


def routes_key(trees: Sequence[Tree]) -> Hashable:
    """Equal for equal routes."""
    return tuple(frozenset((*tree.parents.items(), *tree.paths.items())) for tree in trees)


def phase_on(network: Network, trees: tuple[Tree, ...], options: PlanOptions) -> Phase:
    relays = sorted(node for tree in trees for node in tree.receivers)
    if all(network.nodes[node].listens_for_free for node in relays):
        # There is nothing to choose, and finding that out would take most of a step's time.
        return Phase(intervals=dict.fromkeys(relays, 0.0), trees=trees)
    return Phase(intervals=assign_intervals(network, trees, options), trees=trees)


def steps_until_death(
    router: TreeRouter, settings: StepSettings, used: Mapping[str, float] | None = None
) -> Iterator[Step]:
    """The steps until a battery's share used is 1. Equal routes come as the same `phase` object.

    A step that drains no battery lasts for ever, and is the last.
    """
    network = router.network
    energies_j = live_batteries_j(network)
    used = {node: (used or {}).get(node, 0.0) for node in energies_j}
    known: dict[Hashable, tuple[Phase, dict[str, float]]] = {}
    step_count, elapsed_s, first_s = _default_step_count(network), 0.0, None
    while True:
        trees = router.trees(node_costs(network, used, settings))
        if (key := routes_key(trees)) not in known:
            phase = phase_on(network, trees, router.options)
            known[key] = phase, phase_powers_w(network, phase)
        phase, powers_w = known[key]
        drains = {node: powers_w[node] / energy_j for node, energy_j in energies_j.items()}
        left_s = min(((1 - used[n]) / drain for n, drain in drains.items() if drain), default=inf)
        if left_s == inf:
            yield Step(phase, powers_w, inf, used)
            return
        if first_s is None:
            first_s = left_s
            _check_step(settings.step_s, first_s)
        # The lifetime is not yet known, so default steps grow once it passes the first guess.
        step_s = min(left_s, settings.step_s or max(first_s, elapsed_s) / step_count)
        used = {node: used[node] + step_s * drain for node, drain in drains.items()}
        elapsed_s += step_s
        yield Step(phase, powers_w, step_s, used)
        if step_s == left_s:
            return


def _default_step_count(network: Network) -> int:
    work = sum(map(len, network.uplinks.values()))
    work += _WORK_OF_AN_INTERVAL * sum(not n.listens_for_free for n in network.nodes.values())
    return max(_FEWEST_STEPS, min(_MOST_STEPS, _WORK // max(work, 1)))


def _check_step(step_s: float | None, first_lifetime_s: float) -> None:
    least_s = first_lifetime_s / _MAX_STEPS
    if step_s is not None and step_s < least_s:
        raise InputError(
            f"--set step_s={step_s:g} makes over {_MAX_STEPS:,} steps in a lifetime; "
            f"give at least step_s={float(f'{least_s * 1.01:.3g}'):.15g}"
        )
