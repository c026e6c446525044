"""Listens to what a daemon publishes, without decoding it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Self

import zmq

from wakeplan.bus.client import MeshClient, no_daemon, wait_until
from wakeplan.bus.credentials import Connection
from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.messages import Message
from wakeplan.bus.sockets import QUEUE_MESSAGES, Context, new_socket, waiting_messages
from wakeplan.bus.topics import STATUS
from wakeplan.bus.wire import encode
from wakeplan.errors import WakeplanError

# Small enough that a caller sees its deadline and its signals under a flood.
_BATCH_MESSAGES = 1000


class Tap:
    """Subscribes to `prefixes` on the schedules socket, and outlasts a restart of the daemon.

    Once the daemon refuses our key, waiting raises WakeplanError.
    """

    def __init__(self, endpoints: Endpoints, prefixes: Sequence[bytes]) -> None:
        self._context: Context = zmq.Context()
        self._socket = new_socket(self._context, zmq.SUB)
        self._socket.rcvhwm = QUEUE_MESSAGES
        for prefix in prefixes:
            self._socket.subscribe(prefix)
        try:
            self._connection = Connection(self._socket, endpoints.schedules, endpoints)
        except WakeplanError:
            self._context.destroy(linger=0)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._context.closed:
            self._connection.handshakes.close()
            self._context.destroy(linger=0)

    def wait_ready(self, timeout_s: float) -> bool:
        """Whether a daemon has answered. Our subscriptions reach it a moment later."""
        return wait_until(self._connection.is_made_within, [self._connection], timeout_s)

    def receive(self, timeout_s: float) -> list[tuple[bytes, bytes]]:
        """Topics and bodies that have arrived, after waiting up to `timeout_s` for the first."""
        if not wait_until(self._socket.poll, [self._connection], timeout_s):
            return []
        arrived = waiting_messages(self._socket, _BATCH_MESSAGES)
        return [(frames[0], frames[1]) for frames in arrived if len(frames) == 2]


@contextmanager
def listening(endpoints: Endpoints, prefixes: Sequence[bytes], timeout_s: float) -> Iterator[Tap]:
    """A tap that a daemon has answered. If none does in time, raises WakeplanError."""
    with Tap(endpoints, prefixes) as tap:
        if not tap.wait_ready(timeout_s):
            raise no_daemon(endpoints.schedules, "--schedules", timeout_s)
        yield tap


def send_confirmed(
    client: MeshClient, endpoints: Endpoints, report: Message, timeout_s: float
) -> None:
    """Sends `report` once. Unless the daemon repeats it as accepted, raises WakeplanError."""
    frame, body = encode(report)
    with listening(endpoints, [frame, STATUS.prefix], timeout_s) as tap:
        # The daemon answers a subscription with its status, and the other went ahead of that one.
        if not _hears(tap, STATUS.prefix, None, timeout_s):
            raise no_daemon(endpoints.schedules, "--schedules", timeout_s)
        client.send(report)
        if not _hears(tap, frame, body, timeout_s):
            raise WakeplanError(
                f"the daemon did not accept the report within {timeout_s:g} s. It drops a `seq` "
                "that it has seen; its log and wakeplan_reports_rejected_total give the reason"
            )


def _hears(tap: Tap, frame: bytes, body: bytes | None, timeout_s: float) -> bool:
    until_s = monotonic() + timeout_s
    while (left_s := until_s - monotonic()) > 0:
        if any(topic == frame and body in (None, heard) for topic, heard in tap.receive(left_s)):
            return True
    return False
