import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from mcap.reader import make_reader
from msgspec.structs import replace

from tests.service.rig import Daemon, links_reports, wait_for
from tests.support import WAKEPLAN, make_network, run_wakeplan
from wakeplan.bus.client import MeshClient
from wakeplan.bus.wire import encode
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError
from wakeplan.formats import bag_file
from wakeplan.formats.bag_file import BagReader, BagWriter, Entry
from wakeplan.planning.options import PlanOptions
from wakeplan.service.recording import timed_reports
from wakeplan.service.replay import replay
from wakeplan_nodes.processes import endpoint_flags

# One links report a second from the chain gw - a - b - c, each with version 7.
FIXTURE = Path(__file__).parents[1] / "fixtures" / "bag-1.mcap"


def test_a_recording_opens_in_mcap_and_outlasts_a_kill(tmp_path):
    reports = links_reports(make_network([("gw", "a"), ("a", "b")]))
    sent = [tuple(encode(report)) for report in reports]
    whole, cut = tmp_path / "whole.mcap", tmp_path / "cut.mcap"
    with Daemon(tmp_path) as daemon, MeshClient(daemon.endpoints) as client:
        command = [*WAKEPLAN, "bag", "record", "--topics=report", *endpoint_flags(daemon.endpoints)]
        recorders = [subprocess.Popen([*command, "-o", path]) for path in (whole, cut)]
        try:
            wait_for(lambda: all(path.exists() and path.stat().st_size for path in (whole, cut)))
            for report in reports:
                client.send(report)
            wait_for(lambda: all(len(list(BagReader(path))) == 3 for path in (whole, cut)))
            recorders[0].send_signal(signal.SIGINT)
            assert recorders[0].wait(60) == 0
        finally:
            for recorder in recorders:
                recorder.kill()
                recorder.wait()

    with whole.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert [(c.topic.encode(), m.data) for _, c, m in reader.iter_messages()] == sent
        assert [entry.metadata for entry in reader.iter_metadata()] == [{"version": "1"}]
    assert [(entry.topic, entry.body) for entry in BagReader(cut)] == sent


def test_a_cut_bag_plays_to_a_daemon(tmp_path):
    cut = tmp_path / "cut.mcap"
    cut.write_bytes(FIXTURE.read_bytes()[:-100])
    with Daemon(tmp_path) as daemon:
        done = run_wakeplan("bag", "play", cut, "--rate", 100, *endpoint_flags(daemon.endpoints))
        assert done.returncode == 0, done.stderr
        assert "cut off" in done.stderr and "Played 4 reports" in done.stderr
        wait_for(lambda: daemon.status()["routed"] == 3)


def test_a_cut_at_any_byte_keeps_all_that_was_flushed(tmp_path):
    path, cut = tmp_path / "a.mcap", tmp_path / "cut.mcap"
    entries, sizes = [Entry(i, b"t/%d/" % (i % 2), b"body %d" % i) for i in range(3)], []
    with BagWriter(path) as writer:
        empty = path.stat().st_size
        for entry in entries:
            writer.add(entry)
            writer.flush()
            sizes.append(path.stat().st_size)
    data = path.read_bytes()
    for size in range(empty, len(data) + 1):
        cut.write_bytes(data[:size])
        reader = BagReader(cut)
        read = list(reader)
        assert read == entries[: len(read)]
        assert len(read) >= sum(flushed <= size for flushed in sizes)
        assert reader.is_whole == (size == len(data))


def test_other_files_are_refused_and_left_alone(tmp_path, monkeypatch):
    notes, newer = tmp_path / "notes", tmp_path / "newer.mcap"
    notes.write_text("keep all of this")
    with pytest.raises(InputError, match="exists already"):
        BagWriter(notes)
    assert notes.read_text() == "keep all of this"
    with monkeypatch.context() as patch:
        patch.setattr(bag_file, "BAG_VERSION", 2)
        with BagWriter(newer):
            pass
    for path, why in [(notes, "not a bag"), (newer, "version '2'"), (tmp_path / "x", "No such")]:
        with pytest.raises(InputError, match=why):
            BagReader(path)


def test_info_on_the_fixture():
    info = json.loads(run_wakeplan("bag", "info", FIXTURE, "--json").stdout)
    assert (info["version"], info["whole"], info["duration_s"]) == (1, True, 3)
    assert info["topics"] == {f"report/links/{node}/": 1 for node in ("gw", "a", "b", "c")}


def test_a_replay_is_the_same_twice_and_follows_its_options():
    def replayed(hash_seed, *flags):
        env = os.environ | {"PYTHONHASHSEED": hash_seed}
        done = run_wakeplan("bag", "replay", FIXTURE, "--strategy=bfs", *flags, env=env)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def last(output):
        return {line["node"]: line for line in map(json.loads, output.splitlines())}

    first = replayed("1")
    assert first == replayed("2")
    parents = {node: last(first)[node]["routes"][0]["parent"] for node in "abc"}
    assert parents == {"a": "gw", "b": "a", "c": "b"}
    assert last(replayed("1", "--deadline=1"))["a"]["interval_s"] < last(first)["a"]["interval_s"]


def test_recorded_confirmations_do_not_steer_a_replay():
    settings = ControlSettings(options=PlanOptions(strategy="bfs"))
    recorded = list(timed_reports(BagReader(FIXTURE)))
    other = [(time_s, replace(report, version=1, parent="c")) for time_s, report in recorded]

    def schedules(reports):
        return [o for o in replay(reports, settings, 300) if hasattr(o[1], "routes")]

    assert schedules(recorded) == schedules(other) != []
    with pytest.raises(InputError, match="--time-limit"):
        list(replay(recorded, ControlSettings(options=PlanOptions(time_limit_s=1)), 1))
