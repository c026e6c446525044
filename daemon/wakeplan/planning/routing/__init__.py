"""Ergen and Varaiya, Energy Efficient Routing with Delay Guarantee for Sensor Networks.

Each node sends to one gateway, whichever suits it, so all these plans have `reach any`.
"""

from dataclasses import replace

from wakeplan.planning.routing.settings import LevelSettings, Metric, SlotSettings, StepSettings
from wakeplan.planning.strategy import Proposal, Settings, Strategy, Task


def _flow(task: Task, settings: Settings) -> Proposal:
    from wakeplan.planning.routing.proposals import flow_proposal

    return flow_proposal(task)


def _least_cost(summary: str, metric: Metric) -> Strategy[StepSettings]:
    def propose(task: Task, settings: StepSettings) -> Proposal:
        from wakeplan.planning.routing.proposals import stepped_proposal
        from wakeplan.planning.routing.routers import TreeRouter

        return stepped_proposal(task, TreeRouter(task.network, task.options, metric), settings)

    return Strategy(summary, propose, StepSettings)


def _level_restricted(task: Task, settings: LevelSettings) -> Proposal:
    from wakeplan.planning.routing.proposals import stepped_proposal
    from wakeplan.planning.routing.routers import LevelRouter

    router = LevelRouter(task.network, task.options, settings.metric, settings.max_hops)
    return replace(stepped_proposal(task, router, settings), max_hops=router.max_hops)


def _hop_restricted(task: Task, settings: SlotSettings) -> Proposal:
    from wakeplan.planning.routing.proposals import stepped_proposal
    from wakeplan.planning.routing.routers import SlotRouter

    router = SlotRouter(task.network, task.options, settings.metric, settings.max_slots)
    return replace(stepped_proposal(task, router, settings), max_slots=router.max_slots)


FLOW = Strategy("The link flows of the longest lifetime, split into trees.", _flow, Settings)
LEAST_SUM = _least_cost("Trees renewed in steps, by the sum of battery costs on a route.", "sum")
LEAST_MAX = _least_cost("Trees renewed in steps, by the most used battery on a route.", "max")
LR_ENR = Strategy(
    "Least-cost routes renewed in steps, under a limit on hops.", _level_restricted, LevelSettings
)
HR_ENR = Strategy(
    "Least-cost routes renewed in steps, under a budget of slots.", _hop_restricted, SlotSettings
)
