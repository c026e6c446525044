"""Listens to what a daemon publishes, without decoding it."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from time import monotonic

import zmq

from wakeplan.bus.connection import Connection, no_daemon, wait_until
from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.sockets import QUEUE_MESSAGES, Context, new_socket, waiting_messages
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
            self.connection = Connection(self._socket, endpoints.schedules, endpoints)
        except WakeplanError:
            self._context.destroy(linger=0)
            raise

    def close(self) -> None:
        self.connection.handshakes.close()
        self._context.destroy(linger=0)

    def wait_ready(self, timeout_s: float) -> bool:
        """Whether a daemon has answered. Our subscriptions reach it a moment later."""
        return wait_until(self.connection.is_made_within, [self.connection], timeout_s)

    def receive(self, timeout_s: float, limit: int = _BATCH_MESSAGES) -> list[tuple[bytes, bytes]]:
        """Topics and bodies that have arrived, after waiting up to `timeout_s` for the first."""
        if not wait_until(self._socket.poll, [self.connection], timeout_s):
            return []
        arrived = waiting_messages(self._socket, limit)
        return [(frames[0], frames[1]) for frames in arrived if len(frames) == 2]

    def hears(self, topic: bytes, body: bytes | None, timeout_s: float) -> bool:
        """Whether this body, or with None any, comes in time. All else is thrown away."""
        until_s = monotonic() + timeout_s
        while (left_s := until_s - monotonic()) > 0:
            if any(frame == topic and body in (None, got) for frame, got in self.receive(left_s)):
                return True
        return False

    @contextmanager
    def subscribed(self, *prefixes: bytes) -> Iterator[None]:
        for prefix in prefixes:
            self._socket.subscribe(prefix)
        try:
            yield
        finally:
            for prefix in prefixes:
                self._socket.unsubscribe(prefix)


@contextmanager
def listening(endpoints: Endpoints, prefixes: Sequence[bytes], timeout_s: float) -> Iterator[Tap]:
    """A tap that a daemon has answered. If none does in time, raises WakeplanError."""
    with closing(Tap(endpoints, prefixes)) as tap:
        if not tap.wait_ready(timeout_s):
            raise no_daemon(endpoints.schedules, "--schedules", timeout_s)
        yield tap
