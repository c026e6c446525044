"""The daemon's end of the bus: three bound sockets."""

from collections.abc import Callable, Iterator, Sequence

import zmq

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.messages import Message
from wakeplan.bus.sockets import Context, bind, new_socket, poll_ms, waiting_messages
from wakeplan.bus.wire import MAX_FRAME_BYTES, encode
from wakeplan.errors import WakeplanError

# A flood on one socket must leave the loop time for the others.
_REPORTS_PER_TURN = 1000
_REQUESTS_PER_TURN = 10
_SUBSCRIPTIONS_PER_TURN = 10_000
# Past this ZeroMQ cuts the peer off unseen. Well above our own limit, so that a breach is counted.
_HARD_FRAME_BYTES = 8 * MAX_FRAME_BYTES
_FLUSH_ON_CLOSE_MS = 500
_SUBSCRIBE, _UNSUBSCRIBE = b"\x01", b"\x00"


class BusServer:
    def __init__(self, endpoints: Endpoints) -> None:
        self._context: Context = zmq.Context()
        self._reports = new_socket(self._context, zmq.SUB)
        # Everything, so that a misspelt topic is counted and logged, not filtered out unseen.
        self._reports.subscribe(b"")
        self._schedules = new_socket(self._context, zmq.XPUB)
        self._schedules.xpub_verbose = 1
        self._services = new_socket(self._context, zmq.ROUTER)
        self._poller = zmq.Poller()
        self._prefixes: set[bytes] = set()
        try:
            for socket, address, flag in (
                (self._reports, endpoints.reports, "--reports"),
                (self._schedules, endpoints.schedules, "--schedules"),
                (self._services, endpoints.services, "--services"),
            ):
                socket.maxmsgsize = _HARD_FRAME_BYTES
                bind(socket, address, flag)
                self._poller.register(socket, zmq.POLLIN)
        except WakeplanError:
            self.close()
            raise

    def close(self) -> None:
        self._schedules.close(linger=_FLUSH_ON_CLOSE_MS)
        self._context.destroy(linger=0)

    def also_wake_for(self, descriptor: int) -> None:
        self._poller.register(descriptor, zmq.POLLIN)

    def wait(self, timeout_s: float) -> None:
        self._poller.poll(poll_ms(timeout_s))

    def reports(self) -> Iterator[list[bytes]]:
        return waiting_messages(self._reports, _REPORTS_PER_TURN)

    def new_subscriptions(self) -> tuple[bytes, ...]:
        """The prefixes that peers have subscribed to since the last call."""
        new = set()
        for notice, *_ in waiting_messages(self._schedules, _SUBSCRIPTIONS_PER_TURN):
            change, prefix = notice[:1], notice[1:]
            if change == _SUBSCRIBE:
                new.add(prefix)
                self._prefixes.add(prefix)
            elif change == _UNSUBSCRIBE:
                self._prefixes.discard(prefix)
        return tuple(new)

    def has_subscriber(self, topic: bytes) -> bool:
        return any(topic[:length] in self._prefixes for length in range(len(topic) + 1))

    def publish(self, message: Message) -> None:
        self.publish_frames(encode(message))

    def publish_frames(self, frames: Sequence[bytes]) -> None:
        self._schedules.send(frames[0], zmq.SNDMORE)
        self._schedules.send(frames[1])

    def answer_requests(self, answer: Callable[[list[bytes]], list[bytes]]) -> None:
        """`answer` turns a request into its reply, both with the frames that lead back."""
        for frames in waiting_messages(self._services, _REQUESTS_PER_TURN):
            self._services.send_multipart(answer(frames))
