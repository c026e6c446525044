import json
import socket

import pytest

from tests.support import run_wakeplan
from wakeplan.cli.run import run
from wakeplan.errors import InputError
from wakeplan.service import daemon, log
from wakeplan_nodes.processes import endpoint_flags, free_endpoints

CONFIG = """\
# A gateway's settings.
gateway = [0, "süd"]
deadline = 30
confidence = 0.9
period = 600
strategy = "bfs"
sim-time = true
time_limit = 2.5
state = "kept"
"""


@pytest.fixture
def started(monkeypatch, tmp_path):
    """Gives what the command would start the daemon with, for a configuration file's bytes."""
    runs = []
    monkeypatch.setattr(daemon, "run_daemon", lambda first, reread: runs.append(first))
    monkeypatch.setattr(log, "configure_log", lambda *args: None)

    def start(config, *flags):
        (tmp_path / "gw.toml").write_bytes(config)
        run.main([*flags, "--config", str(tmp_path / "gw.toml")], standalone_mode=False)
        first = runs.pop()
        return first.settings, first.endpoints, first.state_dir, first.sim_time

    return start


def test_flags_override_the_environment_which_overrides_the_file(started, monkeypatch, tmp_path):
    monkeypatch.setenv("WAKEPLAN_DEADLINE", "20")
    monkeypatch.setenv("WAKEPLAN_PERIOD", "60")
    settings, endpoints, state_dir, sim_time = started(CONFIG.encode(), "--deadline", "10")
    options = settings.options
    assert (options.deadline_s, settings.period_s, options.confidence) == (10, 60, 0.9)
    assert (settings.gateways, options.time_limit_s, sim_time) == (("0", "süd"), 2.5, True)
    assert state_dir == tmp_path / "kept"
    assert all("127.0.0.1:" in address for address in endpoints.addresses.values())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(started, encoding):
    assert started(CONFIG.replace("\n", "\r\n").encode(encoding)) == started(CONFIG.encode())


def test_the_file_sets_the_margin_the_battery_and_the_mode(started):
    config = b'link_margin = 0.2\nbattery = "3xnimh"\nobserve-only = true'
    settings, *_ = started(config, "--strategy=bfs")
    assert (settings.link_margin, settings.battery, settings.observe_only) == (0.2, "3xnimh", True)


def test_an_empty_file_sets_nothing(started):
    assert started(b"", "--strategy=bfs") == started(b"# nothing yet\n", "--strategy=bfs")


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        (b"dedline = 5", "key 'dedline'.*did you mean 'deadline'"),
        (b"[wakeplan]\ndeadline = 5", "key 'wakeplan'.*choose from gateway"),
        (b"deadline = -1", "key 'deadline'.*above 0"),
        (b"deadline = nan", "key 'deadline'.*above 0"),
        (b"deadline = true", "key 'deadline'.*'true'"),
        (b"deadline = [5]", "key 'deadline'.*one value"),
        (b"confidence = 99", "key 'confidence'.*at most 1"),
        (b"seed = 1.5", "key 'seed'.*'1.5'"),
        (b'battery = "lemon"', "key 'battery'.*'lemon'.*alkaline"),
        (b"link-margin = 1", "key 'link-margin'.*0.9"),
        (b"link-margin = nan", "key 'link-margin'.*nan"),
        (b'state = ""', "key 'state'.*empty"),
        (b'reports = "5550"', "key 'reports'.*tcp://HOST:PORT"),
        (b'strategy = "best"', "key 'strategy'.*'best'"),
        (b'strategy = "bfs"\n[set]\nspeed = 3', "key 'set'.*speed"),
        (b'set = "speed"', "key 'set'.*KEY=VALUE"),
        (b'strategy = "bfs"\nnetwork = "absent.json"', "key 'network'.*absent.json"),
        (b"sim_time = true\nsim-time = false", "key 'sim-time'.*twice"),
        (b"\ndeadline = 5 s", "not valid TOML.*line 2"),
        ('\ngateway = "süd"'.encode("cp1252"), "line 2: not UTF-8"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_the_key_and_the_cause(started, line, complaint):
    with pytest.raises(InputError, match=f"gw.toml: {complaint}"):
        started(line)


def test_the_network_file_becomes_the_site(started, tmp_path):
    site = {"format": "wakeplan-network/1", "profile": "mica", "links": []}
    site["nodes"] = [{"id": "a", "deadline_s": 2}]
    (tmp_path / "site.json").write_text(json.dumps(site))
    settings, *_ = started(b'network = "site.json"', "--gateway=gw", "--strategy=bfs")
    assert (settings.profile, settings.gateways) == ("mica", ("gw",))
    assert settings.site.nodes["a"].deadline_s == 2


@pytest.mark.parametrize("name", ["schedules", "http"])
def test_a_port_in_use_gives_one_clear_error(tmp_path, name):
    endpoints = free_endpoints()
    address = getattr(endpoints, name)
    with socket.create_server(("127.0.0.1", int(address.rpartition(":")[2]))):
        flags = *endpoint_flags(endpoints), "--state", tmp_path, "--strategy", "bfs"
        done = run_wakeplan("run", *flags, timeout_s=60)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert all(part in line for part in (address, "in use", f"--{name}"))


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        (rb'network = "a\u0000b"', "key 'network': .*NUL"),
        (rb'reports = "ipc://a\u0000b"', "key 'reports': .*NUL"),
        (b'state = "~no-such-user/state"', "key 'state': .*no home folder"),
    ],
)
def test_an_impossible_path_names_its_key(started, line, complaint):
    with pytest.raises(InputError, match=f"gw.toml: {complaint}"):
        started(line)
