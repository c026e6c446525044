"""The wire format, against the msgpack library as a second implementation."""

import subprocess
import sys
from contextlib import suppress
from math import inf, nan

import msgpack
import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import ROOT
from wakeplan.bus import messages as m
from wakeplan.bus.documents import Document, OptionsDocument, PlanDocument, StatusDocument
from wakeplan.bus.topics import TOPICS
from wakeplan.bus.wire import BadMessage, decode, encode

ROUTE = m.Route(gateway="gw", parent="p", parent_interval_s=0.5, backups=("q",))
EXAMPLES = [
    m.LinksReport(node="a", boot=1, seq=2, version=0, heard=(m.Heard(node="b", prr=0.5),)),
    m.EnergyReport(node="a", voltage_v=2.9),
    m.AppliedReport(node="a", version=3),
    m.EventReport(node="a", delay_s=1.5, hops=2, gateway="gw"),
    m.AdapterReport(name="serial", counters={"frames": 3}),
    m.Clock(time_s=0),
    m.Schedule(node="a", version=1, via=("gw", "p"), interval_s=None, routes=(ROUTE,)),
    PlanDocument(content={"strategy": "bfs", "phases": []}),
    StatusDocument(content={"routed": 3}),
    OptionsDocument(content={"seed": 0}),
]


def frames(topic, **body):
    return [topic.encode(), msgpack.packb({"v": 1, **body})]


def test_every_topic_has_an_example():
    assert {type(example) for example in EXAMPLES} == {topic.message for topic in TOPICS}


@pytest.mark.parametrize("message", EXAMPLES, ids=lambda message: type(message).__name__)
def test_round_trip_through_another_msgpack_with_an_unknown_key(message):
    topic, body = encode(message)
    content = msgpack.unpackb(body)
    assert topic.endswith(b"/")
    assert content["v"] == 1
    if not isinstance(message, Document):
        content["from_the_future"] = [{"x": 1}]
    assert decode([topic, msgpack.packb(content)]) == message


@given(st.text("a/%25Fé\n ", min_size=1, max_size=12))
def test_any_id_is_one_segment_and_may_also_come_unescaped(node):
    topic, body = encode(m.AppliedReport(node=node))
    assert topic.count(b"/") == 3
    assert decode([topic, body]).node == node
    assert decode([f"report/applied/{node}/".encode(), body]).node == node


@pytest.mark.parametrize(
    ("bad", "reason", "cause"),
    [
        ([b"clock/"], "frames", "not 1"),
        (frames("report/applied/a", node="a"), "topic", "report/applied/a"),
        (frames("report/applied/", node="a"), "topic", "no topic"),
        (frames("report/link/a/", node="a"), "topic", "no topic"),
        (frames("clock/a/", time_s=1), "topic", "no topic"),
        (frames("", node="a"), "topic", "no topic"),
        (frames("report/applied/a%2Fb/", node="a"), "wrong_node", "'a'"),
        (frames("report/applied/a/b/", node="a"), "wrong_node", "'a'"),
        (frames("report/adapter/a/", name="b"), "wrong_node", "'b'"),
        ([b"clock/", msgpack.packb({"time_s": 1})], "version", "`v`"),
        (frames("clock/", v=True, time_s=1), "version", "bool"),
        ([b"clock/", b'{"v": 1}'], "encoding", "not a msgpack map"),
        ([b"clock/", msgpack.packb([1])], "encoding", "not a msgpack map"),
        ([b"clock/", b""], "encoding", "msgpack"),
        ([b"clock/", frames("", time_s=1)[1] + b"\0"], "encoding", "trailing"),
        ([b"clock/", b"\x82\xa1v\x01\xa1x" + b"\x91" * 200_000 + b"\0"], "too_deep", "32 deep"),
        (frames("report/applied/7/", node=7), "invalid", "ids and keys are text"),
        (frames("report/links/a/", node="a", heard=[{"node": 7, "prr": 1}]), "invalid", "text"),
        (frames("report/links/a/", node="a", heard=[{"node": "b", "prr": nan}]), "invalid", "prr"),
        (frames("report/links/a/", node="a", heard=[{"node": "b"}]), "invalid", "needs prr"),
        (frames("report/event/a/", node="a", delay_s=inf), "invalid", "delay_s"),
        (frames("report/energy/a/", node="a"), "invalid", "needs energy_j"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_gives_its_reason_and_cause(bad, reason, cause):
    with pytest.raises(BadMessage, match=cause) as caught:
        decode(bad)
    assert caught.value.reason == reason


@pytest.mark.parametrize("message", EXAMPLES, ids=lambda message: type(message).__name__)
def test_a_damaged_body_is_refused_or_still_valid(message):
    topic, body = encode(message)
    for at in range(len(body)):
        with pytest.raises(BadMessage):
            decode([topic, body[:at]])
        for byte in range(256):
            with suppress(BadMessage):
                damaged = body[:at] + bytes([byte]) + body[at + 1 :]
                assert type(decode([topic, damaged])) is type(message)


def test_the_bus_page_has_every_topic_and_key():
    page = (ROOT / "docs" / "bus.md").read_text()
    shapes = [m.Heard, m.Route, *(t.message for t in TOPICS if not issubclass(t.message, Document))]
    keys = {field.name for shape in shapes for field in msgspec.structs.fields(shape)}
    assert {name for name in keys | {t.pattern for t in TOPICS} if f"`{name}`" not in page} == set()


def test_the_wire_needs_no_zmq():
    check = "import sys, wakeplan.bus.wire; sys.exit('zmq' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
