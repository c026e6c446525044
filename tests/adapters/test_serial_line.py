"""The compact format over both of its carriers: our own line, and TinyOS's Active Messages."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.adapters.gateway_motes import SerialMote, TinyOsMote, status
from tests.adapters.tinyos_frames import frame
from wakeplan.bus.messages import Route, Schedule
from wakeplan_adapters.compact.pieces import CRC_START, split
from wakeplan_adapters.framing import framed
from wakeplan_adapters.serial_line.codec import SerialCodec
from wakeplan_adapters.tinyos.codec import DEFAULT_AM_TYPE, TinyOsCodec

ROUTE = Route(
    gateway="1", parent="3", parent_interval_s=2.5, backups=("4",), backup_intervals_s=(0.125,)
)
SCHEDULE = Schedule(node="7", version=9, via=("1", "3"), interval_s=None, routes=(ROUTE,))
NEIGHBOURS = tuple(map(str, range(110, 130)))

carriers = pytest.mark.parametrize(
    ("make_codec", "make_mote"), [(SerialCodec, SerialMote), (TinyOsCodec, TinyOsMote)]
)


def delivered(codec, mote, schedule):
    outputs = codec.schedule(0, schedule)
    while outputs:
        outputs = codec.feed(0, mote.take(b"".join(outputs)))
    return mote.schedules


@carriers
def test_a_long_table_arrives_however_the_bytes_are_split(make_codec, make_mote):
    stream = make_mote().frames(status("7", "3", NEIGHBOURS))
    for size in range(1, len(stream) + 1, 3):
        codec, chunks = make_codec(), [stream[at : at + size] for at in range(0, len(stream), size)]
        links, energy = [report for chunk in chunks for report in codec.feed(0, chunk)]
        assert (tuple(heard.node for heard in links.heard), energy.voltage_v) == (NEIGHBOURS, 2.9)


@carriers
def test_a_start_in_mid_frame_costs_only_that_message(make_codec, make_mote):
    mote = make_mote()
    first, second = mote.frames(status("7", "3", NEIGHBOURS)), mote.frames(status("3", "1", "1"))
    for at in range(1, len(first)):
        codec = make_codec()
        codec.feed(0, first[:at])
        codec.opened(0)
        assert [report.node for report in codec.feed(0, first[at:] + second)] == ["3", "3"]


@carriers
@pytest.mark.parametrize("via", [("1", "3"), ("1", *NEIGHBOURS * 3, "3")], ids=["near", "far"])
def test_the_parents_interval_reaches_the_child_in_its_schedule(make_codec, make_mote, via):
    codec, mote, schedule = make_codec(), make_mote(), replace(SCHEDULE, via=via)
    codec.feed(0, mote.frames(status("1", None, "3")))
    assert delivered(codec, mote, schedule) == [schedule]
    assert mote.schedules[0].routes[0].parent_interval_s == 2.5


@carriers
def test_schedules_of_other_meshes_are_not_sent(make_codec, make_mote):
    codec = make_codec()
    codec.feed(0, make_mote().frames(status("1", None, "3")))
    assert codec.schedule(0, replace(SCHEDULE, via=("2",))) == []
    assert codec.schedule(0, replace(SCHEDULE, node="shed")) == []


def test_stock_tinyos_is_sent_no_schedule():
    assert TinyOsCodec().schedule(0, SCHEDULE) == []


def test_the_type_and_size_of_active_messages_can_be_set():
    codec, mote = TinyOsCodec(am_type=0x90, payload_bytes=12), TinyOsMote(0x90, 12)
    codec.feed(0, mote.frames(status("1", None, "3")))
    assert delivered(codec, mote, SCHEDULE) == [SCHEDULE]


def test_mixed_active_messages_are_joined_for_each_source():
    pieces = [split(status(node, "1", NEIGHBOURS), 1, 28) for node in "37"]
    stream = b"".join(
        frame(DEFAULT_AM_TYPE, piece, source)
        for pair in zip(*pieces, strict=True)
        for source, piece in enumerate(pair)
    )
    assert Counter(report.node for report in TinyOsCodec().feed(0, stream)) == {"3": 2, "7": 2}


PIECES = st.binary(max_size=50).map(lambda rest: framed(b"\x01\x00\x80\x01" + rest, CRC_START))


@given(st.lists(PIECES | st.binary(max_size=40)))
def test_the_line_is_read_again_after_noise(chunks):
    codec = SerialCodec()
    for chunk in chunks:
        codec.feed(0, chunk)
    assert codec.feed(0, b"\x7e" + SerialMote().frames(status("3", "1", "1")))[-1].node == "3"
