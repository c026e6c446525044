from tests.service.rig import Daemon, links_reports, wait_for
from tests.support import make_network
from wakeplan.bus.client import MeshClient, call
from wakeplan.bus.messages import Clock
from wakeplan.planning.options import PlanOptions
from wakeplan_nodes.onlooker import Onlooker


def test_a_dead_mote_stays_dead_when_it_is_forgotten_and_not_when_it_returns(tmp_path):
    gateway, mote = links_reports(make_network([("gw", "a")]))
    with Daemon(tmp_path, "--sim-time", "--silence=100") as daemon:
        onlooker = Onlooker(daemon.endpoints, PlanOptions(), motes=1)

        def sees(heard, dead):
            onlooker.look()
            return (onlooker.standing.heard, onlooker.standing.dead) == (heard, dead)

        with MeshClient(daemon.endpoints) as client:
            for message in (Clock(time_s=1), gateway, mote):
                client.send(message)
            for time_s in range(10, 200, 10):
                client.send(Clock(time_s=time_s))
                client.send(gateway)
            wait_for(lambda: sees(heard=1, dead=1))
            call(daemon.endpoints, "node", {"action": "forget", "node": "a"})
            wait_for(lambda: sees(heard=0, dead=1))
            client.send(mote)
            wait_for(lambda: sees(heard=1, dead=0))
