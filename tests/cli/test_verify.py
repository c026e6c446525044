import json

import pytest
from click.testing import CliRunner

from tests.support import run_wakeplan
from wakeplan.cli.verify import verify
from wakeplan.errors import InputError


@pytest.fixture
def files(tmp_path):
    """A link table, which names no gateway, and a plan for it as a person would write one."""

    def write(interval_s=2, gateway="gw", **fields):
        (tmp_path / "mesh.csv").write_text("src,dst,prr\na,gw,1\nb,a,0.9\nc,a,1\n")
        tree = {"gateway": gateway, "parents": {"a": gateway, "b": "a", "c": "a"}}
        phase = {"share": 1, "intervals": {gateway: 0, "a": interval_s}, "trees": [tree]}
        plan = {"format": "wakeplan-plan/1", "strategy": "mine", "deadline_s": 3}
        plan |= {"confidence": 0.99, "phases": [phase], **fields}
        (tmp_path / "plan.json").write_text(json.dumps(plan))
        return str(tmp_path / "mesh.csv"), str(tmp_path / "plan.json")

    return write


def run(*args):
    return CliRunner().invoke(verify, args, catch_exceptions=False)


def test_a_valid_plan_lends_the_network_its_gateway(files):
    done = run_wakeplan("verify", *files())
    assert (done.returncode, done.stdout) == (0, "valid (deadline 3 s, confidence 0.99)\n")


def test_each_broken_promise_gets_a_line(files):
    done = run(*files(interval_s=4, lifetime_s=1e12))
    rules = [line.split(":")[0] for line in done.stdout.splitlines()[:-1]]
    assert (done.exit_code, rules) == (1, ["deadline", "deadline", "lifetime"])


def test_nodes_listed_as_unserved_break_no_promise(files):
    done = run(*files(interval_s=4, unserved={"b": "late", "c": "late"}), "--json")
    assert done.exit_code == 0
    assert json.loads(done.stdout) == {
        "format": "wakeplan-verdict/1",
        "valid": True,
        "violations": [],
        "unserved": {"b": "late", "c": "late"},
    }


@pytest.mark.parametrize(
    ("flags", "late"), [(["--deadline", "2"], ["b", "c"]), (["--confidence", "0.9999"], ["b"])]
)
def test_flags_override_the_plans_terms(files, flags, late):
    done = run(*files(), *flags, "--json")
    found = json.loads(done.stdout)["violations"]
    assert done.exit_code == 1
    assert [(each["rule"], each["node"], each["phase"]) for each in found] == [
        ("deadline", node, 0) for node in late
    ]


def test_a_plan_for_another_gateway_is_broken(files):
    assert "unknown-node: phase 0, node 'other'" in run(*files(gateway="other")).stdout
    assert "'gw': is the root of a tree but not a gateway" in run(*files(), "--gateway=a").stdout


def test_bad_input_is_told_from_a_broken_plan(files):
    mesh, _ = files()
    done = run_wakeplan("verify", mesh, mesh)
    assert (done.returncode, done.stdout, "mesh.csv" in done.stderr) == (2, "", True)
    with pytest.raises(InputError, match="confidence"):
        run(*files(), "--confidence", "99")
