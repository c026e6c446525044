import json
import os
import re
from math import inf

import pytest
from pytest import approx

from tests.support import ROOT, make_network, run_wakeplan
from wakeplan.errors import InputError, WakeplanError
from wakeplan.formats.write import write_network
from wakeplan.model.plan import Phase, Tree
from wakeplan.model.verify import verify
from wakeplan.planning import planner
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import check_options, plan
from wakeplan.planning.strategy import Proposal, Settings, Strategy

NETWORK = make_network([("gw", "a"), ("a", "b")], nodes={"z": {}})
TREES = (Tree("gw", {"a": "gw", "b": "a"}),)


@pytest.fixture
def proposing(monkeypatch):
    """Makes every strategy give this proposal, and collects the tasks that it is set."""

    def install(*phases, bound=None):
        tasks = []
        strategy = Strategy(
            "", lambda t, _: tasks.append(t) or Proposal(phases, bound=bound), Settings
        )
        monkeypatch.setattr(planner, "strategy_named", lambda _: strategy)
        return tasks

    return install


def test_the_planner_fills_in_the_figures(proposing):
    tasks = proposing(Phase(intervals={"gw": 0, "a": 2}, trees=TREES), bound=7.0)
    shares = []
    result = plan(NETWORK, PlanOptions(reach="any"), previous="before", progress=shares.append)
    assert result.wake_power_w == approx(0.564e-3 / 2)
    assert result.lifetime_s == approx(23_760 / (20e-6 + 0.564e-3 / 2 + 3 * 0.5e-3 / 3600))
    assert (result.unserved, result.reach, result.bound) == ({"z": "unreachable"}, "any", 7.0)
    assert (tasks[0].previous, shares) == ("before", [1.0])
    assert verify(NETWORK, result) == []


def test_a_node_that_is_late_in_any_phase_is_listed(proposing):
    proposing(*(Phase(share=0.5, intervals={"gw": 0, "a": s}, trees=TREES) for s in (1, 9)))
    assert plan(NETWORK).unserved == {"b": "late", "z": "unreachable"}


def test_idle_nodes_need_no_route(proposing):
    proposing(Phase(intervals={"gw": 0}, trees=(Tree("gw", {"a": "gw"}),), sources=("a",)))
    assert plan(NETWORK).unserved == {}


@pytest.mark.parametrize(
    ("phase", "message"),
    [
        (Phase(intervals={"gw": 0}, trees=TREES), "has no interval"),
        (Phase(intervals={"gw": 0}, trees=(Tree("gw", {"a": "gw"}),)), "'b': has no route"),
        (Phase(intervals={"gw": 0, "a": 0.001}, trees=TREES), "outside the radio's"),
    ],
)
def test_a_plan_that_does_not_verify_is_never_returned(proposing, phase, message):
    proposing(phase)
    with pytest.raises(WakeplanError, match=f"not valid: .*{message}"):
        plan(NETWORK)


@pytest.mark.parametrize("strategy", ["bfs", "cds"])
def test_a_gateway_alone_lasts_for_ever(strategy):
    result = plan(make_network([]), strategy=strategy)
    assert (result.lifetime_s, result.wake_power_w, result.unserved) == (inf, 0, {})


def test_a_network_needs_a_gateway():
    with pytest.raises(InputError, match="--gateway"):
        plan(make_network([("a", "b")], gateways=()), strategy="bfs")


@pytest.mark.parametrize(
    ("strategy", "settings", "message"),
    [
        ("best", {}, "unknown strategy 'best'; choose from .*bfs, cds"),
        ("bfs", {"limit": "2"}, "'limit': unknown parameter; strategy 'bfs' takes limit_factor"),
        ("bfs", {"limit_factor": "many"}, "limit_factor='many': expected float"),
        ("cds", {"limit_factor": ".5"}, "limit_factor='.5': expected float >= 1"),
        ("cds", {"limit_factor": "nan"}, "expected float >= 1"),
    ],
)
def test_bad_options_are_refused_without_planning(strategy, settings, message):
    with pytest.raises(InputError, match=message):
        check_options(PlanOptions(strategy=strategy, settings=settings))


def test_the_strategy_in_the_manual_works_as_another_package(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    (tmp_path / "fewest_hops.py").write_text(next(b for b in blocks if "Strategy(" in b))
    info = tmp_path / "fewest_hops-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: fewest-hops\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[wakeplan.strategies]\nhops = fewest_hops:HOPS\nbroken = no_such_module:X\n"
    )
    links = [("gw", "a"), ("a", "b"), ("gw", "b", 0.6)]
    write_network(make_network(links), tmp_path / "mesh.json")

    def run(*args):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        return run_wakeplan("plan", tmp_path / "mesh.json", "--json", *args, env=environment)

    for good_success, parent in (("0.3", "gw"), ("0.9", "a")):
        done = run("--strategy", "hops", "--set", f"good_success={good_success}")
        assert done.returncode == 0, done.stderr
        assert json.loads(done.stdout)["phases"][0]["trees"][0]["parents"]["b"] == parent
    done = run("--strategy", "broken")
    assert done.returncode == 1
    assert done.stderr.startswith("wakeplan: strategy 'broken' (no_such_module:X) failed to load")
