"""TinyOS's serial line and forwarder, against frames that TinyOS's own host code wrote and read."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.adapters.tinyos_frames import VECTORS, ack
from wakeplan_adapters.framing import Deframer, framed
from wakeplan_adapters.tinyos.active_message import ActiveMessage, message_bytes, read_message
from wakeplan_adapters.tinyos.forwarder import Forwarder
from wakeplan_adapters.tinyos.line import MOST_WAITING, RESENDS, Line

MESSAGES = {
    number: ActiveMessage(*head, bytes.fromhex(payload))
    for number, (*head, payload) in {
        3: (0xFFFF, 1, 0x22, 6, "01020304"),
        4: (0xFFFF, 0, 0, 6, ""),
        5: (0xFFFF, 0x7E, 0x22, 6, "7e7d5e5d20"),
        6: (5, 0, 0x22, 0x50, "00020200"),
        7: (0xFFFF, 1, 0x22, 6, "0031"),
        8: (0xFFFF, 1, 0x22, 6, "000c"),
        9: (1, 3, 0x22, 0x71, "0001000c00072aee0f0a"),
        10: (0xFFFF, 7, 0x22, 0x70, "010900000300190003e6"),
        11: (0xFFFF, 0, 0, 0x16, "310003000c00190064"),
    }.items()
}
FORWARDED = bytes.fromhex("55 20 0c 00 ff ff 00 01 04 22 06 01 02 03 04")


def splits(stream):
    yield [bytes([byte]) for byte in stream]
    yield from ([stream[:at], stream[at:]] for at in range(len(stream) + 1))


def messages(link, chunks):
    return [read_message(packet) for chunk in chunks for packet in link.feed(chunk)]


def written(line, now_s):
    """The sequence byte and the packet of each frame that is due."""
    return [(body[1], body[2:]) for body in Deframer(0, Counter()).feed(line.due(now_s))]


def line_at(seq, counters):
    line = Line(counters)
    for earlier in range(seq):
        line.send("1", [b"x"])
        assert written(line, 0) == [(earlier % 256, b"x")]
        line.feed(ack(earlier % 256))
    return line


@pytest.mark.parametrize("number", MESSAGES)
def test_each_vector_gives_its_message_and_only_one_asks_for_an_ack(number):
    for chunks in splits(VECTORS[number]):
        line = Line(Counter())
        assert messages(line, chunks) == [MESSAGES[number]]
        assert line.due(0) == (VECTORS[1] if number == 6 else b"")


@pytest.mark.parametrize(("number", "seq"), [(1, 0x26), (2, 0x7E)])
def test_the_ack_vectors_release_the_next_frame(number, seq):
    for chunks in splits(VECTORS[number]):
        line = line_at(seq, Counter())
        line.send("5", [message_bytes(MESSAGES[6]), b"next"])
        assert (line.due(0) == VECTORS[6]) == (seq == 0x26)
        assert line.due(0) == b""
        assert messages(line, chunks) == []
        assert written(line, 0) == [(seq + 1, b"next")]


@pytest.mark.parametrize(
    ("stream", "numbers", "counter"),
    [
        (bytes.fromhex("7e4500ffff000104220601020305ca367e"), [], "dropped_crc"),
        (b"\x01\x02\x03" + VECTORS[3], [3], "dropped_bytes"),
        (b"\x7e\x45\x00\x7d\x7e" + VECTORS[3], [3], "dropped_sync"),
        (VECTORS[3] + VECTORS[4][1:], [3, 4], None),
        (b"\x7e" + bytes(300) + VECTORS[3], [3], "dropped_too_long"),
        (framed(b"\x40\x09\x00", 0) + VECTORS[3], [3], "dropped_protocol"),
    ],
)
def test_streams(stream, numbers, counter):
    for chunks in splits(stream):
        counters = Counter()
        assert messages(Line(counters), chunks) == [MESSAGES[number] for number in numbers]
        assert counters[counter] if counter else list(counters) == ["frames"]


def test_a_start_or_a_replug_in_mid_frame_costs_only_that_frame():
    for at in range(1, len(VECTORS[5])):
        line = Line(Counter())
        assert messages(line, [VECTORS[5][at:], VECTORS[3], VECTORS[5][:at]]) == [MESSAGES[3]]
        line.opened()
        assert messages(line, [VECTORS[4]]) == [MESSAGES[4]]


def test_an_ack_just_after_the_timeout_counts_and_its_twin_acks_nothing_else():
    line = Line(counters := Counter(), ack_timeout_s=0.25)
    line.send("7", [b"a", b"b", b"c"])
    assert [written(line, now_s) for now_s in (0, 0.24, 0.25)] == [[(0, b"a")], [], [(0, b"a")]]
    assert messages(line, [VECTORS[3], ack(0)]) == [MESSAGES[3]]
    assert written(line, 0.26) == [(1, b"b")]
    line.feed(ack(0))
    assert written(line, 0.5) == []
    assert (counters["resends"], counters["acks"], counters["acks_late"]) == (1, 1, 1)


def test_a_frame_that_is_never_acked_costs_its_schedule_and_no_other():
    line = Line(counters := Counter())
    line.send("7", [b"a", b"b"])
    line.send("8", [b"c"])
    frames = [frame for now_s in range(RESENDS + 2) for frame in written(line, now_s)]
    assert frames == [(0, b"a")] * (RESENDS + 1) + [(1, b"c")]
    assert counters["dropped_unacknowledged"] == 1


def test_the_sequence_byte_wraps():
    line = line_at(256, Counter())
    line.send("7", [b"a"])
    assert written(line, 0) == [(0, b"a")]


def test_the_queue_is_bounded_and_keeps_the_newest_schedule_of_a_node():
    line = Line(counters := Counter())
    for node in range(MOST_WAITING + 5):
        line.send(str(node), [b"old"])
    line.send("0", [b"new"])
    assert (written(line, 0), counters["dropped_queue_full"]) == ([(0, b"new")], 5)


def test_a_replug_drops_the_rest_of_a_schedule():
    line = Line(Counter())
    line.send("7", [b"a", b"b"])
    line.send("8", [b"c"])
    line.due(0)
    line.opened()
    assert written(line, 0) == [(1, b"c")]


@given(st.lists(st.sampled_from(list(MESSAGES)), max_size=8), st.integers(1, 40))
def test_both_links_give_the_same_messages(numbers, size):
    wanted = [MESSAGES[number] for number in numbers]
    forwarded = b"".join(bytes([len(packet)]) + packet for packet in map(message_bytes, wanted))
    for link, stream in (
        (Line(Counter()), b"".join(VECTORS[number] for number in numbers)),
        (Forwarder(Counter()), b"U " + forwarded),
    ):
        chunks = [stream[at : at + size] for at in range(0, len(stream), size)]
        assert messages(link, chunks) == wanted


def test_what_a_forwarder_is_sent():
    forwarder = Forwarder(Counter())
    forwarder.opened()
    forwarder.send("1", [message_bytes(MESSAGES[3])])
    assert forwarder.due(0) == FORWARDED


@pytest.mark.parametrize("greeting", [b"\x55\x20", b"\x55\x21"], ids=["same", "newer"])
def test_what_a_forwarder_sends(greeting):
    for chunks in splits(greeting + FORWARDED[2:] * 2):
        assert messages(Forwarder(Counter()), chunks) == [MESSAGES[3]] * 2


@pytest.mark.parametrize("greeting", [b"\x54\x20", b"\x55\x1f", b"\x7e\x45"])
def test_another_server_is_not_read_until_the_next_connection(greeting):
    forwarder = Forwarder(counters := Counter())
    assert messages(forwarder, [greeting, FORWARDED]) == []
    assert counters["dropped_greetings"] == 1
    forwarder.opened()
    assert messages(forwarder, [FORWARDED]) == [MESSAGES[3]]
