"""`wakeplan study` as a process, on a toy study that files in its folder can hold up or break."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from random import Random
from statistics import fmean

import psutil
import pytest

from wakeplan.errors import InputError, WakeplanError
from wakeplan_nodes.studies import cluster

TRIALS = """
import os, random, time
from pathlib import Path
from wakeplan_nodes.studies.study import Experiment, Finding, Study, grid

def trial(point, seed):
    with open("calls", "a") as calls:
        print(os.getpid(), file=calls)
    print("a solver's chatter")
    while seed == 2 and Path("hold").exists():
        time.sleep(0.02)
    if Path("break").exists() and point["size"] == 2 and seed < 2:
        os._exit(9) if seed else 1 / 0
    return {"days": point["size"] * random.Random(seed).random()}

FINDINGS = (Finding("days at size 2", "about 1", "days", {"size": 2}, unit="days"),)
SIZE = Experiment("size", "Size", trial, grid(size=(1, 2)), 4, findings=FINDINGS)
STUDY = Study("toy", "A toy", (SIZE,))
"""
LAUNCHER = """
from wakeplan.cli.main import main
from wakeplan_nodes.studies import papers
papers.__path__[:] = ["papers"]
main()
"""
MEAN_DAYS = fmean(2 * Random(seed).random() for seed in range(4))


@pytest.fixture
def start(tmp_path):
    """Starts Python in a folder that has the toy study, and ends it with the test."""
    (tmp_path / "toy_trials.py").write_text(TRIALS)
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers" / "toy.py").write_text("from toy_trials import STUDY")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("WAKEPLAN_", "DASK_"))}
    started = []

    def python(*args, output=subprocess.PIPE):
        process = subprocess.Popen(
            [sys.executable, *map(str, args)],
            cwd=tmp_path,
            env=environment | {"PYTHONPATH": str(tmp_path)},
            stdout=output,
            stderr=output,
            text=True,
            start_new_session=True,
            # A shell's background job ignores Ctrl-C, and its children would inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        return process

    yield python
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def study(start):
    def run(*args):
        process = start("-c", LAUNCHER, "study", *args)
        stdout, stderr = process.communicate(timeout=200)
        return subprocess.CompletedProcess(args, process.returncode, stdout, stderr)

    return run


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_studies_are_listed_and_an_unknown_one_is_refused(study):
    assert study().stdout.split() == ["study", "paper", "toy", "A", "toy"]
    done = study("tyo")
    assert (done.returncode, done.stderr) == (2, "wakeplan: unknown study 'tyo'; choose from toy\n")


@pytest.mark.parametrize("stop", ["ctrl-c", "kill"])
def test_an_interrupted_study_leaves_no_process_and_resumes(start, study, tmp_path, stop):
    (tmp_path / "hold").touch()
    process = start("-c", LAUNCHER, "study", "toy", "--jobs", 2)
    wait_until(lambda: len(lines(tmp_path / "calls")) == 6)
    children = psutil.Process(process.pid).children(recursive=True)
    assert len(children) >= 2
    os.killpg(process.pid, signal.SIGINT) if stop == "ctrl-c" else process.kill()
    _, stderr = process.communicate(timeout=120)
    wait_until(lambda: all(map(has_ended, children)))
    assert "Traceback" not in stderr
    if stop == "ctrl-c":
        assert process.returncode == 130
        assert "4 of 8 runs kept" in stderr

    (tmp_path / "hold").unlink()
    done = study("toy", "--json", "--jobs", 1)
    assert len(lines(tmp_path / "calls")) == 6 + 4
    assert json.loads(done.stdout)["findings"][0]["mean"] == MEAN_DAYS


def test_trials_that_raise_or_crash_are_named_and_alone_tried_again(study, tmp_path):
    (tmp_path / "break").touch()
    done = study("toy", "--jobs", 1, "--json")
    assert done.returncode == 1
    assert "size failed at size=2, seed 0: ZeroDivisionError" in done.stderr
    assert "size failed at size=2, seed 1: its process ended (status 9)" in done.stderr
    summary = json.loads(done.stdout)
    assert (len(summary["failures"]), summary["findings"][0]["seeds"]) == (2, 2)

    (tmp_path / "break").unlink()
    done = study("toy", "--jobs", 1)
    assert (done.returncode, len(lines(tmp_path / "calls"))) == (0, 8 + 2)
    assert "days at size 2 about 1 1.1 +/- 1.3 days 4" in " ".join(done.stdout.split())
    _, row = csv.DictReader(lines(tmp_path / "study-toy" / "size.csv"))
    assert (row["size"], row["measure"], float(row["mean"])) == ("2", "days", MEAN_DAYS)


def test_runs_of_other_seeds_or_other_code_are_never_mixed_in(study, tmp_path):
    def mean_days(*args):
        return json.loads(study("toy", "--json", "--jobs", 1, *args).stdout)["findings"][0]["mean"]

    assert mean_days() == MEAN_DAYS
    assert mean_days("--seed", 3, "--seeds", 1) == 2 * Random(3).random()
    assert len(lines(tmp_path / "calls")) == 8
    (tmp_path / "toy_trials.py").write_text(TRIALS.replace('{"days": ', '{"days": 2 * '))
    assert mean_days() == 2 * MEAN_DAYS


def test_a_dask_cluster_gives_the_numbers_of_local_processes(start, study, tmp_path):
    def dask(*args):
        # Even without its dashboard, each serves a few pages, by default on every interface.
        private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        return start("-m", "dask", *args, *private, output=subprocess.DEVNULL)

    announced = tmp_path / "scheduler.json"
    dask("scheduler", "--port", 0, "--scheduler-file", announced)
    wait_until(lambda: lines(announced)[-1:] == ["}"])
    address = json.loads(announced.read_text())["address"]
    alone = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)
    workers = [dask("worker", address, *alone) for _ in range(2)]
    local = json.loads(study("toy", "--json", "--output", "local").stdout)

    # A held run keeps one worker busy until the other has had one too.
    (tmp_path / "calls").unlink()
    (tmp_path / "hold").touch()
    process = start("-c", LAUNCHER, "study", "toy", "--json", "--scheduler", address)
    wait_until(lambda: set(lines(tmp_path / "calls")) == {str(w.pid) for w in workers})
    (tmp_path / "hold").unlink()
    stdout, stderr = process.communicate(timeout=120)
    assert process.returncode == 0, stderr
    assert json.loads(stdout) == local


def test_a_missing_extra_a_bad_address_and_a_silent_scheduler_are_explained(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(WakeplanError, match="no Dask scheduler answered"):
            next(cluster.run_on_cluster([], f"tcp://{place}"))
        with pytest.raises(InputError, match="write it as tcp://HOST:PORT"):
            next(cluster.run_on_cluster([], f"tpc://{place}"))
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"wakeplan\[cluster\]"):
            next(cluster.run_on_cluster([], f"tcp://{place}"))
