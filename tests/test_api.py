import subprocess
import sys

import pytest

import wakeplan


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


def test_every_public_name_exists_and_no_other():
    assert [getattr(wakeplan, name).__name__ for name in wakeplan.__all__] == wakeplan.__all__
    assert set(wakeplan.__all__) <= set(dir(wakeplan))
    assert not hasattr(wakeplan, "shortest_trees")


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
