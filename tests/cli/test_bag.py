import json
import os
import re
import signal
import subprocess

import pytest
from click.testing import CliRunner
from mcap.reader import make_reader

from tests.service.rig import PATIENCE_S, Daemon, links_reports, wait_for
from tests.support import ROOT, WAKEPLAN, make_network, run_wakeplan
from wakeplan.bus.client import MeshClient
from wakeplan.bus.messages import Clock
from wakeplan.bus.wire import decode, encode
from wakeplan.cli.bag import bag
from wakeplan.cli.topic import topic
from wakeplan.errors import InputError
from wakeplan.formats.bag_file import BagReader

# tests/service/bag_fixture.py says what happens in it.
FIXTURE = ROOT / "tests" / "fixtures" / "bag-1.mcap"


def output(*words, group=bag):
    done = CliRunner().invoke(group, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def replayed(path, *flags):
    return json.loads(output("replay", path, "--json", *flags))


def deaths(replay):
    return {note["node"]: note["time_s"] for note in replay["log"] if note["event"] == "node_dead"}


def recorder(daemon, path, *words):
    listen = f"--schedules={daemon.endpoints.schedules}"
    return subprocess.Popen([*WAKEPLAN, "bag", "record", *words, listen, "-o", path])


def has_begun(path):
    return path.exists() and path.stat().st_size and list(BagReader(path))


def test_a_recording_opens_in_mcap_and_outlasts_a_kill(tmp_path):
    reports = links_reports(make_network([("gw", "1"), ("1", "10")]))
    wanted = [tuple(encode(report)) for report in reports if report.node != "10"]
    whole, cut = tmp_path / "whole.mcap", tmp_path / "cut.mcap"

    def held(path):
        return [(topic, body) for _, topic, body in BagReader(path) if topic != b"options/"]

    with Daemon(tmp_path) as daemon, MeshClient(daemon.endpoints) as client:
        words = "--topics", "/report/links/gw", "report/links/1"
        recorders = [recorder(daemon, path, *words) for path in (whole, cut)]
        try:
            wait_for(lambda: has_begun(whole) and has_begun(cut))
            # A daemon on the wall clock does not follow this, so it must not date the bag.
            for message in (Clock(time_s=5), *reports):
                client.send(message)
            wait_for(lambda: len(held(whole)) == len(held(cut)) == 2)
            recorders[0].send_signal(signal.SIGINT)
            assert recorders[0].wait(PATIENCE_S) == 0
        finally:
            for process in recorders:
                process.kill()
                process.wait()

    with whole.open("rb") as file:
        messages = make_reader(file, validate_crcs=True).iter_messages()
        assert [(c.topic.encode(), m.data) for _, c, m in messages][-2:] == wanted
    assert held(cut) == wanted
    assert [s["node"] for s in replayed(cut)["schedules"] if s["routes"]] == ["1"]


def test_a_cut_bag_drives_a_daemon_in_simulated_time_and_can_be_recorded_again(tmp_path):
    cut, again = tmp_path / "cut.mcap", tmp_path / "again.mcap"
    cut.write_bytes(FIXTURE.read_bytes()[:-100])
    with Daemon(tmp_path, "--sim-time", "--deadline=3") as daemon:
        listen = f"--schedules={daemon.endpoints.schedules}"
        play = "play", cut, listen, f"--reports={daemon.endpoints.reports}"
        with recorder(daemon, again) as process:
            try:
                wait_for(lambda: has_begun(again) and daemon.status()["planner"]["ready"])
                output(*play, "--rate=10")
            finally:
                process.terminate()
        status = daemon.status()
        assert [note["node"] for note in daemon.logged("node_dead")] == ["relay"]
        clock = output("echo", "clock", "-1", "--json", listen, group=topic)
        assert json.loads(clock)["message"]["time_s"] == status["time_s"] > 15_000

        output(*play, "--rate=1000")
        second = daemon.status()
        assert second["time_s"] == pytest.approx(2 * status["time_s"])
        assert second["bus"]["rejected"] == 0
    replay = replayed(again)
    assert (list(deaths(replay)), replay["status"]["deadline_s"]) == (["relay"], 3)


def test_info_on_the_fixture():
    info = json.loads(output("info", FIXTURE, "--json"))
    assert (info["version"], info["whole"], info["options"]["strategy"]) == (1, True, "bfs")
    assert info["duration_s"] < 60 and info["simulated_s"] > 15_000
    assert info["messages"] == sum(info["topics"].values()) == len(list(BagReader(FIXTURE)))
    assert re.search(r"report/links/<node>/ +\d+", output("info", FIXTURE))


def test_a_replay_is_the_same_twice():
    first, second = (
        run_wakeplan("bag", "replay", FIXTURE, "--json", env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert (first.returncode, first.stderr) == (0, "")
    assert first.stdout == second.stdout


def test_a_replay_has_the_daemons_options_and_time():
    replay, time_s = replayed(FIXTURE), 0.0
    assert (replay["status"]["strategy"], replay["status"]["deadline_s"]) == ("bfs", 8)
    for _, frame, body in BagReader(FIXTURE):
        if frame == b"clock/":
            time_s = decode([frame, body]).time_s
        elif frame.startswith(b"report/") and frame.endswith(b"/relay/"):
            last_heard_s = time_s
    assert deaths(replay) == {"relay": pytest.approx(last_heard_s + 3.5 * 3600, abs=20)}
    assert re.search(r"not confirmed by +none", output("replay", FIXTURE))


def test_what_if():
    def interval_s(replay):
        return next(n["interval_s"] for n in replay["status"]["nodes"] if n["id"] == "spare")

    before = replayed(FIXTURE)
    other = replayed(FIXTURE, "--strategy=cds", "--intervals=uniform")
    assert (other["status"]["strategy"], other["status"]["deadline_s"]) == ("cds", 8)
    assert other["status"]["routed"] == before["status"]["routed"] == 2
    # The default, given as a flag, overrules the bag too.
    assert interval_s(replayed(FIXTURE, "--deadline=5")) < interval_s(before)
    assert deaths(replayed(FIXTURE, "--silence=86400")) == {}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["replay", FIXTURE, "--time-limit=1"], "each replay differ"),
        (["replay", FIXTURE, "--strategy=none"], "none"),
        (["replay", FIXTURE, "--battery=steam"], "steam"),
        (["play", FIXTURE, "--topics", "schedule"], "no report to play"),
        (["play", FIXTURE, "--topics", "report", "repo"], "is no topic"),
        (["record", "status/x"], "is no topic"),
    ],
)
def test_bad_input_is_refused_before_a_daemon_is_sought(words, cause):
    with pytest.raises(InputError, match=cause):
        output(*words)
