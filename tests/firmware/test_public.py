"""What ports and flashed motes rely on: the headers, the air's bytes and the rig's line."""

import re
import subprocess

import pytest

from tests.support import ROOT
from wakeplan.bus.messages import Schedule
from wakeplan_adapters.compact.packets import Packet
from wakeplan_nodes.boards import air
from wakeplan_nodes.boards.board import Call, Event
from wakeplan_nodes.mote.frames import Ack, Beacon, Down, Offer, Up

SOURCE = ROOT / "nodes" / "firmware"
PINS = ROOT / "tests" / "firmware" / "public.c"


@pytest.fixture
def complaints(system_tool):
    def compile_only(path, *flags):
        folders = f"-I{SOURCE / 'include'}", f"-I{SOURCE / 'rig'}"
        command = [system_tool("cc", "gcc"), "-std=c11", "-fsyntax-only", *folders, *flags, path]
        return subprocess.run(command, capture_output=True, text=True).stderr

    return compile_only


def names_in(*paths):
    return {name for path in paths for name in re.findall(r"\b(?:wp|WP|rig)_\w+", path.read_text())}


def test_the_headers_have_the_pinned_names_and_types_and_no_others(complaints):
    assert complaints(PINS) == ""
    assert names_in(*SOURCE.glob("include/*.h"), SOURCE / "rig" / "rig.h") == names_in(PINS)


@pytest.mark.parametrize(
    ("limit", "fits"),
    [
        ("TABLE_SIZE=255", True),
        ("TABLE_SIZE=256", False),
        ("QUEUE_SIZE=0", False),
        ("BACKUPS=0", True),
    ],
)
def test_a_limit_that_the_agent_cannot_count_does_not_build(complaints, limit, fits):
    said = complaints(SOURCE / "agent" / "table.c", f"-DWP_{limit}")
    assert said == "" if fits else "must be from 1 to 255" in said


def test_the_bytes_on_the_air():
    """Field by field as docs/compact.md lists them. The parity tests hold the C agent to these."""
    alarm = Packet("alarm", "7", 2, 40, 9, 59_000)
    up = Up("7", 258, 9, alarm, "1", 1, "3", (("1", 0.5),))
    schedule = Schedule(node="7", version=9, via=("1",), interval_s=2.0, routes=())
    written = {
        "03 0007 02 0000003c 0003 0800 10": air.beacon_bytes(Beacon("7", 2, 60, "3", 2.0, 16)),
        "04 0007 0102 00000009 0001 01 0003 01 00010200 00 0007 0002 00000028 00000009 0000e678": (
            air.frame_bytes(up)
        ),
        "05 0001 0102 0007 00000009 0800 00 01 00 0001": air.frame_bytes(Down("1", 258, schedule)),
        "06 0007 0102": air.frame_bytes(Offer("7", 258)),
        "07 02 0000003c 05 0000ea60": air.ack_bytes(Ack(2, 60, 60_000)),
    }
    assert [data.hex() for data in written.values()] == [text.replace(" ", "") for text in written]


def test_the_kinds_on_the_rigs_line():
    events = "HELLO START ON_TIMER ON_BEACON ON_FRAME ON_SENT ON_PIECE RAISE_ALARM"
    calls = "DONE SET_TIMER SET_INTERVAL LISTEN_BRIEFLY SEND BROADCAST DELIVER"
    assert {kind.value: kind.name for kind in Event} == dict(enumerate(events.split()))
    assert {kind.value: kind.name for kind in Call} == dict(enumerate(calls.split(), 0x80))
