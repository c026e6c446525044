"""Planning in virtual time, for the simulator and for the replay of a bag."""

from wakeplan.control.events import PlanFailed, PlanReady, RequestPlan
from wakeplan.errors import WakeplanError
from wakeplan.planning.planner import plan

# What a plan takes on the gateway. It is fixed, so that a run does not depend on the machine.
PLANNING_S = 10.0


def answer_to(request: RequestPlan) -> PlanReady | PlanFailed:
    try:
        made = plan(request.network, request.options, previous=request.previous)
    except WakeplanError as error:
        return PlanFailed(request.job, str(error))
    return PlanReady(request.job, made)
