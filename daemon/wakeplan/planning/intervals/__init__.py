"""Gives the relays of a set of trees their wake-up intervals. It needs numpy and no solver."""

from collections.abc import Mapping, Sequence

from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.planning.intervals.optimal import merged_intervals, optimal_intervals
from wakeplan.planning.intervals.problem import problem_of
from wakeplan.planning.intervals.uniform import uniform_intervals
from wakeplan.planning.options import PlanOptions

_METHODS = {"optimal": optimal_intervals, "merged": merged_intervals, "uniform": uniform_intervals}


def assign_intervals(
    network: Network,
    trees: Sequence[Tree],
    options: PlanOptions,
    prices: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """An interval for each node that receives in `trees`, by the method `options.intervals`.

    They minimise the sum over the batteries of price x power, where a price is 1 unless given, and
    serve every node that these trees can serve. A node that listens for free gets 0.
    """
    if not any(tree.parents or tree.paths for tree in trees):
        return {}
    problem = problem_of(network, trees, options, prices or {})
    intervals_s = problem.longest_s
    if problem.wake_j.any() and len(problem.routes.first):
        intervals_s = _METHODS[options.intervals](problem)
    return dict(zip(problem.hops.relays, intervals_s.tolist(), strict=True))
