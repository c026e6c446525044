"""Gives the relays of a set of trees their wake-up intervals."""

from collections.abc import Mapping, Sequence

import numpy as np

from wakeplan.model.network import Network
from wakeplan.model.plan import Tree
from wakeplan.planning.intervals.hops import hops_of
from wakeplan.planning.options import PlanOptions


def assign_intervals(
    network: Network,
    trees: Sequence[Tree],
    options: PlanOptions,
    prices: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """The longest single interval that serves all who can be served."""
    hops, radio = hops_of(network, trees, options), network.radio
    starts = sorted(
        set(np.flatnonzero(hops.deadline_s < np.inf).tolist()) - set(hops.late(options.confidence))
    )
    low, high, best = 0.0, min(radio.max_interval_s, options.deadline_s), hops.shortest_s
    for _ in range(12):
        middle = (low + high) / 2
        trial = np.where(
            hops.shortest_s > 0, np.maximum(radio.round_down(middle), hops.shortest_s), 0
        )
        if hops.missing_deadline(starts, trial, options.confidence):
            high = middle
        else:
            low, best = middle, trial
    return dict(zip(hops.relays, best.tolist(), strict=True))
