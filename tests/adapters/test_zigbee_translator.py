import json
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.adapters.zigbee_messages import OFFLINE, ONLINE, devices, listing
from tests.formats.zigbee_samples import (
    FAILURE,
    HUB,
    LAMP,
    PLUG,
    REPLY,
    SHED,
    link,
    reply_with,
    sample_map,
)
from wakeplan.bus.messages import EnergyReport, Heard, LinksReport, NodeReport
from wakeplan.bus.wire import decode, encode
from wakeplan.control.controller import Controller
from wakeplan.control.events import Tick
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError
from wakeplan_adapters.zigbee2mqtt.saved import replay
from wakeplan_adapters.zigbee2mqtt.translator import Publication, Translator, Trouble

HOUR_S = 3600.0
PERIOD_S = 6 * HOUR_S
REPLY_TOPIC = "bridge/response/networkmap"


class Rig:
    """The translator, with the daemon's own logic behind it."""

    def __init__(self, period_s=PERIOD_S, listed=True):
        self.translator = Translator("home/z2m", period_s, "ours")
        self.counters = self.translator.counters
        self.controller = Controller(ControlSettings(silence_s=200_000))
        self.now_s, self.requests, self.troubles = 0.0, [], []
        self.say("bridge/state", ONLINE, retained=True)
        if listed:
            self.say("bridge/devices", devices(), retained=True)

    def say(self, topic, payload, retained=False):
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        message = Publication(f"home/z2m/{topic}", body, retained)
        return self._deliver(self.translator.take(self.now_s, message))

    def wait(self, span_s, each_step=lambda: None):
        reports, until_s = [], self.now_s + span_s
        while self.now_s < until_s:
            self.now_s = min(until_s, self.now_s + 300)
            reports += self._deliver(self.translator.tick(self.now_s))
            self.controller.handle(self.now_s, Tick())
            each_step()
        return reports

    def answer(self, value):
        return self.say(REPLY_TOPIC, reply_with(value, self.requests[-1][1]["transaction"]))

    def scan(self, value=None):
        asked = len(self.requests)
        while len(self.requests) == asked:
            self.wait(300)
        return self.answer(value or sample_map())

    def network(self):
        return self.controller.network(self.now_s)

    def dead(self):
        nodes = self.controller.snapshot(self.now_s).nodes
        return {node.id for node in nodes if node.state == "dead"}

    def _deliver(self, outputs):
        for output in outputs:
            if isinstance(output, Publication):
                assert output.topic == "home/z2m/bridge/request/networkmap" and not output.retained
                self.requests.append((self.now_s, json.loads(output.payload)))
                self.translator.take(self.now_s, output)  # as the broker echoes it
            elif isinstance(output, Trouble):
                self.troubles.append(output.text)
            else:
                self.controller.handle(self.now_s, decode(encode(output)))
        return [output for output in outputs if isinstance(output, NodeReport)]


def energy(reports):
    return [report for report in reports if isinstance(report, EnergyReport)]


def speakers(reports):
    return {report.node for report in reports}


def test_the_sample_map_gives_its_tables():
    rig = Rig()
    reports = rig.say(REPLY_TOPIC, REPLY.encode())
    assert [report for report in reports if isinstance(report, LinksReport)] == [
        LinksReport(node=HUB, heard=(Heard(node=PLUG, lqi=180),), gateway=True, can_relay=True),
        LinksReport(node=PLUG, heard=(Heard(node=SHED, lqi=95),), can_relay=True),
        LinksReport(node=SHED, parent=PLUG, heard=(), partial=True, can_relay=False),
    ]
    network = rig.network()
    assert network.prr[SHED, PLUG] == 0.75
    roles = {node.id: (node.mains, node.can_relay) for node in network.nodes.values()}
    assert roles == {HUB: (True, True), PLUG: (True, True), SHED: (False, False)}


def test_an_end_device_stays_a_leaf_across_a_restart_until_it_says_otherwise():
    rig = Rig()
    rig.scan()
    (save,) = rig.controller.close(rig.now_s)
    controller = Controller(ControlSettings(), {k: v for k, v in save.records.items() if v})
    controller.handle(0, LinksReport(node=SHED, heard=()))
    assert not controller.network(0).nodes[SHED].can_relay
    controller.handle(1, LinksReport(node=SHED, heard=(), can_relay=True))
    assert controller.network(1).nodes[SHED].can_relay


def test_placeholders_and_disabled_devices_never_become_nodes():
    rig, value, blank = Rig(), sample_map(), "0x" + "f" * 16
    others = [listing(blank, "blank", "Router"), listing("0x" + "a" * 16, "off", "Router"), 7]
    others[1]["disabled"] = True
    rig.say("bridge/devices", devices() + others)
    value["links"] += [link(blank, HUB, 200), link("0x" + "0" * 16, PLUG, 200)]
    rig.scan(value)
    assert rig.say("blank", {}) == rig.say("off", {}) == []
    assert set(rig.network().nodes) == {HUB, PLUG, SHED}
    assert (rig.counters["dropped_links"], rig.counters["dropped_devices"]) == (2, 2)


@pytest.mark.parametrize("reply", [FAILURE, reply_with(sample_map() | {"links": []}), None])
def test_a_map_that_is_empty_failed_or_lost_keeps_the_links_and_slows_the_scans(reply):
    rig = Rig()
    rig.scan()
    before = rig.network().prr

    def live_and_answer():
        rig.say("hall/plug", {"power": 1})
        rig.say("shed", {"temperature": 4})
        if reply and rig.requests[-1][0] == rig.now_s:
            transaction = rig.requests[-1][1]["transaction"]
            assert rig.say(REPLY_TOPIC, reply | {"transaction": transaction}) == []

    rig.wait(70 * HOUR_S, live_and_answer)
    assert [(b[0] - a[0]) // HOUR_S for a, b in pairwise(rig.requests)] == [6, 12, 24, 24]
    assert (rig.network().prr, rig.dead()) == (before, set())
    assert len(rig.troubles) == 4 and not rig.translator.healthy
    rig.scan()
    assert rig.translator.healthy


def test_one_scan_is_in_flight_and_only_its_own_reply_ends_it():
    rig = Rig()
    rig.wait(1)
    assert rig.requests == [(1, {"type": "raw", "routes": False, "transaction": "ours-1"})]
    rig.say(REPLY_TOPIC, FAILURE)
    rig.say(REPLY_TOPIC, {"status": "ok", "data": {"type": "graphviz", "value": "digraph {}"}})
    rig.translator.disconnected()
    rig.say("bridge/state", b"online")
    rig.wait(500)
    assert (len(rig.requests), rig.troubles) == (1, [])
    rig.answer(sample_map())
    rig.wait(PERIOD_S - 1)
    assert len(rig.requests) == 1
    rig.wait(1)
    assert len(rig.requests) == 2


def test_a_large_mesh_has_longer_to_answer_though_its_list_comes_late():
    rig = Rig(listed=False)
    rig.wait(1)
    rig.say("bridge/devices", [listing(f"0x{n:016x}", f"r{n}", "Router") for n in range(1, 101)])
    rig.wait(HOUR_S - 1)
    assert rig.troubles == []
    rig.wait(1)
    assert len(rig.troubles) == 1
    rig.wait(900)
    assert len(rig.requests) == 2


def test_the_scan_of_another_client_spares_ours():
    rig = Rig()
    rig.say("bridge/request/networkmap", b"raw")
    rig.wait(300)
    assert PLUG in speakers(rig.say(REPLY_TOPIC, REPLY.encode()))
    rig.wait(PERIOD_S - 1)
    assert rig.requests == []
    assert rig.say(REPLY_TOPIC, REPLY.encode(), retained=True) == []


def test_the_links_of_a_router_that_failed_are_unknown_not_gone():
    rig, value = Rig(), sample_map()
    rig.scan()
    value["nodes"][1]["failed"] = ["lqi"]
    del value["links"][1]
    for _ in range(3):
        assert speakers(rig.scan(value)) == {HUB}
        rig.say("hall/plug", {"power": 1})
    assert rig.network().prr[SHED, PLUG] == 0.75


def test_nothing_is_ever_sent_to_a_device_and_nothing_at_all_with_scans_off():
    for period_s, scans in ((PERIOD_S, 1), (0, 0)):
        rig = Rig(period_s)
        rig.say("shed", {"battery": None})
        rig.say("shed/availability", OFFLINE)
        rig.wait(300)
        assert len(rig.requests) == scans  # the rig refuses any other topic


def test_millivolts_are_a_battery_and_volts_are_a_meter():
    rig = Rig()
    reports = rig.say("shed", {"battery": 87.5, "voltage": 2900, "linkquality": 99})
    assert energy(reports) == [EnergyReport(node=SHED, level=0.875, voltage_v=2.9)]
    assert reports[0].heard == ()
    assert energy(rig.say("hall/plug", {"voltage": 230})) == [EnergyReport(node=PLUG, mains=True)]
    rig.say("bridge/devices", [listing(LAMP, "meter", "EndDevice", "Battery", "V")])
    assert energy(rig.say("meter", {"voltage": 230})) == []


@pytest.mark.parametrize("value", [-1, 101, "full", True, [50]])
def test_an_impossible_percentage_is_dropped(value):
    rig = Rig()
    assert energy(rig.say("shed", {"battery": value})) == []
    assert rig.counters["dropped_readings"] == 1


def test_a_cached_percentage_does_not_confirm_its_own_jump():
    rig = Rig()
    rig.say("shed", {"battery": 40})
    before_j = rig.network().nodes[SHED].energy_j
    rig.wait(12 * HOUR_S, lambda: rig.say("shed", {"battery": 100, "temperature": rig.now_s}))
    assert rig.network().nodes[SHED].energy_j == before_j
    rig.wait(30 * HOUR_S, lambda: rig.say("shed", {"battery": 100, "temperature": rig.now_s}))
    assert rig.network().nodes[SHED].energy_j == pytest.approx(before_j / 0.4)


@pytest.mark.parametrize(("percent", "speaks", "dead"), [(0, True, set()), (100, False, {SHED})])
def test_only_silence_means_dead(percent, speaks, dead):
    rig = Rig()
    rig.say("shed", {"battery": percent})
    for _ in range(11):
        # Its parent goes on listing it, and Zigbee2MQTT replays it at each start.
        rig.scan()
        rig.say("bridge/state", ONLINE)
        rig.say("shed", {"battery": percent})
        rig.say("shed/availability", ONLINE)
        rig.wait(300)
        if speaks:
            rig.say("shed", {"battery": percent})
    assert rig.dead() == dead


def test_a_retained_reading_waits_for_a_sign_of_life():
    rig = Rig(listed=False)
    assert rig.say("shed", {"battery": 50}, retained=True) == []
    assert rig.say("bridge/devices", devices()) == []
    reports = rig.say("bridge/event", {"type": "device_announce", "data": {"ieee_address": SHED}})
    assert energy(reports) == [EnergyReport(node=SHED, level=0.5)]


def test_last_seen_decides_where_it_is_on():
    rig, heard = Rig(), []
    for last_seen in (1000, 1000, 2000):
        heard.append(speakers(rig.say("shed", {"last_seen": last_seen, "update": rig.now_s})))
        rig.wait(300)
    assert heard == [{SHED}, set(), {SHED}]


def test_a_map_shows_an_end_device_alive_only_if_it_was_seen_lately():
    rig, value = Rig(), sample_map()
    value["nodes"][2]["lastSeen"] -= 30 * 3_600_000
    assert SHED not in speakers(rig.scan(value))
    assert SHED in speakers(rig.scan())
    assert SHED not in speakers(rig.scan())


def test_pings_keep_a_router_alive_between_scans_while_the_bridge_is_online():
    rig = Rig(0)
    for name in ("hall/plug", "shed", "lamp"):
        rig.say(f"{name}/availability", b"online", retained=True)
    assert speakers(rig.wait(HOUR_S)) == {HUB, PLUG, LAMP}
    rig.say(REPLY_TOPIC, REPLY.encode())
    assert speakers(rig.wait(HOUR_S)) == {HUB, PLUG}
    rig.say("hall/plug/availability", OFFLINE)
    assert speakers(rig.wait(HOUR_S)) == {HUB}
    assert speakers(rig.say("hall/plug/availability", ONLINE)) == {PLUG}
    rig.say("bridge/state", OFFLINE)
    assert rig.wait(HOUR_S) == [] and not rig.translator.healthy


def test_a_renamed_device_is_the_same_node():
    rig = Rig()
    rig.say("shed/availability", b"")
    rig.say("bridge/devices", devices(shed="hall/plug/availability"))
    assert rig.say("shed", {"battery": 9}) == rig.say("hall/plug/set", {"state": "ON"}) == []
    reports = rig.say("hall/plug/availability", {"battery": 70})
    assert energy(reports) == [EnergyReport(node=SHED, level=0.7)]
    assert not rig.counters["dropped_payloads"]


def test_a_new_daemon_is_told_of_the_living_only():
    rig = Rig()
    rig.scan()
    rig.say("shed/availability", OFFLINE)
    reports = rig.translator.retell(rig.now_s)
    assert speakers(reports) == {HUB, PLUG}
    assert LinksReport(node=PLUG, heard=(Heard(node=SHED, lqi=95),), can_relay=True) in reports


KEYS = "state type data value nodes links status transaction battery voltage last_seen ieee_address"
JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.sampled_from(["raw", "device_joined", SHED]),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(KEYS.split()), inner),
    max_leaves=6,
)


@given(st.binary() | JSON)
def test_no_payload_ends_the_adapter(payload):
    rig = Rig()
    bridge = ("state", "event", "request/networkmap", "response/networkmap", "devices")
    for topic in ("shed", "shed/availability", *(f"bridge/{each}" for each in bridge)):
        rig.say(topic, payload)
    assert PLUG in speakers(rig.say(REPLY_TOPIC, REPLY.encode()))


def test_a_log_is_split_right_though_names_hold_spaces_and_brackets():
    name, translator = "the shed [2] {old}", Translator("z", 0, "log")
    lines = [
        'ry": 12}',
        "z/bridge/state online",
        f"z/bridge/devices {json.dumps(devices(shed=name))}",
        f"z/{name}/availability (null)",
        f"z/{REPLY_TOPIC} {json.dumps(json.loads(REPLY))}",
        f'z/{name} {{"battery": 61, "list": [1]}}',
        f'z/{name} {{"battery": 6',
        "noise",
    ]
    reports = list(replay("\n".join(lines), translator))
    assert speakers(reports) == {HUB, PLUG, SHED}
    assert energy(reports)[-1] == EnergyReport(node=SHED, level=0.61)
    assert (translator.counters["dropped_payloads"], translator.counters["dropped_lines"]) == (1, 1)


def test_a_saved_map_needs_links():
    assert speakers(replay(json.dumps(sample_map()), Translator("z", 0, ""))) == {HUB, PLUG, SHED}
    with pytest.raises(InputError, match="no links"):
        list(replay(json.dumps(sample_map() | {"links": []}), Translator("z", 0, "")))
