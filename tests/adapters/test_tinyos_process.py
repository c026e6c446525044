"""The `tinyos` and `serial` adapters as processes, between a scripted mote and the real daemon."""

import socket
import subprocess

import pytest
from click.testing import CliRunner

from tests.adapters.gateway_motes import ForwardedMote, SerialMote, TinyOsMote, status
from tests.adapters.terminal import AdapterOnTerminal, bus_flags
from tests.adapters.tinyos_frames import VECTORS, stock_report
from tests.service.rig import PATIENCE_S, Daemon, wait_for
from tests.support import WAKEPLAN
from wakeplan_adapters.tinyos.command import tinyos

# Three motes in a line: each one's parent and neighbours.
MESH = {"1": (None, "3"), "3": ("1", "17"), "7": ("3", "3")}


@pytest.fixture
def daemon(tmp_path):
    with Daemon(tmp_path, "--deadline=5") as daemon:
        yield daemon


def nodes(daemon):
    return {node["id"]: node for node in daemon.status()["nodes"]}


def assert_the_mesh_is_steered(daemon, mote, read, write):
    """Applies and confirms schedules until the far mote has its route."""
    running = {}
    write(b"".join(mote.frames(status(node, *MESH[node])) for node in MESH))

    def is_routed():
        write(mote.take(read()))
        while mote.schedules:
            schedule = mote.schedules.pop(0)
            running[schedule.node] = schedule
            write(mote.frames(status(schedule.node, *MESH[schedule.node], schedule.version)))
        return "7" in running and running["7"].routes

    (route,) = wait_for(is_routed)
    assert (route.gateway, route.parent, running["7"].via) == ("1", "3", ("1", "3"))
    assert 0 < running["3"].interval_s <= route.parent_interval_s <= 5
    wait_for(lambda: nodes(daemon)["7"]["version_applied"] == running["7"].version)


@pytest.mark.parametrize(("name", "make_mote"), [("serial", SerialMote), ("tinyos", TinyOsMote)])
def test_schedules_come_back_down_the_line(tmp_path, daemon, name, make_mote):
    with AdapterOnTerminal(tmp_path, name, daemon) as adapter:
        seen = b""

        def read():
            nonlocal seen
            before, seen = len(seen), adapter.read_until(lambda _: True)
            return seen[before:]

        adapter.write(VECTORS[5][9:])
        assert_the_mesh_is_steered(daemon, make_mote(), read, adapter.write)


def test_a_stock_mesh_is_planned_through_a_replug_and_sent_only_acks(tmp_path, daemon):
    flags = "--battery=telosb", "--node=0x1"
    with AdapterOnTerminal(tmp_path, "tinyos", daemon, *flags) as adapter:
        adapter.write(VECTORS[9] + VECTORS[10] + VECTORS[3][:9])
        wait_for(lambda: "7" in nodes(daemon))
        adapter.unplug()
        adapter.plug()
        adapter.write(stock_report(9, 7, 37, hops=3, last_etx=12))
        wanted = {"1": "gateway", "3": "served", "7": "served", "9": "served"}
        wait_for(lambda: {name: node["state"] for name, node in nodes(daemon).items()} == wanted)
        assert 0 < nodes(daemon)["7"]["energy_j"] < 23_760
        assert nodes(daemon)["3"]["energy_j"] is None
        adapter.write(VECTORS[6])
        assert adapter.read_until(lambda sent: VECTORS[1] in sent) == VECTORS[1]


def greeted(server):
    connection, _ = server.accept()
    connection.settimeout(PATIENCE_S)
    connection.sendall(b"U ")
    assert connection.recv(1) + connection.recv(1) == b"U "
    return connection


def test_a_forwarder_that_hangs_up_is_greeted_again_and_carries_schedules(daemon):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE_S)
        port = f"--port=socket://127.0.0.1:{server.getsockname()[1]}"
        flags = port, "--forwarder", *bus_flags(daemon.endpoints)
        adapter = subprocess.Popen([*WAKEPLAN, "adapter", "tinyos", *flags])
        try:
            with greeted(server) as connection:
                connection.sendall(b"\x0c\x00\xff")
            with greeted(server) as connection:
                assert_the_mesh_is_steered(
                    daemon,
                    ForwardedMote(),
                    lambda: connection.recv(4096),
                    connection.sendall,
                )
        finally:
            adapter.kill()
            adapter.wait()


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--forwarder", "socket://"),
        ("--am-type=0x71", "taken by CTP"),
        ("--am-type=0xzz", "hexadecimal"),
        ("--node=65535", "range"),
        ("--battery-offset=2", "needs --battery"),
        ("--ack-timeout=nan", "above 0"),
    ],
)
def test_a_bad_flag_is_explained(tmp_path, flag, words):
    result = CliRunner().invoke(tinyos, [f"--port={tmp_path / 'none'}", flag])
    assert words in result.output + str(result.exception)
