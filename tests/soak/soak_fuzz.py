"""Mutations of valid inputs, for our decoders and the controller. Only our own errors may come."""

import os
import random
import traceback
from collections import Counter
from itertools import count
from time import process_time

import msgpack
import msgspec
import structlog
from zmq.utils import z85

from tests.bus.test_wire import EXAMPLES
from tests.soak.mutations import damaged_bytes, damaged_frames, damaged_value
from tests.soak.socketless import Socketless
from tests.support import ROOT
from wakeplan.bus import requests
from wakeplan.bus.keys import parse_certificate
from wakeplan.bus.wire import BadMessage, decode, encode
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError, WakeplanError
from wakeplan.formats.network_file import network_to_dict
from wakeplan.planning.options import PlanOptions

_INPUTS = 500
_HEARS = {"gw": "ab", "a": ["gw", "b", "c"], "b": ["gw", "a", "c"], "c": "abd", "d": "c"}
_READINGS = {"energy_j": 9000.0, "consumed_j": 10.0, "voltage_v": 2.9, "level": 0.8, "mains": True}
_QUALITIES = {"prr": 0.9, "rssi_dbm": -82.0, "lqi": 110.0}
_REQUESTS = [
    requests.encode_request("status", {"nodes": False}),
    requests.encode_request("node", {"action": "pin", "node": "c", "parent": "a"}),
    requests.encode_result({"stranded": ["a", "b"], "changed": True}),
    requests.encode_error(InputError("no such node")),
]


def _count_outcomes(inputs, read, refusal):
    seen = Counter()
    for each in inputs:
        try:
            read(each)
            seen["accepted"] += 1
        except refusal as error:
            assert str(error).encode()
            seen["refused"] += 1
    return seen


def fuzz_wire(draw):
    def read(frames):
        message = decode(frames)
        assert type(decode(encode(message))) is type(message)

    inputs = (damaged_frames(draw, encode(draw.choice(EXAMPLES))) for _ in range(_INPUTS))
    return _count_outcomes(inputs, read, BadMessage)


def fuzz_requests(draw):
    def read(frames):
        way_back, request = requests.split_envelope([b"peer", *frames])
        assert way_back + request == [b"peer", *frames]
        draw.choice((requests.decode_request, requests.decode_reply))(request)

    inputs = (damaged_frames(draw, draw.choice(_REQUESTS)) for _ in range(_INPUTS))
    return _count_outcomes(inputs, read, WakeplanError)


def fuzz_key_files(draw):
    def read(data):
        assert len(z85.decode(parse_certificate(data).public)) == 32

    text = (ROOT / "tests" / "fixtures" / "example.key_secret").read_text()
    files = [text.encode(), text.encode("utf-16"), text.partition("    secret-key")[0].encode()]
    inputs = (damaged_bytes(draw, draw.choice(files)) for _ in range(_INPUTS))
    return _count_outcomes(inputs, read, InputError)


def _report(draw, seq, versions):
    node = draw.choice(list(_HEARS))
    body = {"v": 1, "node": node, "boot": 1, "seq": seq, "version": versions.get(node, 0)}
    body["parent"] = draw.choice(_HEARS[node])
    kind = draw.choice(("links", "links", "links", "energy", "energy", "applied", "event"))
    if kind == "links":
        quality = dict([draw.choice(list(_QUALITIES.items()))])
        counts = {"frames": 50, "tried": 20, "acked": 17}
        body["heard"] = [{"node": other, **quality, **counts} for other in _HEARS[node]]
        body |= {"gateway": node == "gw", "partial": False, "exhaustive": True, "x": 1.0, "y": 2.0}
    elif kind == "energy":
        body |= draw.sample(list(_READINGS.items()), draw.choice((1, 1, 2)))
    elif kind == "event":
        body |= {"delay_s": 2.0, "hops": 2, "gateway": "gw"}
    return kind, body


def fuzz_controller(draw):
    """A small mesh whose reports are damaged, through ticks, plans, rollouts and restarts."""
    options = PlanOptions(strategy=draw.choice(("bfs", "bfs", "cds")))
    daemon, versions = Socketless(ControlSettings(options=options, period_s=3600.0)), {}
    for seq in range(0, _INPUTS, 3):
        kind, body = _report(draw, seq, versions)
        for _ in range(draw.choice((0, 0, 1, 1, 3))):
            body = damaged_value(draw, body) if isinstance(body, dict) else body
        # One odd reading is ignored, and the same one three times is believed.
        for repeat in range(draw.choice((1, 3))):
            named = body if isinstance(body, dict) else {}
            if repeat and named.get("seq") == seq + repeat - 1:
                body = {**body, "seq": seq + repeat}
            daemon.feed([[f"report/{kind}/{named.get('node')}/".encode(), msgpack.packb(body)]])
            daemon.pass_time(daemon.now_s + draw.choice((0, 0.1, 2, 30, 600)))
        luck = draw.random()
        if luck < 0.01:
            daemon.pass_time(daemon.now_s + draw.choice((2e4, 1e6, 1e9)))
        elif luck < 0.03:
            daemon.restart()
            daemon.pass_time(daemon.now_s)
        elif luck < 0.1:
            daemon.controller.snapshot(daemon.now_s)
            msgspec.json.encode(network_to_dict(daemon.controller.network(daemon.now_s)))
        elif luck < 0.5:
            versions = {each.node: each.version for each in daemon.controller.schedules()}
    return Counter(
        accepted=sum(daemon.tally.reports.values()),
        refused=sum(daemon.tally.rejected.values()),
        plans=daemon.done["RequestPlan"],
        schedules=daemon.done["Schedule"],
    )


# Each with its share of the time.
TARGETS = {fuzz_wire: 0.2, fuzz_requests: 0.1, fuzz_key_files: 0.1, fuzz_controller: 0.6}


def main():
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger("error"))
    cpu_s, crashes = float(os.environ.get("WAKEPLAN_SOAK_SECONDS", 60)), 0
    for target, share in TARGETS.items():
        seen, until_s = Counter(), process_time() + share * cpu_s
        for seed in count():
            try:
                seen += target(random.Random(seed))
            except Exception:
                crashes += 1
                print(f"{target.__name__} crashed at seed {seed}:", traceback.format_exc(-3))
            if process_time() >= until_s:
                break
        print(f"{target.__name__}: {seed + 1} seeds,", dict(seen))
    assert not crashes
