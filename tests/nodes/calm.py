"""How often parents change, and how much of the lifetime control traffic takes."""

from wakeplan.control.settings import ControlSettings
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.simulation import DAY_S, Recorder


def measure_calm(network, options, days, seed=0):
    """Parent changes a day (mean and most), and the share of the lifetime that is lost.

    A node's excess is all that it spent beyond its plans: reports, schedules, surveys and rollouts.
    It counts from the second day, for the nodes that limit the lifetime, and against the mean power
    that the last plan gives them. Those nodes are pooled, since replanning evens them out.
    """
    loop = ClosedLoop(network, ControlSettings(options=options, site=network), seed=seed)
    recorder = Recorder(loop)
    loop.agenda.run_until(DAY_S)
    first = {node.id: node for node in recorder.outcome().nodes}
    loop.agenda.run_until((1 + days) * DAY_S)
    outcome = recorder.outcome()
    planned_w = {n.id: n.energy_j / n.lifetime_s for n in loop.snapshot().nodes if not n.mains}

    def excess_w(node):
        now_j, first_j = (n.work_j + n.control_j - n.predicted_j for n in (node, first[node.id]))
        return (now_j - first_j) / (days * DAY_S)

    lives_s = {node.id: node.left_j / planned_w[node.id] for node in outcome.nodes}
    limiting = [n for n in outcome.nodes if lives_s[n.id] < 1.05 * min(lives_s.values())]
    extra_w, usual_w = sum(map(excess_w, limiting)), sum(planned_w[n.id] for n in limiting)
    changes = [(n.parent_changes - first[n.id].parent_changes) / days for n in outcome.nodes]
    return sum(changes) / len(changes), max(changes), extra_w / (usual_w + extra_w), outcome
