"""Whether a new plan is worth its rollout."""

from math import inf

from wakeplan.control.tenure import Tenure
from wakeplan.control.watch import keeps_promises
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan

# Estimates wander, and a search finds a little more each time; neither is worth new parents.
_LEAST_GAIN = 0.02
_LEAST_SAVING = 0.1
# Old and new relays are both awake, at shortened intervals, until the last leaf has confirmed.
# That takes up to three report periods, and about doubles the drain.
_ROLLOUT_COST_IN_SILENCES = 1.0


def reason_to_adopt(
    now_s: float,
    tenure: Tenure | None,
    plan: Plan,
    planned_on: Network,
    hopeful: Network,
    silence_s: float,
) -> str | None:
    """Why `plan` should replace the one in force, or None if it should not.

    `planned_on` is the network with cautious links, and `hopeful` the same with hopeful ones.
    """
    if tenure is None:
        return "first plan"
    old = tenure.plan
    if any(getattr(old, key) != getattr(plan, key) for key in _TERMS):
        return "new terms"
    if (tenure.network.nodes.keys(), tenure.network.gateways) != (
        planned_on.nodes.keys(),
        planned_on.gateways,
    ):
        return "other nodes"
    if any(plan.unserved.get(node) != reason for node, reason in old.unserved.items()):
        return "serves more"
    if not keeps_promises(hopeful, old, tenure.phase):
        return "promise at risk"
    old_s, new_s = tenure.remaining_lifetime_s(now_s, planned_on), plan.lifetime_s or 0.0
    if old_s is None or tenure.is_used_up:
        return "plan used up"
    if old_s < inf and new_s - old_s > _LEAST_GAIN * old_s + _rollout_cost_s(old_s, silence_s):
        return "longer life"
    # A plan with several phases spends power on purpose, to spare the batteries that end first.
    is_plain = len(old.phases) == len(plan.phases) == 1
    if (
        is_plain
        and (plan.wake_power_w or 0.0) < (old.wake_power_w or 0.0) * (1 - _LEAST_SAVING)
        and new_s >= old_s
    ):
        return "less power"
    return None


_TERMS = ("strategy", "deadline_s", "confidence", "reach")


def _rollout_cost_s(lifetime_s: float, silence_s: float) -> float:
    # A relay with less life left than a rollout takes can still be relieved part of the way in.
    return min(lifetime_s, _ROLLOUT_COST_IN_SILENCES * silence_s)
