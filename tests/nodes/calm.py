"""How often parents change, and how much of the lifetime control traffic takes."""

from wakeplan.control.settings import ControlSettings
from wakeplan.model.power import mean_powers_w
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.simulation import DAY_S, Recorder


def measure_calm(network, options, days, seed=0):
    """Parent changes a day (mean and most), and the share of the lifetime that is lost.

    A node's excess is all that it spent beyond its plans: reports, schedules, surveys and rollouts.
    After the first day it is taken to go on, on top of the mean power that the last plan gives it.
    """
    loop = ClosedLoop(network, ControlSettings(options=options, site=network), seed=seed)
    recorder = Recorder(loop)
    loop.agenda.run_until(DAY_S)
    first = {node.id: node for node in recorder.outcome().nodes}
    loop.agenda.run_until((1 + days) * DAY_S)
    outcome, now_s = recorder.outcome(), loop.agenda.now_s
    planned_w = mean_powers_w(network, loop.controller.plan_from_now(now_s).phases)

    def excess_w(node):
        now_j, first_j = (n.work_j + n.control_j - n.predicted_j for n in (node, first[node.id]))
        return (now_j - first_j) / (days * DAY_S)

    without_s = min(n.left_j / planned_w[n.id] for n in outcome.nodes)
    with_s = min(n.left_j / (planned_w[n.id] + excess_w(n)) for n in outcome.nodes)
    changes = [(n.parent_changes - first[n.id].parent_changes) / days for n in outcome.nodes]
    return sum(changes) / len(changes), max(changes), 1 - with_s / without_s, outcome
