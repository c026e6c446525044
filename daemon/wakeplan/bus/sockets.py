"""ZeroMQ sockets with the settings that both ends of the bus need."""

import errno
import os
from collections.abc import Iterator
from math import ceil
from pathlib import Path
from socket import AF_UNIX
from socket import socket as system_socket

import zmq

from wakeplan.bus.endpoints import address_to_connect
from wakeplan.errors import InputError, WakeplanError

Context = zmq.Context[zmq.Socket[bytes]]
Socket = zmq.Socket[bytes]

# Holds a schedule for every node of the largest mesh, or a burst of as many reports.
QUEUE_MESSAGES = 120_000

# As plain numbers: pyzmq's enums cost more than the calls that they are passed to.
SEND_MORE, _NO_WAIT = int(zmq.SNDMORE), int(zmq.NOBLOCK)

_KEEPALIVE_S = 30
_LONGEST_POLL_S = 3600.0


def new_socket(context: Context, kind: int) -> Socket:
    socket = context.socket(kind)
    socket.linger = 0
    socket.sndhwm = QUEUE_MESSAGES
    # Finds a peer that lost power. ZeroMQ's own heartbeats would also drop one that is only slow.
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = _KEEPALIVE_S
    return socket


def connect(socket: Socket, address: str) -> None:
    socket.ipv6 = "[" in address
    try:
        socket.connect(address_to_connect(address))
    except zmq.ZMQError as error:
        raise InputError(f"cannot connect to {address}: {_cause(error)}") from None


def bind(socket: Socket, address: str, flag: str) -> None:
    if address.startswith("ipc://"):
        _check_vacant(address, flag)
    socket.ipv6 = "[" in address
    try:
        socket.bind(address.replace("tcp://localhost:", "tcp://127.0.0.1:"))
    except zmq.ZMQError as error:
        raise cannot_listen(flag, address, _cause(error)) from None


def cannot_listen(flag: str, address: str, cause: object) -> WakeplanError:
    return WakeplanError(
        f"cannot listen on {address}: {cause}. "
        f"Stop the program that has this address, or choose another with {flag}"
    )


def waiting_messages(socket: Socket, limit: int) -> Iterator[list[bytes]]:
    """Up to `limit` messages that have already arrived."""
    receive = socket.recv
    for _ in range(limit):
        try:
            # A Frame knows whether more follow, which is quicker than asking the socket.
            frame = receive(_NO_WAIT, False)
        except zmq.Again:
            return
        frames = [frame.bytes]
        while frame.more:
            frame = receive(_NO_WAIT, False)
            frames.append(frame.bytes)
        yield frames


def poll_ms(timeout_s: float) -> int:
    """A timeout as ZeroMQ takes it, to which a negative one would mean for ever."""
    return ceil(1000 * min(max(timeout_s, 0.0), _LONGEST_POLL_S))


def _check_vacant(address: str, flag: str) -> None:
    """ZeroMQ deletes whatever is at the path, be it a file or a running daemon's socket."""
    path = address.removeprefix("ipc://")
    if not os.path.exists(path):
        return
    if not Path(path).is_socket():
        raise InputError(
            f"cannot listen on {address}: what is there is no socket; choose another with {flag}"
        )
    with system_socket(AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            probe.connect(path)
        except BlockingIOError:
            pass  # its owner lives, and has a full backlog
        except OSError:
            return
    raise cannot_listen(flag, address, os.strerror(errno.EADDRINUSE))


def _cause(error: zmq.ZMQError) -> str:
    """The system's words alone: pyzmq's own message repeats the address."""
    return zmq.strerror(error.errno or 0)
