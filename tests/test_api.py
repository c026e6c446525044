import inspect
import re
import subprocess
import sys
from operator import attrgetter

import pytest

import wakeplan
from tests.support import ROOT

# The released API. Names, arguments and members may be added here, but never changed or removed.
SIGNATURES = {
    "assign_intervals": "(network, trees, options, prices=None)",
    "plan": "(network, options=None, *, previous=None, progress=..., **changes)",
    "read_network": "(path, *, gateways=(), profile=None, radio_range=None, channel=None)",
    "read_plan": "(path)",
    "verify": "(network, plan)",
    "write_network": "(network, path)",
    "write_plan": "(plan, path)",
    "Network": "(radio, nodes, prr, profile='telosb')",
    "Network.may_forward": "(self, node, gateway)",
    "Network.with_nodes": "(self, changed)",
    "Network.without": "(self, gone)",
    "Node": "(*, id, gateway=False, mains=False, x=None, y=None, energy_j, wake_cost_j, "
    "base_power_w, tx_cost_j, rx_cost_j, rate_hz, max_wake_power_w=inf, deadline_s=None, "
    "can_relay=True, pinned_parent=None, covers=(), sense_cost_j=0.0, round_cost_j=0.0)",
    "Phase": "(*, share=1.0, intervals, trees, rounds=None, sources=None, slots=None)",
    "Plan": "(*, strategy, deadline_s, confidence, phases, reach=None, lifetime_s=None, "
    "wake_power_w=None, unserved=..., objective=None, achieved=None, bound=None, max_hops=None, "
    "max_slots=None, limiting=None)",
    "PlanOptions": "(*, deadline_s=5.0, confidence=0.99, strategy='lifetime', intervals='optimal', "
    "reach='all', settings=..., seed=0, time_limit_s=None)",
    "Proposal": "(phases, *, bound=None, objective=None, achieved=None, max_hops=None, "
    "max_slots=None, reach=None)",
    "Radio": "(*, tries, hop_time_s, tick_s, min_interval_s, max_interval_s, strobe_power_w, "
    "min_link_success=0.1)",
    "Settings": "()",
    "Strategy": "(summary, propose, settings)",
    "Task": "(network, options, previous=None, progress=...)",
    "Tree": "(gateway, parents=..., paths=...)",
    "Tree.route": "(self, node)",
    "Violation": "(rule, message, node=None, phase=None)",
}
PROPERTIES = ["Network.gateways", "Network.links", "Network.uplinks", "Plan.gap"]
ERRORS = ["InputError", "WakeplanError"]


def modules_after(code):
    """The modules that a fresh interpreter holds after running `code`."""
    script = f"import sys, wakeplan\n{code}\nprint(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_read_plan_write_and_verify(tmp_path):
    (tmp_path / "mesh.csv").write_text("src,dst,prr\na,gw,0.9\nb,a,0.8\n")
    network = wakeplan.read_network(tmp_path / "mesh.csv", gateways=["gw"])
    plan = wakeplan.plan(network, wakeplan.PlanOptions(strategy="cds"), deadline_s=30)
    assert (plan.strategy, plan.deadline_s, plan.unserved) == ("cds", 30, {})
    wakeplan.write_network(network, tmp_path / "mesh.json")
    wakeplan.write_plan(plan, tmp_path / "plan.json")
    assert wakeplan.read_plan(tmp_path / "plan.json") == plan
    assert wakeplan.verify(wakeplan.read_network(tmp_path / "mesh.json"), plan) == []
    with pytest.raises(wakeplan.InputError, match="deadline"):
        wakeplan.plan(network, deadline_s=-1)
    with pytest.raises(TypeError, match="dead_line"):
        wakeplan.plan(network, dead_line=1)


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_and_defaults_are_those_released(name):
    parameters = inspect.signature(attrgetter(name)(wakeplan)).parameters.values()
    untyped = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    assert re.sub("<.*?>", "...", str(untyped)) == SIGNATURES[name]


def test_the_public_names_are_those_released():
    assert set(wakeplan.__all__) == {*ERRORS, *(name for name in SIGNATURES if "." not in name)}
    assert set(wakeplan.__all__) <= set(dir(wakeplan))
    assert all(attrgetter(name)(wakeplan) for name in PROPERTIES)
    assert issubclass(wakeplan.InputError, wakeplan.WakeplanError)
    assert not hasattr(wakeplan, "shortest_trees")


def test_the_manual_names_all_of_it():
    page = (ROOT / "docs/python.md").read_text()
    names = [name.rpartition(".")[2] for name in (*SIGNATURES, *PROPERTIES, *ERRORS)]
    assert [name for name in names if not re.search(rf"`{name}[`(\[]", page)] == []


def test_importing_the_package_loads_nothing_else():
    loaded = modules_after("")
    assert {name for name in loaded if name.startswith(("wakeplan.", "numpy"))} == set()


def test_checking_options_and_a_bfs_plan_load_no_solver(tmp_path):
    (tmp_path / "mesh.csv").write_text("a,gw,0.9\nb,a,0.6\n")
    loaded = modules_after(
        "from wakeplan.planning import planner, registry\n"
        "for name in registry.strategy_names():\n"
        "    planner.check_options(wakeplan.PlanOptions(strategy=name))\n"
        f"network = wakeplan.read_network({str(tmp_path / 'mesh.csv')!r}, gateways=['gw'])\n"
        "wakeplan.plan(network, strategy='bfs')"
    )
    assert "wakeplan.planning.classic" in loaded
    assert not loaded & {"numba", "scipy", "highspy", "networkx", "matplotlib"}
