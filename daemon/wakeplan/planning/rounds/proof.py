"""How much work goes into the bound by cuts, on a mesh with too many events to price exactly."""

from itertools import islice
from math import inf

from wakeplan.model.arrays import Floats
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.rounds.cuts import CutBound
from wakeplan.planning.rounds.master import Master
from wakeplan.planning.rounds.problem import RoundsProblem
from wakeplan.planning.rounds.schedule import Schedule

_MAX_LINKS, _CUT_ROUNDS = 3000, 40
# A gap over this share is worth so many integer programs.
_WORTH_BRANCHING, _BRANCHINGS = 0.018, 20
# HiGHS has no limit that repeats for its cuts at the root, which take minutes on a larger mesh.
_MAX_BRANCHED_LINKS = 700


class Proof:
    """Each method takes the best plan and bound so far, and gives a bound that is no worse."""

    def __init__(self, problem: RoundsProblem, countdown: Countdown) -> None:
        self._problem, self._countdown = problem, countdown
        self._cuts: CutBound | None = None

    def by_fractions(self, best: Schedule, bound: float) -> float:
        if not (0 < best.rounds < inf and len(self._problem.sender) <= _MAX_LINKS):
            return bound
        self._cuts = cuts = self._cuts or CutBound(self._problem, best.counts)
        for _ in range(_CUT_ROUNDS):
            if best.is_close_to(bound) or cuts.is_final or not self._countdown.left_s:
                break
            bound = min(bound, cuts.tighten(self._countdown.left_s))
        return bound

    def by_branching(self, best: Schedule, bound: float, master: Master, prices: Floats) -> float:
        """For what is left of a wide gap, which is mostly the bound's and not the plan's."""
        enough = best.rounds / (1 - _WORTH_BRANCHING)
        is_bounded = (
            self._countdown.left_s < inf or len(self._problem.sender) <= _MAX_BRANCHED_LINKS
        )
        if self._cuts and is_bounded and bound > enough:
            tolls = self._cuts.least_tolls(master.tolls(prices), self._countdown)
            for least in islice(tolls, _BRANCHINGS):
                if (bound := min(bound, master.bound(prices, least))) <= enough:
                    break
        return bound
