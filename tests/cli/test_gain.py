import json
import re

from msgspec.structs import replace
from pytest import approx, mark

from tests.service.rig import Daemon, links_reports, wait_for
from tests.support import make_network, run_wakeplan
from wakeplan import Phase, Plan, PlanOptions, Tree
from wakeplan.bus.client import MeshClient
from wakeplan.cli.gain import compared, gain_in_words
from wakeplan.service.preview import Preview
from wakeplan_nodes.processes import endpoint_flags


def test_gain_of_a_running_daemon(tmp_path):
    mesh = make_network([("gw", "a"), ("a", "b"), ("b", "c"), ("c", "gw"), ("gw", "d")])
    chain = {"a": "gw", "b": "a", "c": "b"}
    with Daemon(tmp_path, "--observe-only") as daemon, MeshClient(daemon.endpoints) as client:
        flags = endpoint_flags(daemon.endpoints)
        too_early = run_wakeplan("gain", *flags)
        for report in links_reports(mesh):
            client.send(replace(report, parent=chain.get(report.node)))
        wait_for(lambda: daemon.status()["states"]["served"] == 4)
        for_people = run_wakeplan("gain", "--interval", 4, *flags).stdout
        gain = json.loads(run_wakeplan("gain", "--json", "--interval", 0.125, *flags).stdout)
        planned_s = daemon.status()["lifetime_s"]

    assert (too_early.returncode, "no gateway" in too_early.stderr) == (1, True)
    assert re.search(r"late +c +none", for_people)
    assert re.search(r"shortest route assumed +d \(no parent reported\)", for_people)
    assert re.search(r"\nc +b +gw", for_people)
    assert gain["today"]["lifetime_s"] == approx(23_760 / (20e-6 + 8 * 0.564e-3), rel=1e-3)
    assert gain["gain"] == approx(planned_s / gain["today"]["lifetime_s"], rel=1e-3)
    assert {"node": "c", "today": "b", "plan": "gw"} in gain["parents"]


@mark.parametrize(
    ("ratio", "start"),
    [
        (1.0, "none"),
        (1.004, "none"),
        (1.006, "1.01 times"),
        (0.5, "0.5 times"),
        (1234, "1230 times"),
    ],
)
def test_a_gain_reads_plainly(ratio, start):
    assert gain_in_words(ratio).startswith(start)


@mark.parametrize("later", [None, {"a": "gw", "b": "gw"}, {"a": "gw", "gone": "a", "b": "gone"}])
def test_a_plan_that_is_missing_or_has_lost_a_link_is_made_anew(later):
    def phase(parents):
        intervals = dict.fromkeys(parents.values(), 1.0)
        return Phase(share=0.5, intervals=intervals, trees=(Tree("gw", parents),))

    chain = {"a": "gw", "b": "a"}
    stale = later and Plan(
        strategy="stale", deadline_s=5, confidence=0.99, phases=(phase(chain), phase(later))
    )
    network, options = make_network(chain.items()), PlanOptions(strategy="bfs")
    preview = Preview(network=network, options=options, plan=stale, orders={}, lifetime_s=None)
    answers = {
        "preview": preview.to_dict(),
        "status": {"nodes": [{"id": n, "reported_parent": p} for n, p in chain.items()]},
    }
    found = compared(answers.__getitem__, 0.125)
    assert (found["plan"]["strategy"], found["parents"]) == ("bfs", [])
    assert found["gain"] > 10
