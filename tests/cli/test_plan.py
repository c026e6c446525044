import json
import re
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib
import pytest
from click.testing import CliRunner

from tests.support import make_network, run_wakeplan
from wakeplan.cli.plan import plan
from wakeplan.errors import InputError
from wakeplan.formats.write import write_network

LINKS = [("gw", "a", 0.9), ("a", "b", 0.7), ("b", "c", 0.8)]


@pytest.fixture
def mesh(tmp_path):
    def write(links=LINKS, **fields):
        write_network(make_network(links, **fields), tmp_path / "mesh.json")
        return tmp_path / "mesh.json"

    return write


def run(*args, strategy="bfs"):
    words = [*map(str, args), "--strategy", strategy]
    return CliRunner().invoke(plan, words, catch_exceptions=False)


def test_the_table_says_what_the_plan_achieves(mesh):
    done = run(mesh())
    assert (done.exit_code, done.stderr) == (0, "")
    assert re.search(r"served +3 of 3 nodes", done.stdout)
    assert re.search(r"method +Routes of fewest expected transmissions", done.stdout)
    assert re.search(r"relays +2", done.stdout)
    assert re.search(r"lifetime +[\d.]+ years, until the battery of '[ab]' ends", done.stdout)


def test_an_unserved_node_gives_status_3_with_the_plan_and_the_reason(mesh, tmp_path):
    output = tmp_path / "plan.json"
    done = run_wakeplan("plan", mesh(nodes={"z": {}}), "--strategy=bfs", "--json", "-o", output)
    assert done.returncode == 3
    assert json.loads(done.stdout) == json.loads(output.read_text())
    assert json.loads(done.stdout)["unserved"] == {"z": "unreachable"}
    assert "1 unreachable ('z'): no route to a gateway" in done.stderr


def test_the_deadline_that_is_suggested_is_the_least_that_serves_all(mesh):
    done = run(mesh(), "--deadline", 0.1)
    assert (done.exit_code, "2 late ('b', 'c')" in done.stderr) == (3, True)
    needed_s = float(re.search(r"--deadline ([\d.]+) would serve them", done.stderr)[1])
    assert run(mesh(), "--deadline", needed_s).exit_code == 0
    assert run(mesh(), "--deadline", needed_s * 0.99).exit_code == 3


@pytest.mark.parametrize("profile", ["mica", "telosb"])
@pytest.mark.parametrize("deadline_s", [0.01, 0.1])
def test_the_deadline_that_is_suggested_allows_for_slots(mesh, profile, deadline_s):
    def planned(deadline_s):
        return run(mesh(profile=profile), "--deadline", deadline_s, strategy="r2ob-latency")

    needed_s = float(re.search(r"--deadline ([\d.]+) would serve", planned(deadline_s).stderr)[1])
    assert (planned(needed_s).exit_code, planned(0.99 * needed_s).exit_code) == (0, 3)


def test_an_empty_battery_that_no_round_needs_is_explained(mesh):
    nodes = {"a": {"covers": ("door",), "energy_j": 1e5}, "b": {"energy_j": 0.0}}
    table = run(mesh([("gw", "a"), ("gw", "b")], nodes=nodes), strategy="lra").stdout
    assert re.search(r"lifetime +none: the battery of 'b' is empty already", table)
    assert re.search(r"rounds +200000000, with no idle drain counted", table)
    assert re.search(r"bound +200000000 rounds", table)


@pytest.mark.parametrize("node", ["gw", "c"])
def test_a_deadline_from_the_file_is_named_as_the_cause(mesh, node):
    done = run(mesh(nodes={node: {"deadline_s": 0.2}}))
    assert f"deadline_s of '{node}' at 0." in done.stderr
    assert "--deadline" not in done.stderr


def test_no_gateway_is_bad_input(mesh):
    done = run_wakeplan("plan", mesh(gateways=()), "--strategy", "bfs")
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert "--gateway" in done.stderr


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("--plot", "plan.doc", "end the name in .png"),
        ("--plot", "missing/plan.png", "there is no folder"),
        ("--output", "mesh.json", "would overwrite the network file"),
        ("--output", ".", "this is a folder"),
    ],
)
def test_a_bad_target_is_refused(mesh, tmp_path, flag, name, message):
    with pytest.raises(InputError, match=message):
        run(mesh(), flag, tmp_path / name)


@pytest.mark.parametrize("placed", [False, True])
def test_the_plot_shows_names_as_text_and_intervals(mesh, tmp_path, placed):
    names = ["gw", r"$\frac{$", "<b>&", "\x1b[31m", "g2"]
    links = [*pairwise(names[:4]), ("g2", "<b>&")]
    nodes = {n: {"x": i, "y": i % 2} if placed else {} for i, n in enumerate([*names, "lost"])}
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        done = run(mesh(links, gateways=["gw", "g2"], nodes=nodes), "--plot", tmp_path / "p.svg")
    assert (done.exit_code, "\x1b" in done.output) == (3, False)
    texts = [text.strip() for text in ElementTree.parse(tmp_path / "p.svg").getroot().itertext()]
    assert {r"\x1b[31m", "lost", "unreachable", "to g2 (2 of 2)"} <= set(texts)
    assert any(re.fullmatch(r"\$\\frac\{\$ \([\d.]+ s\)", text) for text in texts)


@pytest.mark.parametrize(("name", "start"), [("p.PNG", b"\x89PNG"), ("p.pdf", b"%PDF")])
def test_a_plan_without_relays_is_drawn_too(mesh, tmp_path, name, start):
    assert run(mesh([]), "--plot", tmp_path / name).exit_code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_advice_names_a_node_for_mains_and_what_a_longer_deadline_buys(mesh):
    path = mesh(LINKS[:2])
    assert "on mains" not in run(path).stdout
    table = run(path, "--advice").stdout
    assert re.search(r"limited by +'a'", table)
    assert re.search(r"on mains +'a' would give [\d.]+ years \(\+\d+%\)", table)
    assert re.search(r"more time +--deadline 10 would give [\d.]+ years \(\+\d+%\)", table)
    trials = json.loads(run(path, "--advice", "--json").stdout)["advice"]
    assert (
        trials[-1]["lifetime_s"]
        == json.loads(run(path, "--deadline=10", "--json").stdout)["lifetime_s"]
    )


@pytest.mark.parametrize(
    ("flags", "advised"), [([], True), (["--no-advice"], False), (["--json"], False)]
)
def test_the_default_strategy_advises_in_the_table_alone(mesh, flags, advised):
    done = CliRunner().invoke(plan, [str(mesh([("gw", "a"), ("gw", "b")])), *flags])
    assert done.exit_code == 0
    assert ("no gain found from any one of 'a'" in done.stdout) == advised
    assert '"advice"' not in done.stdout
