"""One daemon that hears a small mesh, seen through its sockets and its pages."""

import json
import subprocess

import msgpack
import pytest
import zmq

from tests.service.rig import PATIENCE_S, Daemon, links_reports, wait_for
from tests.support import make_network
from wakeplan.bus.client import MeshClient, call
from wakeplan.bus.messages import AdapterReport, AppliedReport, Clock, EnergyReport, EventReport
from wakeplan.bus.wire import MAX_FRAME_BYTES, decode, encode
from wakeplan.errors import InputError
from wakeplan.formats.network_file import network_from_dict
from wakeplan.formats.plan_file import plan_from_dict
from wakeplan.model.verify import verify

ODD = 'b/"\\\n\x1b[2J'
MESH = make_network([("gw", "a", 0.9), ("a", ODD), ("a", "a1")])


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The daemon, with what it showed before it had heard anything."""
    with Daemon(tmp_path_factory.mktemp("daemon")) as daemon:
        at_start = daemon.metrics(), daemon.fetch("/api/plan"), daemon.fetch("/api/network")
        with MeshClient(daemon.endpoints) as client:
            for report in links_reports(MESH):
                client.send(report)
            client.send(EnergyReport(node="a", energy_j=20_000))
            client.send(EventReport(node="a", delay_s=0.4))
            client.send(EventReport(node=ODD, delay_s=9))
            client.send(AdapterReport(name="serial", counters={"frames": 7}))
        wait_for(lambda: (s := daemon.status())["routed"] == 3 and s["rollout_stage"] == "idle")
        yield daemon, at_start


@pytest.fixture
def daemon(served):
    return served[0]


@pytest.fixture
def connect():
    context, sockets = zmq.Context(), []

    def connected(kind, address, *prefixes):
        sockets.append(socket := context.socket(kind))
        socket.rcvtimeo = PATIENCE_S * 1000
        for prefix in prefixes:
            socket.subscribe(prefix)
        socket.connect(address)
        return socket

    yield connected
    context.destroy(linger=0)


def samples(family, label):
    return {s.labels[label]: s.value for s in family.samples if label in s.labels}


def test_every_family_is_declared_from_the_start(served):
    daemon, (metrics, plan, network) = served
    assert metrics.keys() == daemon.metrics().keys()
    assert all(name.startswith(("wakeplan_", "process_")) for name in metrics)
    assert set(samples(metrics["wakeplan_reports_rejected"], "reason").values()) == {0}
    assert (plan[0], network[0]) == (404, 200)


def test_metrics_tell_of_the_mesh(daemon):
    metrics = daemon.metrics()
    assert samples(metrics["wakeplan_nodes"], "state")["served"] == 3
    assert samples(metrics["wakeplan_node_served"], "node") == dict.fromkeys(MESH.nodes, 1)
    assert samples(metrics["wakeplan_node_energy_joules"], "node")["a"] == 20_000
    assert samples(metrics["wakeplan_alarms"], "outcome") == {"on_time": 1, "late": 1}
    delays = samples(metrics["wakeplan_alarm_delay_seconds"], "le")
    assert (delays["0.25"], delays["0.5"], delays["10.0"]) == (0, 1, 2)
    assert samples(metrics["wakeplan_planner_duration_seconds"], "le")["+Inf"] >= 1
    assert samples(metrics["wakeplan_adapter_events"], "counter") == {"frames": 7}


def test_promtool_passes_the_metrics(daemon, system_tool):
    check = [system_tool("promtool", "prometheus"), "check", "metrics"]
    done = subprocess.run(check, input=daemon.fetch("/metrics")[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_served_plan_verifies_on_the_served_network(daemon):
    network = network_from_dict(json.loads(daemon.fetch("/api/network")[1]))
    plan = plan_from_dict(json.loads(daemon.fetch("/api/plan")[1]))
    assert network.prr == pytest.approx(MESH.prr)
    assert plan.phases[0].trees[0].parents == {"a": "gw", ODD: "a", "a1": "a"}
    assert not list(verify(network, plan))
    status = json.loads(daemon.fetch("/api/status")[1])
    assert status.keys() == daemon.status().keys()
    assert (status["strategy"], status["wake_power_w"]) == ("bfs", plan.wake_power_w)


def test_http_only_reads(daemon):
    assert daemon.fetch("/healthz?probe")[0] == 200
    assert daemon.fetch("/", "HEAD") == (200, "")
    assert "api/status" in daemon.fetch("/")[1]
    assert daemon.fetch("/nothing")[0] == 404
    assert {daemon.fetch("/api/plan", method)[0] for method in ("POST", "PUT", "DELETE")} == {405}


def test_a_new_subscriber_is_sent_the_current_state(daemon, connect):
    subscriber, state = connect(zmq.SUB, daemon.endpoints.schedules, b""), {}
    while b"status/" not in state or b"plan/" not in state:
        topic, body = subscriber.recv_multipart()
        state[topic] = msgpack.unpackb(body)
    assert {body["node"] for t, body in state.items() if b"schedule" in t} >= {"a", "a1", ODD}
    assert state[b"plan/"] == {"v": 1, **json.loads(daemon.fetch("/api/plan")[1])}
    assert state[b"status/"]["routed"] == 3
    for _ in range(2):
        one = connect(zmq.SUB, daemon.endpoints.schedules, b"schedule/a/")
        assert decode(one.recv_multipart()).node == "a"


def test_each_message_counts_once_and_only_good_ones_are_repeated(daemon, connect):
    watcher = connect(zmq.SUB, daemon.endpoints.schedules, b"report/", b"status/")
    watcher.recv_multipart()
    sender = connect(zmq.XPUB, daemon.endpoints.reports)
    sender.recv()
    first, last = (encode(AppliedReport(node="a", boot=1, seq=seq)) for seq in (1, 2))
    bad = {
        "duplicate": first,
        "frames": [*first, b""],
        "too_large": [first[0], bytes(MAX_FRAME_BYTES + 1)],
        "topic": [b"status/", msgpack.packb({"v": 1})],
        "encoding": [first[0], b"\xc1"],
        "version": [first[0], msgpack.packb({"v": 2, "node": "a"})],
        "invalid": [b"report/applied/7/", msgpack.packb({"v": 1, "node": 7})],
        "wrong_node": [b"report/applied/gw/", last[1]],
    }
    before = daemon.status()["bus"]
    for frames in (first, *bad.values(), *bad.values(), encode(Clock(time_s=5)), last):
        sender.send_multipart(frames)
    repeated = []
    while last not in repeated:
        repeated.append(watcher.recv_multipart())

    assert [frames for frames in repeated if frames[0] != b"status/"] == [first, last]
    after = daemon.status()["bus"]
    assert after["reports"] - before["reports"] == 3
    assert {k: n for k, n in after["rejected_by_reason"].items() if n} == dict.fromkeys(bad, 2)
    metrics = daemon.metrics()
    assert sum(samples(metrics["wakeplan_reports"], "kind").values()) == after["reports"]
    assert sum(samples(metrics["wakeplan_reports_rejected"], "reason").values()) == 2 * len(bad)
    logged = [entry["reason"] for entry in daemon.logged("report_rejected")]
    assert sorted(logged) == sorted(bad.keys() - {"duplicate"})


def test_a_burst_is_counted_whole(daemon):
    before = daemon.status()["bus"]["reports"]
    with MeshClient(daemon.endpoints) as client:
        for _ in range(10_000):
            client.send(AppliedReport(node="a1"))
        wait_for(lambda: daemon.status()["bus"]["reports"] == before + 10_000)


@pytest.mark.parametrize(
    ("kind", "envelope"), [(zmq.REQ, []), (zmq.DEALER, []), (zmq.DEALER, [b""])]
)
def test_every_request_gets_a_reply(daemon, connect, kind, envelope):
    socket = connect(kind, daemon.endpoints.services)

    def ask(*frames):
        socket.send_multipart([*envelope, *frames])
        *start, outcome, body = socket.recv_multipart()
        assert start == envelope
        return outcome, msgpack.unpackb(body)

    for nonsense in ([b"status/"], [b"status/", b""], [b"status/", b"\x01"], [b"a", b"b", b"c"]):
        outcome, body = ask(*nonsense)
        assert (outcome, body["bad_request"]) == (b"error/", True)
    outcome, body = ask(b"status/", msgpack.packb({"v": 1, "nodes": False}))
    assert (outcome, body["routed"], "nodes" in body) == (b"ok/", 3, False)


def test_replan_and_its_refusals(daemon):
    assert call(daemon.endpoints, "replan", {"reason": "moved a mote"}) == {"requested": True}
    wait_for(lambda: daemon.status()["counters"]["plans_requested"]["request"] == 1)
    assert daemon.logged("replan_asked")[0]["reason"] == "moved a mote"
    with pytest.raises(InputError, match="choose from status, replan"):
        call(daemon.endpoints, "dance")
    with pytest.raises(InputError, match="reason"):
        call(daemon.endpoints, "replan", {"reason": 5})
