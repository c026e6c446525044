"""Who gets into a real daemon. Every socket here is on loopback."""

from contextlib import closing
from dataclasses import replace

import pytest
import zmq

from tests.service.rig import PATIENCE_S, Daemon, wait_for
from wakeplan.bus.allowed import allow, revoke
from wakeplan.bus.client import MeshClient, call
from wakeplan.bus.connection import Connection
from wakeplan.bus.keys import make_pair, read_certificate, read_pair
from wakeplan.bus.messages import AppliedReport
from wakeplan.bus.requests import decode_reply, encode_request
from wakeplan.bus.server import BusServer
from wakeplan.bus.wire import encode
from wakeplan.errors import WakeplanError
from wakeplan.service.intake import Intake
from wakeplan.service.tally import Tally
from wakeplan_nodes.processes import free_endpoints

KINDS = {"reports": zmq.XPUB, "schedules": zmq.SUB, "services": zmq.DEALER}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("access")
    _, secret = make_pair(folder / "daemon")
    (folder / "allowed").mkdir()
    (folder / "gw.toml").write_text('key = "daemon.key_secret"\nallowed-keys = "allowed"\n')
    with Daemon(folder, "--config", folder / "gw.toml", "--log-level=debug") as running:
        running.endpoints = replace(running.endpoints, key=secret, allowed_keys=folder / "allowed")
        yield running
        assert read_pair(secret)[1] not in running.log_text()


@pytest.fixture
def connect():
    """Opens one socket, with a client's keys, and gives it with its connection."""
    context, made = zmq.Context(), []

    def opened(endpoints, name):
        socket = context.socket(KINDS[name])
        socket.rcvtimeo = socket.sndtimeo = 1000 * PATIENCE_S
        if name == "schedules":
            socket.subscribe(b"report/")
        made.append((socket, Connection(socket, getattr(endpoints, name), endpoints)))
        return made[-1]

    yield opened
    for _, connection in made:
        connection.handshakes.close()
    context.destroy(linger=0)


def client_of(endpoints, name, role=None):
    public, secret = make_pair(endpoints.key.with_name(name))
    if role:
        allow(endpoints.allowed_keys, public, role)
    return replace(endpoints, key=secret, daemon_key=endpoints.key.with_suffix(".key"))


def refusal_of(connection):
    try:
        connection.check()
    except WakeplanError as error:
        return str(error)
    return None


def heard(daemon):
    return {node["id"] for node in daemon.status()["nodes"]}


@pytest.mark.parametrize("who", ["no key", "unknown", "revoked", "wrong daemon"])
def test_a_stranger_is_refused_on_every_socket_and_told_why(daemon, connect, who):
    endpoints = client_of(daemon.endpoints, who, None if who == "unknown" else "operator")
    cause = "not allowed there, or was revoked"
    if who == "no key":
        endpoints, cause = replace(endpoints, key=None, daemon_key=None), "give --key"
    elif who == "wrong daemon":
        endpoints, cause = replace(endpoints, daemon_key=None), "--daemon-key seems not"
    elif who == "revoked":
        assert call(endpoints, "status", timeout_s=PATIENCE_S)
        revoke(endpoints.allowed_keys, who)
    for socket, connection in [connect(endpoints, name) for name in KINDS]:
        assert cause in wait_for(lambda connection=connection: refusal_of(connection))
        assert not connection.is_made
        assert not socket.poll(0)
    with pytest.raises(WakeplanError, match=cause):
        call(endpoints, "status", timeout_s=PATIENCE_S)
    with MeshClient(endpoints) as client, pytest.raises(WakeplanError, match=cause):
        client.send(AppliedReport(node=who))
    assert who not in heard(daemon)
    logged = [entry["reason"] for entry in daemon.logged("client_refused")]
    assert 0 < len(logged) < 10


def test_a_reporter_reports_but_only_an_operator_commands(daemon):
    reporter = client_of(daemon.endpoints, "adapter", "reporter")
    with MeshClient(reporter) as client:
        assert client.wait_ready(PATIENCE_S)
        client.send(AppliedReport(node="reported"))
        wait_for(lambda: "reported" in heard(daemon))
    assert call(reporter, "status", timeout_s=PATIENCE_S)["nodes"]
    for command in ("replan", "preview", "node", "pause", "resume", "reload", "status/../pause"):
        with pytest.raises(WakeplanError, match="reporter's key"):
            call(reporter, command, timeout_s=PATIENCE_S)
    assert not daemon.logged("replan_asked")
    allow(reporter.allowed_keys, reporter.key, "operator")
    assert call(reporter, "replan", timeout_s=PATIENCE_S) == {"requested": True}


def test_revoking_reaches_open_connections_and_spares_the_others(daemon, connect):
    lost, kept = (client_of(daemon.endpoints, name, "operator") for name in ("lost", "kept"))
    (sender, _), (spy, spying), (asker, _) = (connect(lost, name) for name in KINDS)
    (honest, _), (watcher, _) = (connect(kept, name) for name in ("reports", "schedules"))

    def is_repeated(source, node, listener):
        source.send_multipart(encode(AppliedReport(node=node)))
        while listener.poll(50):
            if node.encode() in listener.recv_multipart()[0]:
                return True
        return False

    def ask():
        asker.send_multipart(encode_request("status", {}))
        return decode_reply(asker.recv_multipart())

    for listener in (spy, watcher):
        wait_for(lambda listener=listener: is_repeated(sender, "before", listener))
    assert ask()
    revoke(lost.allowed_keys, "lost")
    assert "revoked" in wait_for(lambda: refusal_of(spying))
    with pytest.raises(WakeplanError, match="revoked"):
        ask()
    sender.send_multipart(encode(AppliedReport(node="forged")))
    wait_for(lambda: is_repeated(honest, "after", watcher))
    while spy.poll(100):
        assert b"before" in spy.recv_multipart()[0]
    assert "forged" not in heard(daemon)
    public = read_certificate(lost.key).public
    assert public in [entry["key"] for entry in daemon.logged("client_refused")]


def test_each_kind_of_refusal_is_counted(tmp_path, connect):
    own = replace(free_endpoints(), key=make_pair(tmp_path / "daemon")[1], allowed_keys=tmp_path)
    reporter, tally, taken = client_of(own, "reporter", "reporter"), Tally(), []
    with closing(BusServer(own)) as bus:
        intake = Intake(bus, tally, taken.append, await_clock=False)

        def turn():
            bus.wait(0.01)
            bus.answer_requests(lambda frames: pytest.fail("a reporter's command went through"))
            intake.take_waiting()
            return tally.refused

        connect(replace(own, key=None), "reports")
        connect(client_of(own, "stranger"), "schedules")
        connect(reporter, "services")[0].send_multipart(encode_request("pause", {}))
        sender, _ = connect(reporter, "reports")
        wait_for(lambda: turn()["role"] and sender.poll(0))
        revoke(tmp_path, "reporter")
        wait_for(
            lambda: sender.send_multipart(encode(AppliedReport(node="a"))) or turn()["revoked_key"]
        )
        wait_for(lambda: all(turn().values()))
        assert tally.refused["role"] == 1


def test_a_client_with_a_key_is_told_that_the_daemon_has_none(tmp_path):
    endpoints = free_endpoints()
    with closing(BusServer(endpoints)), pytest.raises(WakeplanError, match=r"refused.*--.*key"):
        call(replace(endpoints, key=make_pair(tmp_path / "a")[1]), "status", timeout_s=PATIENCE_S)


def test_a_burst_of_100_000_from_one_node_arrives_whole(daemon):
    before = daemon.status()["bus"]["reports"]
    with MeshClient(daemon.endpoints) as client:
        for seq in range(100_000):
            client.send(AppliedReport(node="busy", boot=1, seq=seq))
        wait_for(lambda: daemon.status()["bus"]["reports"] == before + 100_000)
    assert not daemon.logged("rate_limited")


def test_http_only_reads(daemon):
    for method in ("POST", "PUT", "PATCH", "DELETE"):
        assert daemon.fetch("/metrics", method)[0] == 405
    assert daemon.fetch("/metrics")[0] == 200
