"""What CTP's frames become, and what is not concluded from them."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.adapters.tinyos_frames import VECTORS, beacon, frame, stock_report
from wakeplan.bus.messages import EnergyReport, Heard, LinksReport
from wakeplan.bus.wire import decode, encode
from wakeplan_adapters.framing import framed
from wakeplan_adapters.tinyos.battery import BatteryField
from wakeplan_adapters.tinyos.codec import DEFAULT_AM_TYPE, TinyOsCodec
from wakeplan_adapters.tinyos.ctp_frames import CTP_TYPES, read_beacon, read_data, read_debug

TELOSB = BatteryField("telosb")


def root(node):
    return LinksReport(node=node, heard=(), partial=True, gateway=True)


def alive(node):
    return LinksReport(node=node, heard=(), partial=True)


def link(report):
    """The node, its parent, and the transmissions that their link costs."""
    (heard,) = report.heard
    assert heard.node == report.parent
    return report.node, report.parent, approx(1 / heard.prr**2)


def debug(event, *arguments, layout="HHH", am_type=0x72):
    return frame(am_type, struct.pack(f">B{layout}H", event, *arguments, 0))


def test_the_fields_of_the_vectors():
    assert read_data(VECTORS[9][10:-3]) == (1, 12, 7, 42, 0xEE, (3850).to_bytes(2, "big"))
    assert read_beacon(VECTORS[10][10:-3]) == (3, 25, {3: 230})
    assert read_debug(VECTORS[11][10:-3]) == (0x31, (3, 12, 25))


def test_overheard_data_rates_its_last_hop_and_not_its_origin():
    codec = TinyOsCodec(battery=TELOSB)
    gateway, hop, origin, energy = codec.feed(0, VECTORS[9])
    assert (gateway, link(hop), origin) == (root("1"), ("3", "1", 1.2), alive("7"))
    assert energy == EnergyReport(node="7", voltage_v=3850 * 3 / 4096)
    assert codec.feed(60, VECTORS[9]) == [gateway, hop], "a retry is no second reading"


def test_data_without_addresses_shows_only_that_its_origin_lives():
    for destination in (0, 0xFFFF):
        unaddressed = frame(0x71, VECTORS[9][10:-3], destination=destination)
        assert TinyOsCodec().feed(0, unaddressed) == [alive("7")]


def test_a_beacon_gives_a_table_which_is_partial_if_it_fills_the_frame():
    codec, heard = TinyOsCodec(), (Heard(node="3", prr=0.92),)
    assert codec.feed(0, VECTORS[10]) == [LinksReport(node="7", parent="3", heard=heard)]
    codec.feed(0, beacon(3, 1, 12, {}))
    (full,) = codec.feed(0, beacon(7, 3, 52, dict.fromkeys(range(10, 17), 255)))
    assert full.partial
    assert [each.prr for each in full.heard] == [1.0] * 7 + [0.5]


def test_a_cost_of_0_makes_a_root_only_of_a_node_that_is_its_own_parent():
    codec = TinyOsCodec()
    assert codec.feed(0, beacon(1, 1, 0, {})) == [root("1")]
    assert codec.feed(0, beacon(4, 0xFFFF, 0, {})) == [alive("4")]
    assert codec.feed(0, beacon(5, 4, 0, {})) == [alive("5")]


def test_a_parent_of_unknown_cost_makes_no_link_and_is_not_said_to_live():
    codec = TinyOsCodec()
    (report,) = codec.feed(0, beacon(7, 3, 25, {}))
    assert (report.parent, report.heard, codec.counters["links_unrated"]) == ("3", (), 1)


def test_stock_reports_give_each_link_as_the_difference_of_two_paths():
    codec = TinyOsCodec(battery=TELOSB)
    (early,) = codec.feed(0, stock_report(7, 3, 40, hops=2, last_etx=25))
    gateway, near = codec.feed(0, stock_report(3, 0, 25, hops=1))
    (far,) = codec.feed(0, stock_report(7, 3, 40, hops=2, seq=1, last_etx=25))
    assert gateway == root("0")
    assert [link(each) for each in (early, near, far)] == [
        ("7", "3", 2.0),
        ("3", "0", 2.5),
        ("7", "3", 1.5),
    ]


def test_a_packet_that_changed_its_route_does_not_make_its_old_parent_a_root():
    reports = TinyOsCodec().feed(0, stock_report(7, 3, 40, hops=1, last_etx=21))
    assert [report.node for report in reports] == ["7"]


def test_the_mote_that_relays_stock_reports_is_a_root():
    assert root("1") in TinyOsCodec(cabled=1).feed(0, stock_report(7, 3, 40, hops=2))


def test_parents_in_a_cycle_give_links_and_no_root():
    stream = beacon(2, 3, 30, {}) + beacon(3, 2, 40, {}) + beacon(2, 3, 35, {})
    _, *reports = TinyOsCodec().feed(0, stream)
    assert [link(report) for report in reports] == [("3", "2", 1.0), ("2", "3", 1.0)]


def test_debug_messages_are_the_cabled_motes():
    (report,) = TinyOsCodec(cabled=7).feed(0, VECTORS[11])
    assert link(report) == ("7", "3", 1.3)
    nameless = TinyOsCodec()
    assert (nameless.feed(0, VECTORS[11]), nameless.counters["dropped_debug"]) == ([], 1)


def test_the_other_layout_of_a_route():
    codec = TinyOsCodec(cabled=7)
    _, report = codec.feed(0, debug(0x33, 1, 0, 14, 0xAB, layout="HBHB"))
    assert link(report) == ("7", "1", 1.4)
    assert codec.feed(0, debug(0x31, 7, 0, 0, 0xAB, layout="HBHB")) == [root("7")]


def test_acks_and_retries_rate_a_link():
    codec = TinyOsCodec(cabled=7)
    events = [0x20, 0x25, 0x22, 0x21, 0x25] * 3 + [0x18, 0x25, 0x26, 0x27, 0x25]
    first, report = codec.feed(0, b"".join(debug(event, 1, 9, 3) for event in events))
    assert (first, link(report)) == (alive("7"), ("7", "3", 16 / 6))
    assert (report.heard[0].tried, report.heard[0].acked) == (16, 6)
    assert (codec.counters["ctp_loops"], codec.counters["ctp_losses"]) == (1, 2)
    assert codec.feed(60, debug(0x12, 0, 0, 0)) == [alive("7")]


@pytest.mark.parametrize(
    ("board", "raw", "voltage_v"),
    [
        ("telosb", 3850, 2.820),
        ("telosb", 4095, 2.999),
        ("mica", 417, 3.003),
        ("mica", 500, 2.505),
        *[("telosb", raw, None) for raw in (0, 4096)],
        *[("mica", raw, None) for raw in (0, 1, 1024)],
    ],
)
def test_voltages(board, raw, voltage_v):
    codec = TinyOsCodec(battery=BatteryField(board, offset=15))
    reports = codec.feed(0, stock_report(7, 3, 40, hops=2, more=raw.to_bytes(2, "big")))
    volts = [round(report.voltage_v, 3) for report in reports if type(report) is EnergyReport]
    assert volts == ([voltage_v] if voltage_v else [])
    assert codec.counters["dropped_readings"] == (voltage_v is None)


@pytest.mark.parametrize(
    ("stream", "counter"),
    [
        (frame(100, b"hello".ljust(28, b"\0")), "printf"),
        (VECTORS[3], "dropped_am_type"),
        (framed(b"\x45\x02" + VECTORS[9][3:-3], 0), "dropped_packets"),
        (framed(VECTORS[9][1:-4], 0), "dropped_packets"),
        (frame(0x70, VECTORS[10][10:-4], 7), "dropped_malformed"),
        (beacon(0xFFFF, 1, 12, {}), "dropped_malformed"),
    ],
)
def test_what_is_counted_and_not_reported(stream, counter):
    codec = TinyOsCodec()
    assert (codec.feed(0, stream), codec.counters) == ([], {"frames": 1, counter: 1})


WORDS = st.sampled_from([0, 1, 7, 12, 25, 0x0100, 0x3100, 0x3300, 0xCAFE, 0xFFFF])
PAYLOADS = st.binary(max_size=28) | st.lists(WORDS, min_size=4, max_size=14).map(
    lambda words: struct.pack(f">{len(words)}H", *words)
)
FRAMES = st.builds(frame, st.sampled_from([*CTP_TYPES, DEFAULT_AM_TYPE]), PAYLOADS, WORDS, WORDS)


@given(st.lists(FRAMES | st.binary(max_size=20), max_size=12), st.booleans())
def test_noise_gives_only_reports_that_the_bus_takes(chunks, forwarder):
    codec = TinyOsCodec(forwarder=forwarder, cabled=7, battery=BatteryField("mica"))
    for output in (output for chunk in chunks for output in codec.feed(0, chunk)):
        assert isinstance(output, bytes) or decode(encode(output)) == output
    codec.opened(0)
    assert codec.feed(0, b"U \x12" + VECTORS[10][2:-3] if forwarder else VECTORS[10])
