"""How a socket's handshakes end. ZeroMQ tells this only to a monitor."""

from collections.abc import Iterator
from typing import Literal

import zmq
from zmq.utils.monitor import parse_monitor_message

from wakeplan.bus.sockets import Socket, waiting_messages

# "mismatch": one end has keys and the other has none. "broken": it ended with no reason given.
Outcome = Literal["done", "denied", "mismatch", "broken"]

FAILURES = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
ALL_OUTCOMES = FAILURES | zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_SUCCEEDED

_PER_TURN = 1000


class Handshakes:
    """Make it before `socket` binds or connects."""

    def __init__(self, socket: Socket, events: int) -> None:
        address = f"inproc://handshakes-{socket.underlying}"
        socket.monitor(address, events)
        self._watched = socket
        self.socket = socket.context.socket(zmq.PAIR)
        # A full queue here would stop ZeroMQ's I/O thread, and every socket with it.
        self.socket.rcvhwm = 0
        self.socket.connect(address)

    def close(self) -> None:
        self._watched.monitor(None, 0)
        self.socket.close(linger=0)

    def outcomes(self) -> Iterator[Outcome]:
        for frames in waiting_messages(self.socket, _PER_TURN):
            notice = parse_monitor_message(frames)
            if notice["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                yield "done"
            elif notice["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                yield "denied"
            elif notice["value"] == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
                yield "mismatch"
            else:
                yield "broken"
