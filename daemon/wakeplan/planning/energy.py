"""The `energy` strategy: the one set of trees on which the batteries spend least in total."""

from wakeplan.planning.search.effort import Effort
from wakeplan.planning.strategy import Proposal, Settings, Strategy, Task


def _propose(task: Task, settings: Settings) -> Proposal:
    # The clock starts first, since loading numba is part of the time that a limit allows.
    effort = Effort(task)
    from wakeplan.planning.search.cheapest import cheapest_phase

    return Proposal((cheapest_phase(task, effort),))


ENERGY = Strategy("Trees searched for the least total battery power.", _propose, Settings)
