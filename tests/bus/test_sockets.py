import socket
from contextlib import closing

import pytest
import zmq

from wakeplan.bus.sockets import bind, connect, new_socket
from wakeplan.errors import WakeplanError


@pytest.fixture
def new(monkeypatch, tmp_path):
    # A socket's path is limited to about a hundred bytes, so the tests use relative ones.
    monkeypatch.chdir(tmp_path)
    context, made = zmq.Context(), []
    yield lambda kind: made.append(new_socket(context, kind)) or made[-1]
    context.destroy(linger=0)


def test_an_ipc_address_in_use_stays_with_its_owner(new):
    owner, client = new(zmq.PULL), new(zmq.PUSH)
    bind(owner, "ipc://bus", "--reports")
    with pytest.raises(WakeplanError, match=r"ipc://bus: .*in use.*--reports"):
        bind(new(zmq.PULL), "ipc://bus", "--reports")
    connect(client, "ipc://bus")
    client.send(b"hello")
    assert owner.poll(30_000)


def test_a_file_at_an_ipc_address_is_kept(new, tmp_path):
    (tmp_path / "notes").write_text("precious")
    with pytest.raises(WakeplanError, match=r"ipc://notes: .*no socket.*--reports"):
        bind(new(zmq.PULL), "ipc://notes", "--reports")
    assert (tmp_path / "notes").read_text() == "precious"


def test_the_socket_that_a_killed_daemon_left_is_taken_over(new):
    with closing(socket.socket(socket.AF_UNIX)) as killed:
        killed.bind("bus")
    heir, client = new(zmq.PULL), new(zmq.PUSH)
    bind(heir, "ipc://bus", "--reports")
    connect(client, "ipc://bus")
    client.send(b"hello")
    assert heir.poll(30_000)
