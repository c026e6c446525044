"""The `energy` strategy: the one set of trees on which the batteries spend least in total."""

from wakeplan.planning.strategy import Proposal, Settings, Strategy, Task


def _propose(task: Task, settings: Settings) -> Proposal:
    from wakeplan.planning.search.cheapest import cheapest_phase

    return Proposal((cheapest_phase(task),))


ENERGY = Strategy("Trees searched for the least total battery power.", _propose, Settings)
