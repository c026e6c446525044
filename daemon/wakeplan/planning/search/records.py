"""The flat arrays on which the compiled search works. Costs are priced watts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Indices = NDArray[np.int32]

NONE = -1
# Each node keeps its children in two lists, so that a change far below it skips its leaves.
LEAVES, RELAYS = 0, 1


def _record(floats: str, integers: str, *others: tuple[Any, ...]) -> np.dtype[Any]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i4") for name in integers.split()]
    return np.dtype([*fields, *others], align=True)


NODE = _record(
    # Given: priced costs, limits, the part of the tree's deadline that the node's own forbids,
    # and the budget that it is likely to get (for a root, the deadline).
    "wake send receive strobe rate_hz shortest_s longest_s reserve_s usual_budget_s "
    # The subtree costs fixed + scale / (budget - overhead_s), and cannot do with under need_s.
    "fixed scale overhead_s need_s sent_hz "
    # The leaves in sum, with the most wake-ups that any waits, and the one with most reserve.
    "leaf_hz leaf_fixed leaf_strobe leaf_need_s leaf_waits tight_waits tight_reserve_s "
    # From the gateway outward: the time left, the interval, and the cost of a packet from here.
    "budget_s interval_s onward",
    # The link in use, the best seen and the one in force; where the node's links up and down start
    # and end; how many of those up lead to listed relays; its place among its siblings; and marks
    # for one move.
    "parent link best_link home_link first_up end_up first_down end_down offers "
    "next previous kind listed stale leaves_stale waiting",
    ("first", "i4", (2,)),
)

# `tries` is the mean for one packet. `waits` counts the wake-ups that a deadline must allow for,
# by the sender's kind. `down` lists the links by receiver, and `offer` those to listed relays.
LINK = _record("tries", "src dst down offer", ("waits", "f8", (2,)))

# A row of each list that a move keeps: whom to place, what to undo, and what to restore.
NOTE = _record(
    "fixed scale overhead_s need_s sent_hz",
    "queued moved old_link woken changed relay focus",
)

# The first `roots` entries of the notes' `relay` are the gateways. Moves stay near the first
# `focused` entries of their `focus`, if there are any. `strays` counts the nodes that have left a
# home link, and each adds `stray_share` of the cost.
RUN = _record(
    "hop_time_s deadline_s cost stray_share",
    "roots relays queued moved woken changed focused strays",
    ("random", "u8"),
)


def signature() -> tuple[Any, ...]:
    """The argument types of `annealing.anneal`."""
    import numba

    arrays = [numba.from_dtype(record)[::1] for record in (NODE, LINK, NOTE, RUN)]
    return (*arrays, numba.int64, numba.float64, numba.float64)
