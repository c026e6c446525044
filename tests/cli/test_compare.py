import csv
import json
import os
import pty
import re
import subprocess
from contextlib import suppress
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from tests.support import WAKEPLAN, make_network, run_wakeplan
from wakeplan.cli import compare_entries
from wakeplan.cli.compare import compare
from wakeplan.cli.csv_file import write_csv
from wakeplan.errors import InputError, WakeplanError
from wakeplan.formats.write import write_network
from wakeplan.planning import comparison, planner, registry
from wakeplan.planning.classic import BFS
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.strategy import Settings, Strategy

# Relay a has two relays behind it, so it is worth waking a more often than them.
FORK = [("gw", "a"), ("a", "b"), ("a", "c"), ("b", "d"), ("c", "e")]


@pytest.fixture
def mesh(tmp_path):
    def write(links=FORK, profile="ideal", **fields):
        write_network(make_network(links, profile=profile, **fields), tmp_path / "mesh.json")
        return tmp_path / "mesh.json"

    return write


@pytest.fixture
def install(monkeypatch):
    """Makes these the only strategies beside bfs."""

    def only(**proposers):
        found = {name: Strategy("", propose, Settings) for name, propose in proposers.items()}
        found["bfs"] = BFS
        monkeypatch.setattr(compare_entries, "strategy_names", lambda: list(found))
        for module in (compare_entries, planner):
            monkeypatch.setattr(module, "strategy_named", found.__getitem__)

    return only


def run(*args):
    return CliRunner().invoke(compare, list(map(str, args)))


def rows_of(done):
    return {row["strategy"]: row for row in json.loads(done.stdout)["rows"]}


def test_the_figures_are_those_of_the_closed_form(mesh):
    done = run_wakeplan("compare", mesh(), "--strategy", "bfs", "--deadline", 4, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["format"] == "wakeplan-comparison/1"
    baseline, optimal = rows_of(done).values()
    assert baseline["strategy"] == "bfs+uniform"
    assert baseline["wake_power_w"] == baseline["total_power_w"] == pytest.approx(3 / 2)
    assert baseline["lifetime_s"] == pytest.approx(23_760 * 2)
    assert optimal["wake_power_w"] == pytest.approx((1 + 2**0.5) ** 2 / 4)
    assert optimal["lifetime_ratio"] == pytest.approx(2 / (1 + 2**0.5))
    assert optimal["worst_delay_s"] == pytest.approx(4)
    assert (optimal["unserved"], optimal["phases"], optimal["rounds"]) == (0, 1, None)


def test_a_narrow_terminal_gets_several_tables_and_whole_numbers(mesh):
    screen, terminal = pty.openpty()
    command = [*WAKEPLAN, "compare", mesh(), "--strategy", "bfs", "--deadline", "4"]
    narrow = os.environ | {"COLUMNS": "40", "TERM": "xterm"}
    subprocess.run(command, stdout=terminal, env=narrow, check=True, timeout=120)
    os.close(terminal)
    shown = ""
    with open(screen) as lines, suppress(OSError):  # Linux ends a terminal's output with an error.
        for line in lines:
            shown += line
    assert shown.count("bfs+uniform") > 1
    assert "1.457 W" in shown


def test_by_default_every_installed_strategy_is_compared():
    assert list(compare_entries.parsed_entries((), PlanOptions())) == registry.strategy_names()


def test_a_strategy_that_is_unfit_or_breaks_gets_its_reason_and_stops_no_other(mesh, install):
    def unfit(task, settings):
        raise InputError("needs positions")

    install(unfit=unfit)
    done = run(mesh())
    assert done.exit_code == 0
    assert "unfit (unfit): needs positions" in done.stdout
    assert re.search(r"^bfs +[\d.]+ h +0.83 ", done.stdout, re.MULTILINE)

    install(broken=lambda task, settings: 1 / 0, unfit=unfit)
    done = run(mesh(), "--json")
    assert isinstance(done.exception, WakeplanError)
    rows = rows_of(done)
    assert [row["status"] for row in rows.values()] == ["planned", "failed", "unfit", "planned"]
    assert rows["broken"]["why"] == "ZeroDivisionError: division by zero"


def test_compilation_is_not_counted_as_planning(mesh, install, monkeypatch):
    calls = []

    def compiling(task, settings):
        calls.append(1 if calls else 100)
        return BFS.propose(task, BFS.settings())

    install(compiling=compiling)
    monkeypatch.setattr(comparison, "perf_counter", lambda: sum(calls))
    row = rows_of(run(mesh(), "--json"))["compiling"]
    assert (row["planning_s"], row["loading_s"]) == (1, 100)


def test_parameters_go_to_the_strategies_that_take_them():
    texts = ["bfs", "cds: limit_factor=3, intervals=merged", "energy", "bfs+uniform"]
    options = PlanOptions(settings={"limit_factor": "2"})
    bfs, cds, energy = compare_entries.parsed_entries(texts, options).values()
    assert (bfs.settings, bfs.intervals) == ({"limit_factor": "2"}, "optimal")
    assert (cds.settings, cds.intervals) == ({"limit_factor": "3"}, "merged")
    assert energy.settings == {}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--strategy", "bsf"], "unknown strategy 'bsf'; choose from"),
        (["--strategy", "bfs:limit_factor"], "write it as NAME:KEY=VALUE"),
        (["--strategy", "bfs:hops=2"], "--strategy 'bfs:hops=2': 'hops': unknown parameter"),
        (["--strategy", "bfs:intervals=best"], "intervals must be one of"),
        (["--strategy", "bfs", "--set", "hops=2"], "none of the strategies takes"),
        (["--strategy", "bfs", "--plot", "a.gif"], "end the name in"),
        (["--strategy", "bfs", "--csv", "mesh.json"], "would overwrite the network file"),
    ],
)
def test_bad_input_is_refused_before_any_planning(mesh, monkeypatch, flags, message):
    monkeypatch.chdir(mesh().parent)
    done = run("mesh.json", *flags)
    assert isinstance(done.exception, InputError)
    assert message in str(done.exception)


def test_status_3_says_that_no_plan_serves_every_node(mesh):
    done = run(mesh(nodes={"island": {}}), "--strategy", "bfs", "--json")
    assert done.exit_code == 3
    assert [row["unserved"] for row in rows_of(done).values()] == [1, 1]


def test_an_unlimited_lifetime_fits_every_output(mesh, tmp_path):
    table, plot = tmp_path / "rows.csv", tmp_path / "rows.svg"
    done = run(mesh([("gw", "a")]), "--strategy", "bfs", "--json", "--csv", table, "--plot", plot)
    assert rows_of(done)["bfs"]["lifetime_s"] is None
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [(row["lifetime_s"], row["lifetime_ratio"]) for row in rows] == [("inf", "")] * 2
    assert ElementTree.parse(plot).getroot().tag.endswith("svg")
    assert plot.read_text().count("<!-- unlimited -->") == 2


def test_csv_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+1", "-1", "@A1", " =1", "\t=1", "a\r=1"]
    write_csv([{"=text": text, "number": -1.5} for text in texts], tmp_path / "rows.csv")
    lines = (tmp_path / "rows.csv").read_text().splitlines()
    header, *rows = csv.reader(lines, quoting=csv.QUOTE_NONNUMERIC)
    assert header == ["'=text", "number"]
    assert [text for text, _ in rows] == [*(f"'{text}" for text in texts[:5]), r"\t=1", r"a\r=1"]
    assert {number for _, number in rows} == {-1.5}


def test_deadlines_give_the_baseline_and_the_default_strategy_at_each(mesh, tmp_path):
    files = ["--csv", tmp_path / "rows.csv", "--plot", tmp_path / "rows.svg"]
    args = [mesh(), "--deadlines", "4, 1,4,", "--json", *files]
    rows = json.loads(CliRunner().invoke(compare, list(map(str, args))).stdout)["rows"]
    assert [(row["deadline_s"], row["strategy"]) for row in rows] == [
        (deadline_s, name) for deadline_s in (1, 4) for name in ("bfs+uniform", "lifetime")
    ]
    # Where only waking costs anything, the lifetime is in proportion to the deadline.
    assert rows[2]["lifetime_s"] == pytest.approx(4 * rows[0]["lifetime_s"])
    assert rows[2]["lifetime_ratio"] == 1
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 5
    assert "lifetime against deadline" in (tmp_path / "rows.svg").read_text()
    table = CliRunner().invoke(compare, [str(mesh()), "--deadlines=2", "--strategy=cds"]).stdout
    assert re.search(r"deadline +strategy +lifetime.*\n2 s +bfs\+uniform.*\n2 s +cds", table)


@pytest.mark.parametrize("text", ["", "1,soon", "0", "nan", ",".join(map(str, range(1, 52)))])
def test_bad_deadlines_are_refused(mesh, text):
    done = CliRunner().invoke(compare, [str(mesh()), "--deadlines", text])
    assert (done.exit_code, "--deadlines" in done.stderr) == (2, True)
