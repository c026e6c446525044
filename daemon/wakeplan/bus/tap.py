"""Listens to what a daemon publishes, without decoding it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from time import monotonic

import zmq

from wakeplan.bus.connection import Connection, no_daemon, wait_until
from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.sockets import QUEUE_MESSAGES, Context, new_socket, waiting_messages
from wakeplan.bus.topics import STATUS
from wakeplan.errors import WakeplanError

# Small enough that a caller sees its deadline and its signals under a flood.
_BATCH_MESSAGES = 1000
# A daemon publishes its status three times in this long.
_SILENCE_S = 15.0


class Tap:
    """Subscribes to `prefixes` on the schedules socket, and outlasts a restart of the daemon.

    Once the daemon refuses our key, waiting raises WakeplanError.
    """

    def __init__(self, endpoints: Endpoints, prefixes: Sequence[bytes]) -> None:
        self._context: Context = zmq.Context()
        self._socket = new_socket(self._context, zmq.SUB)
        self._socket.rcvhwm = QUEUE_MESSAGES
        for prefix in dict.fromkeys(prefixes):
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


class _WatchfulTap(Tap):
    """Also takes `status/`, by which it can tell a quiet mesh from a daemon that is gone."""

    def __init__(
        self, endpoints: Endpoints, prefixes: Sequence[bytes], warn: Callable[[str], None]
    ) -> None:
        super().__init__(endpoints, [*prefixes, STATUS.prefix])
        self._warn, self._is_silent = warn, False
        self._heard_s: float | None = None

    def receive(self, timeout_s: float, limit: int = _BATCH_MESSAGES) -> list[tuple[bytes, bytes]]:
        arrived, now_s = super().receive(timeout_s, limit), monotonic()
        silent_s = 0.0 if self._heard_s is None else now_s - self._heard_s
        if arrived:
            if self._is_silent:
                self._warn(f"the daemon is back after {silent_s:.0f} s")
            self._heard_s, self._is_silent = now_s, False
        elif silent_s > _SILENCE_S and not self._is_silent:
            self._is_silent = True
            self._warn(f"the daemon has been silent for {_SILENCE_S:g} s; it may have stopped")
        return arrived


@contextmanager
def listening(
    endpoints: Endpoints,
    prefixes: Sequence[bytes],
    timeout_s: float,
    warn: Callable[[str], None] | None = None,
) -> Iterator[Tap]:
    """A tap that a daemon has answered. If none does in time, raises WakeplanError.

    With `warn` it also brings `status/`, and says when the daemon falls silent and when it is back.
    """
    tap = _WatchfulTap(endpoints, prefixes, warn) if warn else Tap(endpoints, prefixes)
    with closing(tap):
        if not tap.wait_ready(timeout_s):
            raise no_daemon(endpoints.schedules, "--schedules", timeout_s)
        yield tap
