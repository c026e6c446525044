import errno
import gzip
import os
import random
import socket
from types import SimpleNamespace

import pytest

from tests.adapters.terminal import Cable
from tests.service.rig import wait_for
from wakeplan.errors import InputError
from wakeplan_adapters import transport
from wakeplan_adapters.saved_log import log_chunks
from wakeplan_adapters.transport import MOST_UNSENT_BYTES, Port, PortLost


@pytest.fixture
def cable(tmp_path):
    cable = Cable(tmp_path / "tty")
    cable.plug()
    yield cable
    cable.unplug()


def read(port, length):
    data = bytearray()
    wait_for(lambda: data.extend(port.exchange(0.01)) or len(data) >= length)
    return data


def refusal(address):
    with pytest.raises(InputError) as caught:
        Port(str(address), 9600).open()
    return str(caught.value)


def test_every_byte_passes_unchanged_both_ways(cable):
    data = bytes(range(256))
    with Port(str(cable.path), 115_200) as port:
        cable.write(data)
        assert port.write(data[::-1])
        assert read(port, 256) == data
        wait_for(lambda: cable.read() == data[::-1])


def test_an_unplugged_port_is_lost_and_opens_again(cable):
    with Port(str(cable.path), 115_200) as port:
        cable.unplug()
        with pytest.raises(PortLost):
            read(port, 1)
        port.close()
        assert not port.write(b"x")
        cable.plug()
        port.open()
        cable.write(b"back")
        assert read(port, 4) == b"back"


def test_a_mote_that_reads_nothing_blocks_nothing(cable):
    with Port(str(cable.path), 115_200) as port:
        taken = 0
        while port.write(b"x" * 1000):
            taken += 1000
            port.exchange(0)
        assert 0 < port.unsent_bytes <= MOST_UNSENT_BYTES
        cable.write(b"up")
        assert read(port, 2) == b"up"
        wait_for(lambda: port.exchange(0) or len(cable.read()) == taken)


def test_a_server_that_greets_at_once_is_heard_and_its_end_noticed(monkeypatch):
    host, server = socket.socketpair()
    server.sendall(b"U ")
    monkeypatch.setattr(socket, "create_connection", lambda *_, **__: host)
    with Port("socket://127.0.0.1:1", 9600) as port:
        assert read(port, 2) == b"U "
        server.close()
        with pytest.raises(PortLost, match="hung up"):
            read(port, 1)


def test_a_socket_is_refused_until_its_server_listens():
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        assert "Start the serial server" in refusal(url)
        server.listen()
        with Port(url, 9600) as port, server.accept()[0] as peer:
            port.write(b"down")
            peer.sendall(b"up")
            assert read(port, 2) == b"up"
            assert peer.recv(4) == b"down"


@pytest.mark.parametrize("url", ["socket://127.0.0.1", "socket://:1", "socket://[:1", "loop://"])
def test_a_bad_url_is_shown_the_right_form(url):
    assert "socket://HOST:PORT" in refusal(url)


def test_a_missing_port_lists_those_that_exist(tmp_path, monkeypatch):
    monkeypatch.setattr(transport, "comports", lambda: [SimpleNamespace(device="/dev/ttyACM3")])
    assert refusal(tmp_path / "absent").endswith("The serial ports here: /dev/ttyACM3")
    monkeypatch.setattr(transport, "comports", list)
    assert "check the cable" in refusal(tmp_path / "absent")


def test_a_forbidden_port_names_the_group(cable, monkeypatch):
    def forbid(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    # No file mode keeps root out.
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", forbid)
        assert "usermod -aG dialout" in refusal(cable.path)


def test_a_busy_port_a_file_and_a_folder_are_told_apart(cable, tmp_path):
    with Port(str(cable.path), 9600):
        assert "another program has it" in refusal(cable.path)
    (tmp_path / "saved").write_text("text")
    assert "--log" in refusal(tmp_path / "saved")
    assert "not a serial device" in refusal(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_text_log_reads_alike_however_it_was_saved(tmp_path, encoding, pack):
    text = "node 7 at 20 °C\r\n" * 1000
    (tmp_path / "log").write_bytes(pack(text.encode(encoding)))
    assert b"".join(log_chunks(str(tmp_path / "log"))) == text.encode()


@pytest.mark.parametrize("start", [b"", b"\xff\xfe", b"\x1f\x8b\x7e"])
def test_a_binary_log_is_not_taken_for_text_or_gzip(tmp_path, start):
    data = start + random.Random(1).randbytes(10_000)
    (tmp_path / "log").write_bytes(data)
    assert b"".join(log_chunks(str(tmp_path / "log"))) == data
