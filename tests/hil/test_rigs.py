"""The conformance suite, run as a firmware author runs it, and what the plugin says on failure."""

import os
import re
import subprocess
import sys
from contextlib import closing

import pytest

from wakeplan.errors import WakeplanError
from wakeplan_nodes.boards.board import Board
from wakeplan_nodes.boards.build import build_firmware
from wakeplan_nodes.boards.streams import ProgramStream, SerialStream, qemu_command

CONFORMANCE = "--pyargs", "wakeplan_nodes.hil.conformance"

FAILING = """
from wakeplan.bus.messages import EventReport

def test_an_alarm_crosses_a_dead_link(wakeplan_mesh):
    mesh = wakeplan_mesh([("0", "1")], real="1")
    mesh.wait_for(lambda: mesh.schedule("1"), within_s=60)
    mesh.fade("0", "1")
    mesh.raise_alarm("1")
    mesh.wait_for(lambda: mesh.reports(EventReport, "1"), within_s=5)

def test_that_fails_without_a_mesh():
    assert False
"""


def run_pytest(folder, *arguments, **environment):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]
    done = subprocess.run(
        [*command, f"--basetemp={folder / 'tmp'}", "--rig-logs=logs"],
        cwd=folder,
        env={**os.environ, "PYTEST_ADDOPTS": "", **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )
    return done.returncode, done.stdout


def assert_conforms(folder, rig):
    status, output = run_pytest(folder, *CONFORMANCE, "--rig", rig)
    assert status == 0 and "9 passed" in output, output
    assert not (folder / "logs").exists()


@pytest.fixture
def host_tools(system_tool):
    system_tool("make", "make")
    system_tool("cc", "gcc")


@pytest.fixture
def qemu_tools(system_tool):
    system_tool("make", "make")
    system_tool("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    system_tool("qemu-system-arm", "qemu-system-arm")


def test_the_python_mote_conforms(tmp_path):
    assert_conforms(tmp_path, "sim")


def test_the_c_agent_conforms_on_the_host(tmp_path, host_tools):
    assert_conforms(tmp_path, "host")


def test_the_c_agent_conforms_under_qemu(tmp_path, qemu_tools):
    assert_conforms(tmp_path, "qemu")


def test_the_c_agent_conforms_on_qemus_pseudo_terminal(tmp_path, qemu_tools):
    image = build_firmware("microbit", tmp_path / "with a space")
    with closing(ProgramStream([*qemu_command(image)[:-1], "pty"])) as qemu:
        port = re.search(r"/dev/\S+", qemu.read(timeout_s=90).decode())[0]
        # QEMU looks only once a second for a terminal that was closed, so we keep it open.
        with open(os.open(port, os.O_RDWR | os.O_NOCTTY), "rb"):
            assert_conforms(tmp_path, f"serial:{port}")


def test_a_failure_leaves_its_logs_and_says_where(tmp_path, host_tools):
    (tmp_path / "test_mine.py").write_text(FAILING)
    status, output = run_pytest(tmp_path, "test_mine.py", "--rig=host")
    (folder,) = (tmp_path / "logs").iterdir()
    assert status == 1 and "2 failed" in output
    assert "did not hold within 5 simulated seconds" in output
    assert f"test_an_alarm_crosses_a_dead_link: {folder}" in output
    logs = {path.name: path.read_text() for path in folder.iterdir()}
    assert logs.keys() == {"daemon.log", "bus.log", "air.log", "board-1.log", "network.json"}
    assert "started" in logs["daemon.log"]
    assert "LinksReport(node='1'" in logs["bus.log"] and "Schedule(node='1'" in logs["bus.log"]
    assert re.search(r"kind='alarm'.* no ack\n", logs["air.log"])
    assert "> RAISE_ALARM" in logs["board-1.log"]


def test_an_unknown_rig_is_a_usage_error(tmp_path):
    status, output = run_pytest(tmp_path, "--rig=serial:")
    assert status == pytest.ExitCode.USAGE_ERROR
    assert "choose sim, host, qemu or serial:PORT" in output


def test_loading_the_plugin_imports_none_of_the_product():
    code = "import sys, wakeplan_nodes.hil.plugin; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"wakeplan", "wakeplan_adapters", "zmq", "numpy"}.isdisjoint(loaded)


def test_a_missing_compiler_names_its_package(tmp_path, monkeypatch, system_tool):
    (tmp_path / "make").symlink_to(system_tool("make", "make"))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(WakeplanError, match="install the package gcc-arm-none-eabi"):
        build_firmware("microbit", tmp_path / "firmware")


def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(WakeplanError, match=r"ttyACM0.*no such device"):
        SerialStream(str(tmp_path / "ttyACM0"))


def test_a_program_that_ends_gives_its_last_words():
    stream = ProgramStream([sys.executable, "-c", "raise SystemExit('out of stack')"])
    with closing(stream), pytest.raises(WakeplanError, match="status 1: out of stack"):
        Board(stream)
