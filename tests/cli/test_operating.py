"""The operators' commands, against a real daemon."""

import json
import re
import signal
from contextlib import contextmanager

import psutil
import pytest
from click.testing import CliRunner

from tests.service.rig import PATIENCE_S, Daemon, links_reports, wait_for
from tests.support import make_network, run_wakeplan
from wakeplan.bus.client import MeshClient, call
from wakeplan.bus.keys import make_pair
from wakeplan.bus.messages import Clock
from wakeplan.cli.main import wakeplan
from wakeplan.errors import InputError, WakeplanError
from wakeplan_nodes.processes import endpoint_flags

# c may send through a or b, and d only through c.
MESH = make_network([("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c"), ("c", "d")])


@contextmanager
def meshed(folder, *flags, **options):
    with Daemon(folder, *flags, **options) as daemon, MeshClient(daemon.endpoints) as client:
        for report in links_reports(MESH):
            client.send(report)
        wait_for(lambda: daemon.status()["states"]["served"] == 4)
        yield daemon


def flags_of(daemon):
    return *endpoint_flags(daemon.endpoints), f"--timeout={PATIENCE_S}"


def command(daemon, *words):
    """In this process, which spares the tests a start of Python for each."""
    return CliRunner().invoke(wakeplan, [*words, *flags_of(daemon)], catch_exceptions=False)


def column(daemon, key):
    return {node["id"]: node[key] for node in daemon.status()["nodes"]}


def samples(daemon, name):
    family = daemon.metrics()[f"wakeplan_{name}"]
    return {"".join(sample.labels.values()): sample.value for sample in family.samples}


def relays(daemon):
    """The one that c sends through, and the one that it does not."""
    used = wait_for(lambda: column(daemon, "parent")["c"])
    return used, {"a": "b", "b": "a"}[used]


def test_overrides_steer_the_mesh_and_outlast_a_kill(tmp_path):
    with meshed(tmp_path) as daemon:
        used, spare = relays(daemon)
        assert command(daemon, "node", "pin", "c", spare).output == f"pinned c to {spare}\n"
        wait_for(lambda: column(daemon, "parent")["c"] == spare)
        assert "already pinned" in command(daemon, "node", "pin", "c", spare).stdout
        assert "no effect while" in command(daemon, "node", "drain", "c").stderr
        assert "no way to a gateway for d" in command(daemon, "node", "forbid", "c").stderr
        wait_for(lambda: column(daemon, "state")["d"] == "unreachable")
        command(daemon, "pause")
    with daemon:
        kept = {"pinned": {"c": spare}, "forbidden": ["c"], "drained": ["c"]}
        assert json.loads(command(daemon, "node", "list", "--json").stdout) == kept
        assert re.search(f"c +pinned to {spare}", command(daemon, "node", "list").stdout)
        assert samples(daemon, "overrides") == dict.fromkeys(kept, 1)
        assert re.search("mode +paused", command(daemon, "status").stdout)
        for undoing in ("unpin", "unforbid", "undrain"):
            assert "daemon is paused" in command(daemon, "node", undoing, "c").stderr
        assert "no node is" in command(daemon, "node", "list").stdout
        assert (daemon.status()["planning"], column(daemon, "state")["d"]) == (False, "unreachable")
        assert command(daemon, "resume").output == "resumed\n"
        wait_for(lambda: column(daemon, "state")["d"] == "served")
        assert command(daemon, "node", "forget", used).stderr == ""
    with daemon:
        assert set(column(daemon, "state")) == {"gw", spare, "c", "d"}


def test_a_refused_command_changes_nothing(tmp_path):
    with meshed(tmp_path) as daemon:
        done = run_wakeplan("node", "pin", "d", "gw", *flags_of(daemon))
        assert (done.returncode, done.stdout) == (2, "")
        assert "no such link. Its best neighbours: 'c'" in done.stderr
        for name, arguments, complaint in [
            ("node", {"action": "forbid", "node": "gw"}, "is a gateway"),
            ("node", {"action": "drain", "node": "nobody"}, "has reported"),
            ("node", {"action": "pin", "node": "c"}, "needs a `parent`"),
            ("node", {"action": "drain", "node": "c", "parent": "a"}, "no other action"),
            ("node", {"action": "bless", "node": "c"}, "bless"),
            ("replan", {"dry_run": True}, "dry_run"),
            ("pause", {"paused": False}, "takes none"),
        ]:
            with pytest.raises(InputError, match=complaint):
                call(daemon.endpoints, name, arguments, PATIENCE_S)
        with pytest.raises(InputError, match="need --dry-run"):
            command(daemon, "replan", "--deadline=9")
        status = daemon.status()
        assert not any(status["overrides"].values())
        assert (status["mode"], status["counters"]["plans_requested"]["request"]) == ("steering", 0)
        assert "asked for" in command(daemon, "replan").stdout
        wait_for(lambda: daemon.status()["counters"]["plans_requested"]["request"] == 1)


def test_a_command_that_cannot_be_saved_says_so_and_is_saved_later(tmp_path):
    with meshed(tmp_path) as daemon:
        unlimited = daemon.process.rlimit(psutil.RLIMIT_FSIZE)
        # No file may grow past this, which leaves room for the log and none for the database.
        daemon.process.rlimit(psutil.RLIMIT_FSIZE, (len(daemon.log_text()) + 2000, unlimited[1]))
        with pytest.raises(WakeplanError, match="in force but not saved"):
            command(daemon, "pause")
        assert samples(daemon, "store_failing") == {"": 1}
        assert re.search("store +failing", command(daemon, "status").stdout)
        daemon.process.rlimit(psutil.RLIMIT_FSIZE, unlimited)
        wait_for(lambda: daemon.status()["store_error"] is None)
    with daemon:
        assert daemon.status()["mode"] == "paused"


def test_a_saved_state_is_not_taken_up_before_simulated_time_is_known(tmp_path):
    with Daemon(tmp_path, "--sim-time") as daemon:
        assert "paused" in command(daemon, "pause").stdout
    with daemon, MeshClient(daemon.endpoints) as client:
        with pytest.raises(WakeplanError, match="waits for clock/"):
            command(daemon, "resume")
        client.send(Clock(time_s=1e6))
        wait_for(lambda: daemon.status()["time_s"] == 1e6)
        assert command(daemon, "resume").output == "resumed\n"


def test_a_dry_run_changes_nothing_and_foretells_the_real_one(tmp_path):
    def dry_run(*flags):
        return json.loads(command(daemon, "replan", "--dry-run", "--json", *flags).stdout)

    with meshed(tmp_path, "--deadline=8") as daemon:
        used, spare = relays(daemon)
        wait_for(lambda: daemon.status()["rollout_stage"] == "idle")
        command(daemon, "pause")
        before = daemon.status()["counters"], daemon.fetch("/api/plan")
        same, looser = dry_run(), dry_run("--deadline=16")
        assert (same["parents"], same["intervals"], same["after"]["deadline_s"]) == ([], [], 8)
        assert same["after"]["lifetime_s"] == pytest.approx(same["before"]["lifetime_s"])
        assert looser["after"]["lifetime_s"] > looser["before"]["lifetime_s"]
        assert "d" in dry_run("--deadline=0.001")["after"]["unserved"]

        command(daemon, "node", "forbid", used)
        foretold, text = dry_run(), command(daemon, "replan", "--dry-run").stdout
        moved = {"node": "c", "gateway": "gw", "before": used, "after": spare}
        assert foretold["parents"] == [moved]
        assert (foretold["relays_starting"], foretold["relays_stopping"]) == ([spare], [used])
        assert re.search(f"c +gw +{used} +{spare}", text)
        assert (daemon.status()["counters"], daemon.fetch("/api/plan")) == before

        expected = column(daemon, "interval_s")
        expected |= {it["node"]: it["after_s"] for it in foretold["intervals"]}
        command(daemon, "resume")
        wait_for(lambda: column(daemon, "interval_s") == expected)
        assert column(daemon, "parent")["c"] == spare


def test_reload_takes_a_good_file_and_keeps_the_old_one_for_a_bad_one(tmp_path):
    config, site = tmp_path / "gw.toml", tmp_path / "site.json"
    config.write_text("deadline = 5\nobserve-only = true")
    flags = "--config", config, "--confidence=0.9"
    with meshed(tmp_path, *flags, env={"WAKEPLAN_PERIOD": "9000"}) as daemon:
        assert samples(daemon, "mode")["observing"] == 1
        assert daemon.status()["counters"]["schedules_sent"] == 0

        config.write_text("deadline = 7\nconfidence = 0.5\nperiod = 1\nsim-time = true")
        done = command(daemon, "reload")
        assert done.stdout == "reloaded; changed: deadline, observe-only\n"
        assert "until a restart: sim-time" in done.stderr
        wait_for(lambda: json.loads(daemon.fetch("/api/plan")[1])["deadline_s"] == 7)
        wait_for(lambda: daemon.status()["routed"] == 4)

        config.write_text("deadline = 9\nsilence = -1")
        with pytest.raises(InputError, match=r"old configuration stays.*gw.toml: key 'silence'"):
            command(daemon, "reload")
        config.unlink()
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: len(daemon.logged("reload_failed")) == 2)
        assert (daemon.status()["deadline_s"], daemon.status()["confidence"]) == (7, 0.9)
        assert samples(daemon, "reloads_failed") == {"": 2}
        assert re.search("reload +failed.*gw.toml", command(daemon, "status").stdout)

        config.write_text('deadline = 7\nnetwork = "site.json"')
        for can_relay, state in ((False, "unreachable"), (True, "served")):
            nodes = [{"id": "c", "can_relay": can_relay}]
            site.write_text(
                json.dumps({"format": "wakeplan-network/1", "nodes": nodes, "links": []})
            )
            daemon.process.send_signal(signal.SIGHUP)
            wait_for(lambda state=state: column(daemon, "state")["d"] == state)
        assert [it["changed"] for it in daemon.logged("reloaded")[1:]] == [["network"]] * 2
        assert daemon.status()["reloads"] == {"failed": 2, "error": None}


def test_reload_refuses_keys_and_addresses_that_a_start_would_refuse(tmp_path):
    config = tmp_path / "gw.toml"
    config.write_text("deadline = 5")
    make_pair(tmp_path / "daemon")
    refusals = {
        'key = "daemon.key_secret"': "needs --allowed-keys",
        'key = "missing.key_secret"\nallowed-keys = "."': "missing.key_secret",
        'key = "daemon.key_secret"\nallowed-keys = "missing"': "no folder of allowed keys",
    }
    with Daemon(tmp_path, "--config", config) as daemon:
        for text, cause in refusals.items():
            config.write_text(text)
            with pytest.raises(InputError, match=cause):
                command(daemon, "reload")
        assert daemon.status()["reloads"]["failed"] == 3
