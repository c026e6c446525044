"""Kills the busiest relay, or one of two gateways, and sees how long the mending takes."""

from collections import Counter

from tests.support import lossy_field
from wakeplan.control.settings import ControlSettings
from wakeplan.planning.options import PlanOptions
from wakeplan_nodes.faults.referee import Referee
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.rules import Rules

HOUR_S = 3600


def fail_over(victim, seed, *, nodes=50, reach="all", strategy="lifetime"):
    """The hours until all is whole, and the alarms of the next 12 hours: late, lost and all."""
    network = lossy_field(nodes, gateways=2 if victim == "gateway" else 1, seed=seed)
    options = PlanOptions(reach=reach, strategy=strategy)
    loop = ClosedLoop(network, ControlSettings(options=options, site=network), seed=seed)
    referee, mesh, killed_s = Referee(loop), loop.mesh, 16 * HOUR_S
    loop.agenda.run_until(killed_s)
    running = {node: station.mote.schedule for node, station in mesh.stations.items()}
    rules = Rules(running, network.gateways)
    loads = Counter(hop for node in running for hop in rules.way(node, "0")[1:-1])
    dead = "0" if victim == "gateway" else loads.most_common(1)[0][0]
    before = mesh.alarms.counts(killed_s)
    mesh.stations[dead].switch_off()
    referee.on_boot(dead)
    referee.on_fade(network.nodes)
    whole_s = killed_s
    while loop.agenda.now_s < killed_s + 12 * HOUR_S:
        is_whole = not any(referee.unmended())
        loop.agenda.run_until(loop.agenda.now_s + 600)
        whole_s = whole_s if is_whole else loop.agenda.now_s
    referee.end_episode()
    after = mesh.alarms.counts(loop.agenda.now_s)
    counts = (after.late - before.late, after.lost - before.lost, after.total - before.total)
    return (whole_s - killed_s) / HOUR_S, *counts
