from contextlib import closing
from dataclasses import replace
from time import monotonic

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.bus.test_wire import frames
from tests.service.rig import wait_for
from wakeplan.bus import inlet, server
from wakeplan.bus.allowance import REPORT_RATE, Allowance, Rate
from wakeplan.bus.client import MeshClient
from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.messages import AppliedReport
from wakeplan.bus.requests import decode_request
from wakeplan.bus.wire import BadMessage, decode
from wakeplan.errors import InputError
from wakeplan_nodes.processes import free_endpoints


def nested(depth):
    return 0 if depth == 0 else [nested(depth - 1)] if depth % 2 else {"k": nested(depth - 1)}


def padded(topic, size, **body):
    overhead = len(frames(topic, **body, pad=bytes(size - 100))[1]) - (size - 100)
    return frames(topic, **body, pad=bytes(size - overhead))


def links(*heard):
    return frames("report/links/a/", node="a", heard=heard)


NEIGHBOUR = {"node": "b", "prr": 1}
LIMITS = {
    "size": (decode, 2**20, "too_large", lambda n: padded("clock/", n, time_s=1)),
    "frames": (decode, 2, "frames", lambda n: [*frames("clock/", time_s=1), b""][:n]),
    "nesting": (decode, 32, "too_deep", lambda n: frames("clock/", time_s=1, x=nested(n - 1))),
    "in a neighbour": (decode, 32, "too_deep", lambda n: links({**NEIGHBOUR, "x": nested(n - 3)})),
    "id": (decode, 128, "invalid", lambda n: frames(f"report/applied/{'é' * n}/", node="é" * n)),
    "neighbours": (decode, 1024, "invalid", lambda n: links(*[NEIGHBOUR] * n)),
    "request size": (decode_request, 2**16, "too_large", lambda n: padded("status/", n)),
    "request frames": (decode_request, 2, "frames", lambda n: [*frames("status/"), b""][:n]),
    "request nesting": (decode_request, 32, "too_deep", lambda n: frames("a/", x=nested(n - 1))),
}


@pytest.mark.parametrize("name", LIMITS)
def test_each_limit_is_exact(name):
    read, limit, reason, build = LIMITS[name]
    assert read(build(limit))
    with pytest.raises(BadMessage) as caught:
        read(build(limit + 1))
    assert caught.value.reason == reason


@pytest.mark.parametrize("key", ["x", "time_s", "v", "heard"])
def test_a_repeated_key_hides_no_depth(key):
    pairs = [(key, nested(40)), ("x", 0), ("v", 1), ("time_s", 1)]
    with pytest.raises(BadMessage):
        decode([b"clock/", msgpack.Packer().pack_map_pairs(pairs)])


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.floats(0, 2), max_size=100))
def test_no_more_is_read_than_the_burst_and_the_rate_allow(gaps_s):
    allowance, now_s, read = Allowance(Rate(per_s=10, burst=50, per_turn=5), 0.0), 0.0, 0
    for gap_s in gaps_s:
        now_s += gap_s
        while not allowance.wait_s(now_s):
            allowance.spend(5)
            read += 5
        assert 45 + 10 * (now_s - gaps_s[0]) - 1e-6 <= read <= 50 + 10 * now_s + 1e-6


def test_a_burst_of_100_000_is_never_slowed():
    allowance = Allowance(REPORT_RATE, 0.0)
    allowance.spend(100_000)
    assert allowance.wait_s(0.0) == 0


def test_reports_over_the_rate_wait_and_none_is_lost(monkeypatch):
    monkeypatch.setattr(server, "REPORT_RATE", Rate(per_s=10, burst=20, per_turn=1))
    clock, endpoints, seqs = [monotonic()], free_endpoints(), []
    for module in (server, inlet):
        monkeypatch.setattr(module, "monotonic", lambda: clock[0])

    def has_read(count):
        bus.wait(0)
        seqs.extend(decode(message).seq for message in bus.reports())
        return len(seqs) >= count

    with closing(server.BusServer(endpoints)) as bus, MeshClient(endpoints) as client:
        wait_for(lambda: has_read(0) and client.wait_ready(0.05))
        for seq in range(30):
            client.send(AppliedReport(node="a", seq=seq))
        wait_for(lambda: has_read(20))
        assert (has_read(21), bus.throttled()) == (False, ["reports"])
        clock[0] += 2
        wait_for(lambda: has_read(30))
        assert (seqs, bus.throttled()) == (list(range(30)), [])


@pytest.mark.parametrize("name", ["reports", "schedules", "services"])
@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]"])
def test_beyond_loopback_is_refused_before_any_bind(monkeypatch, tmp_path, name, host):
    monkeypatch.setattr(inlet, "bind", lambda *args: pytest.fail("a socket was bound"))
    endpoints = Endpoints(**{name: f"tcp://{host}:5560"})
    with pytest.raises(InputError, match=f"--{name} .*--key and --allowed-keys.*--insecure"):
        server.BusServer(endpoints)
    for half, missing in (("key", "--allowed-keys"), ("allowed_keys", "--key")):
        with pytest.raises(InputError, match=f"needs .*{missing};"):
            server.BusServer(replace(endpoints, **{half: tmp_path}, insecure=True))
    replace(endpoints, insecure=True).check_safe_to_bind()
    replace(endpoints, key=tmp_path, allowed_keys=tmp_path).check_safe_to_bind()
    for local in ("ipc://bus", "tcp://localhost:1", "tcp://[::1]:1"):
        Endpoints(**{name: local}).check_safe_to_bind()
