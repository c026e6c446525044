"""The units, and what the real programs tell a notify socket that stands in for systemd's."""

import os
import secrets
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path

import pytest

from tests.service.rig import PATIENCE_S, Daemon, wait_for
from tests.support import WAKEPLAN
from wakeplan.service.notify import Notifier
from wakeplan_nodes.processes import endpoint_flags, free_endpoints

DEPLOY = Path(__file__).parents[2] / "deploy"
DAEMON_UNIT, ADAPTER_UNIT = "wakeplan.service", "wakeplan-adapter@.service"
INSTALLED, CONFIG = "/opt/wakeplan/bin/wakeplan", "/etc/wakeplan/wakeplan.toml"
READY, FED, STOPPING = b"READY=1", b"WATCHDOG=1", b"STOPPING=1"


class Listener:
    def __init__(self, line, name):
        line.bind(name.replace("@", "\0", 1) if name.startswith("@") else name)
        self._line = line
        self.env = {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "200000"}

    def next(self, timeout_s=PATIENCE_S):
        self._line.settimeout(timeout_s)
        with suppress(TimeoutError, BlockingIOError):
            return self._line.recv(256)
        return None

    def waiting(self):
        return list(iter(lambda: self.next(0), None))

    def sees_a_whole_life(self, process):
        assert [self.next() for _ in range(4)] == [READY, FED, FED, FED]
        process.terminate()
        assert next(said for said in iter(self.next, None) if said != FED) == STOPPING
        assert process.wait(PATIENCE_S) == 0
        assert self.waiting() == []


@pytest.fixture
def listener(request, tmp_path):
    is_abstract = getattr(request, "param", "path") == "abstract"
    name = f"@wakeplan-test-{secrets.token_hex(8)}" if is_abstract else str(tmp_path / "n")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
        yield Listener(line, name)


on_both_kinds = pytest.mark.parametrize("listener", ["path", "abstract"], indirect=True)


def unit_text(unit):
    return (DEPLOY / "systemd" / unit).read_text()


@contextmanager
def started(unit, replacements, flags, env):
    """Runs the unit's own command line, with `flags` after it."""
    (line,) = [line for line in unit_text(unit).splitlines() if line.startswith("ExecStart=")]
    replacements = {f"ExecStart={INSTALLED}": WAKEPLAN, **replacements}
    command = [part for word in line.split() for part in replacements.get(word, [word])]
    with subprocess.Popen([*command, *flags], env=os.environ | env) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("unit", [DAEMON_UNIT, ADAPTER_UNIT])
def test_systemd_finds_nothing_to_say_about_a_unit(unit, system_tool, tmp_path):
    analyze = system_tool("systemd-analyze", "systemd")
    system_tool("kill", "procps")

    def verify(text):
        copy = tmp_path / unit.replace("@", "@sink")
        copy.write_text(text.replace(INSTALLED, str(WAKEPLAN[0])))
        done = subprocess.run([analyze, "verify", copy], capture_output=True, text=True)
        # A misspelt setting is only a warning, and the machine's own units may earn others.
        return done.returncode, [line for line in done.stderr.splitlines() if copy.name in line]

    assert verify(unit_text(unit)) == (0, [])
    assert verify(unit_text(unit).replace("WatchdogSec", "WatchdogSecs"))[1]


@on_both_kinds
def test_the_daemon_is_ready_feeds_the_watchdog_and_stops(listener, tmp_path):
    replacements = {CONFIG: [DEPLOY / "wakeplan.toml"]}
    flags = [*endpoint_flags(free_endpoints()), "--strategy=bfs"]
    env = listener.env | {"STATE_DIRECTORY": f"{tmp_path / 'lib'}:{tmp_path / 'other'}"}
    with started(DAEMON_UNIT, replacements, flags, env) as process:
        listener.sees_a_whole_life(process)
    assert any((tmp_path / "lib").iterdir())


def test_the_unit_obeys_a_state_folder_in_the_configuration(listener, tmp_path):
    config = tmp_path / "wakeplan.toml"
    config.write_text('state = "chosen"')
    flags = [*endpoint_flags(free_endpoints()), "--strategy=bfs"]
    env = listener.env | {"STATE_DIRECTORY": str(tmp_path / "lib")}
    with started(DAEMON_UNIT, {CONFIG: [config]}, flags, env):
        assert listener.next() == READY
    assert any((tmp_path / "chosen").iterdir())
    assert not (tmp_path / "lib").exists()


@on_both_kinds
def test_an_adapter_is_ready_feeds_the_watchdog_and_stops_with_no_daemon(listener, tmp_path):
    flags = [f"--{name}=ipc://{tmp_path}/{name[0]}" for name in ("reports", "schedules")]
    with socket.create_server(("127.0.0.1", 0)) as mote:
        port = f"--port=socket://127.0.0.1:{mote.getsockname()[1]}"
        replacements = {"$ARGUMENTS": ["tinyos", port], "%i": ["sink"]}
        with started(ADAPTER_UNIT, replacements, flags, listener.env) as process:
            listener.sees_a_whole_life(process)


def test_a_stuck_loop_starves_the_watchdog_while_other_threads_run(listener, tmp_path):
    config = tmp_path / "wakeplan.toml"
    config.write_text("deadline = 5\n")
    with Daemon(tmp_path, f"--config={config}", env=listener.env) as daemon:
        assert [listener.next(), listener.next()] == [READY, FED]
        wait_for(lambda: "wakeplan.service.worker" in daemon.worker().cmdline())
        inherited = daemon.worker().environ()
        assert "PATH" in inherited
        assert not inherited.keys() & listener.env.keys()

        # A reload reads in the loop, and a pipe holds it there as a hung disk would.
        config.unlink()
        os.mkfifo(config)
        daemon.process.send_signal(signal.SIGHUP)

        def open_once_the_daemon_reads():
            with suppress(OSError):
                return os.open(config, os.O_WRONLY | os.O_NONBLOCK)

        with open(wait_for(open_once_the_daemon_reads), "w") as pipe:
            listener.waiting()
            assert daemon.fetch("/")[0] == 200
            assert listener.next(timeout_s=1.0) is None
            pipe.write("deadline = 6\n")
        assert listener.next() == FED


def notifier_with(monkeypatch, env):
    for name, value in env.items():
        monkeypatch.setenv(name, value)
    return Notifier()


@pytest.mark.parametrize(
    "watchdog",
    [{"WATCHDOG_USEC": text} for text in ("", "0", "-1", "soon", "9" * 400)]
    + [{"WATCHDOG_PID": "0"}],
)
def test_readiness_needs_no_watchdog_of_our_own(watchdog, listener, monkeypatch):
    notifier = notifier_with(monkeypatch, listener.env | watchdog)
    notifier.beat()
    assert listener.waiting() == [READY]
    assert notifier.wait_s() == inf


def test_the_watchdog_is_fed_at_half_its_time_and_no_sooner(listener, monkeypatch):
    watchdog = {"WATCHDOG_USEC": "3600000000", "WATCHDOG_PID": str(os.getpid())}
    notifier = notifier_with(monkeypatch, listener.env | watchdog)
    notifier.beat()
    notifier.beat()
    assert listener.waiting() == [READY]
    assert notifier.wait_s() == pytest.approx(1800, abs=PATIENCE_S)


def test_a_missing_socket_earns_one_warning_and_is_tried_again(monkeypatch, tmp_path, caplog):
    name = str(tmp_path / "n")
    notifier = notifier_with(monkeypatch, {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "1"})
    for _ in range(100):
        notifier.beat()
    assert caplog.text.count("cannot notify systemd") == 1
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
        late = Listener(line, name)
        assert wait_for(lambda: notifier.beat() or late.waiting()) == [READY]
