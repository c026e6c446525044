"""Our own format: its bytes stay as they are, fit a frame or are split, and refuse nonsense."""

from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.adapters.gateway_motes import arrival_bytes
from wakeplan.bus.messages import EnergyReport, EventReport, Heard, Route, Schedule
from wakeplan.bus.wire import decode, encode
from wakeplan_adapters.compact.fields import Reader, Unfit
from wakeplan_adapters.compact.gateway import Arrival, GatewayTalk
from wakeplan_adapters.compact.packets import Packet
from wakeplan_adapters.compact.pieces import CRC_START, FRAME_BYTES, Joiner, split
from wakeplan_adapters.compact.schedules import read_schedule, schedule_bytes
from wakeplan_adapters.framing import Deframer, framed

ROUTE = Route(
    gateway="1", parent="3", parent_interval_s=2.0, backups=("4",), backup_intervals_s=(0.5,)
)
SCHEDULE = Schedule(
    node="7", version=9, via=("1", "3"), interval_s=None, routes=(ROUTE,), hold=True
)
HEARD = Heard(node="3", prr=0.75, frames=16, tried=10, acked=9)
STATUS = Packet("status", "7", 2, 40, 9, 59_000, (HEARD,), True, 2.82, "voltage_v")

# Format 1, field by field as docs/compact.md lists them.
SCHEDULE_PIECE = "010180 02 0007 00000009 ffff 01 02 01 0001 0003 0001 010000 00030800 00040200"
STATUS_PIECE = (
    "010580 01 0001 0000ea60 02 0003 1d 0007 0002 00000028 00000009 0000e678 00000b04 00030c100a09"
)


def reports(talk, message, piece_bytes=FRAME_BYTES):
    return [report for piece in split(message, 1, piece_bytes) for report in talk.take(piece)]


def test_the_bytes_of_format_1():
    talk = GatewayTalk(Counter())
    assert talk.pieces_for(SCHEDULE) == [bytes.fromhex(SCHEDULE_PIECE)]
    links, energy = talk.take(bytes.fromhex(STATUS_PIECE))
    assert (links.node, links.parent, links.heard, links.exhaustive) == ("7", "3", (HEARD,), True)
    assert energy == EnergyReport(node="7", boot=2, seq=41, version=9, parent="3", voltage_v=2.82)
    assert framed(b"123456789", CRC_START) == b"\x7e123456789\xb1\x29\x7e"


@pytest.mark.parametrize(("neighbours", "pieces"), [(13, 1), (14, 2), (128, 8)])
def test_a_table_fits_a_frame_or_is_split(neighbours, pieces):
    heard = tuple(replace(HEARD, node=str(10 + n)) for n in range(neighbours))
    message = arrival_bytes(Arrival(0, "1", replace(STATUS, heard=heard), 1, "1"))
    assert len(split(message, 0)) == pieces
    assert max(map(len, split(message, 0))) <= FRAME_BYTES
    assert reports(GatewayTalk(Counter()), message)[0].heard == heard


def test_a_deep_schedule_is_split_and_joined():
    deep = replace(SCHEDULE, via=tuple(map(str, range(100, 180))))
    *_, message = map(Joiner(Counter()).take, GatewayTalk(Counter()).pieces_for(deep))
    assert read_schedule(Reader(message[1:])) == deep


def test_rounding_never_makes_a_parent_sleep_longer_than_its_child_thinks():
    for interval_s in (0.0, 1e-5, 0.3, 1 / 3, 59.9999, 64.0, 1000.0):
        route = replace(ROUTE, parent_interval_s=interval_s)
        sent = replace(SCHEDULE, interval_s=interval_s, routes=(route,))
        got = read_schedule(Reader(schedule_bytes(sent)))
        assert got.interval_s <= got.routes[0].parent_interval_s
        assert (got.interval_s == 0) == (interval_s == 0)


def test_an_alarm_keeps_its_delay_when_the_clock_wraps():
    alarm = Packet("alarm", "7", 2, 40, 9, 2**32 - 1000)
    (report,) = reports(
        GatewayTalk(Counter()), arrival_bytes(Arrival(2**32 + 500, "1", alarm, 2, "3"))
    )
    assert (type(report), report.delay_s) == (EventReport, 1.5)


@pytest.mark.parametrize("node", ["shed", "07", "65535", "-1", "\N{ARABIC-INDIC DIGIT SEVEN}"])
def test_a_node_with_no_short_address_is_counted(node):
    talk = GatewayTalk(counters := Counter())
    assert (talk.pieces_for(replace(SCHEDULE, node=node)), counters) == (
        [],
        {"dropped_schedules": 1},
    )


def test_a_repeated_piece_is_harmless_and_a_lost_one_costs_only_its_message():
    joiner = Joiner(counters := Counter())
    first, second = split(b"a" * 60, 1, 28), split(b"b" * 60, 2, 28)
    pieces = first[0], first[2], second[0], second[1], second[1], second[2]
    assert [message for message in map(joiner.take, pieces) if message] == [b"b" * 60]
    assert counters == {"dropped_pieces": 2}


@given(st.lists(st.tuples(st.integers(0, 45), st.integers(0, 255)), max_size=6), st.integers(1, 60))
def test_garbled_arrivals_give_valid_reports_or_are_counted(changes, size):
    message = bytearray(arrival_bytes(Arrival(60_000, "1", STATUS, 2, "3")).ljust(60))
    for at, byte in changes:
        message[at] = byte
    talk = GatewayTalk(counters := Counter())
    for report in reports(talk, bytes(message[: 37 if size > 40 else size])):
        assert decode(encode(report)) == report
    assert counters.total() == 1


@given(st.binary(max_size=60))
def test_bytes_are_a_schedule_or_unfit(data):
    with suppress(Unfit):
        schedule = read_schedule(Reader(data))
        assert read_schedule(Reader(schedule_bytes(schedule))) == schedule


@given(st.binary(max_size=400), st.lists(st.binary(min_size=2, max_size=116), max_size=4))
def test_frames_are_found_after_any_noise(noise, bodies):
    deframer = Deframer(CRC_START, Counter())
    deframer.feed(noise + b"\x7e")
    line = b"".join(framed(body, CRC_START) for body in bodies)
    assert [body for byte in line for body in deframer.feed(bytes([byte]))] == bodies
