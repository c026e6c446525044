from contextlib import closing

import pytest

from tests.service.rig import wait_for
from wakeplan.bus import sockets
from wakeplan.bus.client import MeshClient, call
from wakeplan.bus.endpoints import Endpoints, address_to_connect
from wakeplan.bus.messages import AppliedReport, Schedule
from wakeplan.bus.server import BusServer
from wakeplan.bus.wire import decode
from wakeplan.errors import InputError, WakeplanError
from wakeplan_nodes.processes import free_endpoints

SCHEDULE = Schedule(node="a", version=1, via=(), interval_s=None, routes=())


def seqs_received(server, count):
    seqs = []

    def has_all():
        seqs.extend(decode(frames).seq for frames in server.reports())
        return len(seqs) >= count

    wait_for(has_all)
    return seqs


def test_without_a_daemon_nothing_pretends_to_work():
    endpoints = free_endpoints()
    with MeshClient(endpoints, send_timeout_s=0.05) as client:
        assert not client.wait_ready(0.05)
        assert client.receive(-1) == []
        with pytest.raises(WakeplanError, match=f"{endpoints.reports}.*wakeplan run"):
            client.send(AppliedReport(node="a"))
    with pytest.raises(WakeplanError, match=f"{endpoints.services}.*--services"):
        call(endpoints, "status", timeout_s=0.05)


def test_a_client_starts_first_and_outlives_its_daemon():
    endpoints = free_endpoints()
    with MeshClient(endpoints) as client:
        for seq in (1, 2):
            with closing(BusServer(endpoints)) as server:
                prefixes = wait_for(lambda: client.receive(0) or server.new_subscriptions())
                assert prefixes == (b"schedule/",)
                wait_for(lambda: not list(server.reports()) and client.wait_ready(0.05))
                client.send(AppliedReport(node="a", seq=seq))
                assert seqs_received(server, 1) == [seq]
                server.publish_frames([b"schedule/a/", b"not a schedule"])
                server.publish(SCHEDULE)
                assert wait_for(lambda: client.receive(1)) == [SCHEDULE]


def test_a_full_queue_is_an_error_and_never_a_silent_loss(monkeypatch):
    monkeypatch.setattr(sockets, "QUEUE_MESSAGES", 10)
    endpoints, sent = free_endpoints(), 0
    with (
        closing(BusServer(endpoints)) as server,
        MeshClient(endpoints, send_timeout_s=0.2) as client,
    ):
        wait_for(lambda: not list(server.reports()) and client.wait_ready(0.05))
        with pytest.raises(WakeplanError, match="no daemon"):
            for sent in range(10**6):
                client.send(AppliedReport(node="\N{BATTERY}" * 128, seq=sent))
        assert seqs_received(server, sent) == list(range(sent))


@pytest.mark.parametrize(
    "wrong",
    [
        {"reports": "127.0.0.1:5550"},
        {"schedules": "tcp://127.0.0.1"},
        {"services": "tcp://127.0.0.1:70000"},
        {"http": "9550"},
    ],
)
def test_a_malformed_address_is_refused(wrong):
    with pytest.raises(InputError, match="HOST:PORT"):
        Endpoints(**wrong)


def test_a_client_finds_a_wildcard_on_loopback():
    assert address_to_connect("tcp://*:1") == "tcp://127.0.0.1:1"
    assert address_to_connect("ipc:///run/bus") == "ipc:///run/bus"
