"""The motes follow paths, keep to slots and let sources sleep, as seen on the air."""

from collections import defaultdict

import pytest

from tests.support import make_network
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import WakeplanError
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.verify import verify
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.mote.frames import Up

LINKS = [("gw", "a"), ("gw", "b"), ("a", "b"), ("b", "c"), ("c", "d"), ("a", "e")]


def alarms_on_air(phase, monkeypatch, profile):
    """Each alarm hop, once the phase is in force: time, origin, sender and receiver."""
    network = make_network(LINKS, profile=profile)
    fixed = Plan(strategy="lifetime", deadline_s=5, confidence=0.99, phases=(phase,))
    assert verify(network, fixed) == []

    def planner(known, options, previous):
        if verify(known, fixed):
            raise WakeplanError("not all nodes have joined yet")
        return fixed

    monkeypatch.setattr("wakeplan.service.virtual_planner.plan", planner)
    loop = ClosedLoop(network, ControlSettings(site=network))
    loop.agenda.run_until(4 * 3600)
    hops = []

    def note(receiver, frame, ack):
        if isinstance(frame, Up) and frame.packet.kind == "alarm":
            hops.append((loop.agenda.now_s, frame.packet.origin, frame.sender, receiver))

    loop.mesh.on_air = note
    loop.agenda.run_until(20 * 3600)
    assert loop.snapshot().rollout_stage == "idle"
    assert {node.state for node in loop.snapshot().nodes} == {
        "gateway",
        "served",
    }
    return hops


def test_a_packet_follows_its_origins_path_and_not_the_relays(monkeypatch):
    paths = {
        "a": ("gw",),
        "b": ("a", "gw"),
        "c": ("b", "gw"),
        "d": ("c", "b", "gw"),
        "e": ("a", "gw"),
    }
    phase = Phase(intervals={"gw": 0, "a": 1, "b": 1, "c": 1}, trees=(Tree("gw", paths=paths),))
    after_b = defaultdict(set)
    for _, origin, sender, receiver in alarms_on_air(phase, monkeypatch, "telosb"):
        if sender == "b":
            after_b[origin].add(receiver)
    assert after_b == {"b": {"a"}, "c": {"gw"}, "d": {"gw"}}


def test_only_awake_sources_send_and_each_node_in_its_slot(monkeypatch):
    slots = ((("d", "c"),), (("c", "b"),), (("b", "gw"),))
    tree = Tree("gw", {"d": "c", "c": "b", "b": "gw"})
    phase = Phase(intervals={"gw": 0, "b": 0, "c": 0}, trees=(tree,), sources=("d",), slots=slots)
    hops = alarms_on_air(phase, monkeypatch, "mica")
    assert {origin for _, origin, _, _ in hops} == {"d"}
    for ended_s, _, sender, _ in hops:
        assert ended_s / 0.023 == pytest.approx(round(ended_s / 0.023), abs=1e-3)
        assert (round(ended_s / 0.023) - 1) % 3 == "dcb".index(sender)
