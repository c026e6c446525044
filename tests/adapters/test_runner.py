"""The loops, the bridge and the command, against the daemon's two sockets."""

import gzip
import socket
import time
from contextlib import contextmanager
from itertools import pairwise
from threading import Event, Thread

import pytest
import zmq
from click.testing import CliRunner

from tests.adapters.terminal import Cable
from tests.service.rig import wait_for
from wakeplan.bus.messages import AdapterReport, AppliedReport, EnergyReport, Schedule
from wakeplan.bus.sockets import waiting_messages
from wakeplan.bus.wire import decode, encode
from wakeplan.errors import InputError, WakeplanError
from wakeplan_adapters import Codec, serial_adapter
from wakeplan_adapters.bridge import MOST_WAITING, Bridge
from wakeplan_adapters.log_run import run_on_log
from wakeplan_adapters.port_run import run_on_port
from wakeplan_adapters.transport import Port
from wakeplan_nodes.processes import free_endpoints


class Letters(Codec):
    """Each letter is a node's report; `!` is a fault, and `?` gives an impossible reading."""

    def __init__(self):
        super().__init__()
        self.opened_s = []

    def opened(self, now_s):
        self.opened_s.append(now_s)
        return ()

    def feed(self, now_s, data):
        for letter in data.decode():
            if letter == "!":
                raise KeyError("a fault")
            yield EnergyReport(node=letter, level=7.0 if letter == "?" else 0.5)

    def schedule(self, now_s, schedule):
        yield f"{schedule.node}:{schedule.version};".ljust(100).encode()


@contextmanager
def in_thread(work):
    stop = Event()
    thread = Thread(target=work, args=(stop,))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


class Bus:
    """Keeps the reports, greets and repeats health as the daemon does, and publishes `outbox`."""

    def __init__(self):
        self.endpoints = free_endpoints()
        self.nodes, self.outbox = [], []
        self.health = AdapterReport(name="nobody", healthy=False)

    def serve(self, stop):
        with (
            zmq.Context() as context,
            context.socket(zmq.SUB) as reports,
            context.socket(zmq.XPUB) as schedules,
        ):
            reports.subscribe(b"")
            schedules.linger = schedules.sndhwm = 0
            reports.bind(self.endpoints.reports)
            schedules.bind(self.endpoints.schedules)
            is_heard = False
            while not stop.is_set():
                for (subscription,) in waiting_messages(schedules, 10):
                    is_heard = True
                    if subscription == b"\x01status/":
                        schedules.send_multipart([b"status/", b""])
                while is_heard and self.outbox:
                    schedules.send_multipart(encode(self.outbox.pop(0)))
                reports.poll(10)
                for frames in waiting_messages(reports, 1000):
                    if isinstance(report := decode(frames), AdapterReport):
                        self.health = report
                        schedules.send_multipart(frames)
                    else:
                        self.nodes.append(report.node)


@pytest.fixture
def bus():
    bus = Bus()
    with in_thread(bus.serve):
        yield bus


@contextmanager
def running(codec, address, bus):
    with (
        Port(address, 9600) as port,
        Bridge("letters", bus.endpoints) as bridge,
        in_thread(lambda stop: run_on_port(codec, port, bridge, stop)),
    ):
        yield


@pytest.fixture
def mote(tmp_path, bus):
    cable = Cable(tmp_path / "tty")
    cable.plug()
    with running(Letters(), str(cable.path), bus):
        wait_for(lambda: bus.health.healthy)
        yield cable
    cable.unplug()


def schedule(node, version):
    return Schedule(node=node, version=version, via=(), interval_s=None, routes=())


def test_a_faulty_codec_is_counted_logged_once_and_carries_on(mote, bus, caplog):
    for count, data in enumerate([b"a!", b"b!", b"?c"], 1):
        mote.write(data)
        wait_for(lambda count=count: len(bus.nodes) == count)
    mote.unplug()
    wait_for(lambda: not bus.health.healthy)
    assert bus.nodes == ["a", "b", "c"]
    assert bus.health.counters == {
        "bytes_read": 6,
        "reports": 3,
        "codec_errors": 2,
        "dropped_invalid_reports": 1,
        "port_opens": 1,
        "port_losses": 1,
    }
    assert caplog.text.count("KeyError: 'a fault'") == 1


def test_the_newest_schedule_waits_for_the_port(mote, bus):
    mote.unplug()
    wait_for(lambda: not bus.health.healthy)
    bus.outbox += [schedule("a", 1), schedule("b", 2), schedule("a", 3)]
    wait_for(lambda: not bus.outbox)
    before = bus.health
    wait_for(lambda: bus.health is not before)
    mote.plug()
    wait_for(lambda: b"b:2;" in mote.read())
    assert mote.read().split() == [b"a:3;", b"b:2;"]


def test_a_burst_of_schedules_beyond_the_ports_buffer_loses_none(mote, bus):
    bus.outbox += [schedule(str(node), 1) for node in range(1200)]
    wait_for(lambda: b"1199:1;" in mote.read())
    assert mote.read().split() == [b"%d:1;" % node for node in range(1200)]


def test_a_server_that_hangs_up_at_once_is_backed_off_from(bus, monkeypatch):
    # pyserial pauses on closing a socket, which would hide our own pauses.
    monkeypatch.setattr("serial.urlhandler.protocol_socket.time", type("", (), {"sleep": id}))
    codec = Letters()
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        running(codec, f"socket://127.0.0.1:{server.getsockname()[1]}", bus),
    ):
        for _ in range(3):
            server.accept()[0].close()
        wait_for(lambda: len(codec.opened_s) == 4)
    for (before_s, after_s), least_s in zip(pairwise(codec.opened_s), (0.1, 0.2, 0.4), strict=True):
        assert after_s - before_s >= least_s


def test_a_late_daemon_gets_the_newest_reports_and_a_count_of_the_rest():
    bus = Bus()
    counters = {"Bad name": 1, "below": -1, **{f"c{i}": i for i in range(99)}}
    with Bridge("late", bus.endpoints) as bridge:
        for node in range(MOST_WAITING + 5):
            bridge.send(AppliedReport(node=str(node)))
        with in_thread(bus.serve):
            wait_for(lambda: bridge.report_health(True, counters) or bus.health.healthy)
    assert bus.nodes == [str(node + 5) for node in range(MOST_WAITING)]
    assert bus.health.counters["dropped_reports"] == 5
    assert len(bus.health.counters) == 64


def test_reports_wait_through_a_restart():
    bus = Bus()
    with Bridge("patient", bus.endpoints) as bridge:
        with in_thread(bus.serve):
            wait_for(lambda: bridge.receive(0) or bridge.meetings == 1)
        # A report sent before ZeroMQ has seen the hang-up is in flight, and lost.
        time.sleep(0.5)
        bridge.send(AppliedReport(node="meanwhile"))
        with in_thread(bus.serve):
            wait_for(lambda: bridge.receive(0) or (bridge.meetings == 2 and bus.nodes))
    assert bus.nodes == ["meanwhile"]


def test_a_cut_off_log_is_delivered_as_far_as_it_goes(tmp_path, bus):
    path, shown = tmp_path / "log", []
    path.write_bytes(gzip.compress(b"ab?c!")[:-4])
    with Bridge("log", bus.endpoints) as bridge, pytest.raises(InputError, match="cut off"):
        run_on_log(Letters(), str(path), bridge, shown.append)
    assert bus.nodes == ["a", "b", "c"]
    assert shown == [f"{path}: 3 reports from 5 bytes; codec_errors=1 dropped_invalid_reports=1"]


def test_a_log_with_no_daemon_fails(tmp_path, monkeypatch):
    monkeypatch.setattr("wakeplan_adapters.bridge._DAEMON_IS_LATE_S", 0)
    monkeypatch.setattr("wakeplan_adapters.bridge._PATIENCE_S", 0.1)
    (tmp_path / "log").write_text("a")
    with (
        Bridge("log", Bus().endpoints) as bridge,
        pytest.raises(WakeplanError, match="wakeplan run"),
    ):
        run_on_log(Letters(), str(tmp_path / "log"), bridge, pytest.fail)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ([], "give --port DEVICE, or --log FILE"),
        (["--port=absent", "--log=empty"], "not both"),
        (["--port=absent"], "cannot open absent: there is no such device"),
        (["--log=absent"], "absent: cannot read"),
        (["--log=empty"], "empty: 0 reports from 0 bytes"),
        (["--log=empty", "--name="], "--name"),
    ],
)
def test_bad_flags_get_one_message(tmp_path, monkeypatch, flags, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").touch()
    endpoints = free_endpoints()
    command = serial_adapter(baud=9600)(lambda: Letters())
    addresses = f"--reports={endpoints.reports}", f"--schedules={endpoints.schedules}"
    error = CliRunner().invoke(command, [*flags, *addresses]).exception
    assert isinstance(error, InputError) and complaint in str(error)
