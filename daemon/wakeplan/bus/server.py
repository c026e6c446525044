"""The daemon's end of the bus: three bound sockets."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from time import monotonic

import zmq

from wakeplan.bus.allowance import REPORT_RATE, REQUEST_RATE, SUBSCRIPTION_RATE, Rate
from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.gate import Gate, Refusal
from wakeplan.bus.inlet import Inlet
from wakeplan.bus.messages import Message
from wakeplan.bus.requests import encode_error, split_envelope
from wakeplan.bus.sockets import SEND_MORE, Context, new_socket, poll_ms
from wakeplan.bus.topics import REPORT_PREFIX
from wakeplan.bus.wire import MAX_FRAME_BYTES, encode
from wakeplan.errors import WakeplanError

# Past this ZeroMQ cuts the peer off unseen. Well above our own limit, so that a breach is counted.
_HARD_FRAME_BYTES = 8 * MAX_FRAME_BYTES
# Above the longest topic. ZeroMQ spends a node of a tree on each byte of a subscription.
_SUBSCRIPTION_BYTES = 4096
_FLUSH_ON_CLOSE_MS = 500
_REBIND_AFTER_S = 0.02
_SUBSCRIBE, _UNSUBSCRIBE = b"\x01", b"\x00"
# It shows only what a reporter may also read on the schedules socket.
_REPORTER_COMMANDS = (b"status/", b"status")


class BusServer:
    """Handshakes with keys, and revocations, go ahead only while its owner calls `wait`."""

    def __init__(self, endpoints: Endpoints) -> None:
        endpoints.check_safe_to_bind()
        self._context: Context = zmq.Context()
        self._reports = self._inlet(zmq.SUB, "reports", endpoints.reports, REPORT_RATE)
        # Everything, so that a misspelt topic is counted and logged, not filtered out unseen.
        self._reports.socket.subscribe(b"")
        self._schedules = self._inlet(zmq.XPUB, "schedules", endpoints.schedules, SUBSCRIPTION_RATE)
        self._schedules.socket.xpub_verbose = 1
        self._schedules.socket.maxmsgsize = _SUBSCRIPTION_BYTES
        self._services = self._inlet(zmq.ROUTER, "services", endpoints.services, REQUEST_RATE)
        self._inlets = self._reports, self._schedules, self._services
        self._poller = zmq.Poller()
        self._prefixes: set[bytes] = set()
        self._has_echo_listener: bool | None = None
        self._gate: Gate | None = None
        self._must_rebind = False
        try:
            if endpoints.key and endpoints.allowed_keys:
                self._gate = Gate(self._context, endpoints.key, endpoints.allowed_keys)
                for inlet in self._inlets:
                    self._gate.guard(inlet.socket, inlet.name)
                for socket in self._gate.sockets():
                    self._poller.register(socket, zmq.POLLIN)
            for inlet in self._inlets:
                inlet.bind()
        except WakeplanError:
            self.close()
            raise

    def close(self) -> None:
        if self._gate:
            self._gate.close()
        self._schedules.socket.close(linger=_FLUSH_ON_CLOSE_MS)
        self._context.destroy(linger=0)

    def also_wake_for(self, descriptor: int) -> None:
        self._poller.register(descriptor, zmq.POLLIN)

    def wait(self, timeout_s: float) -> None:
        for inlet in self._inlets:
            pause_s = inlet.allowance.wait_s(monotonic())
            self._poller.register(inlet.socket, 0 if pause_s else zmq.POLLIN)
            timeout_s = min(timeout_s, pause_s or timeout_s)
        if self._gate:
            timeout_s = min(timeout_s, self._gate.wait_s())
        if self._must_rebind:
            timeout_s = min(timeout_s, _REBIND_AFTER_S)
        self._poller.poll(poll_ms(timeout_s))
        if self._gate:
            self._gate.attend()
            self._drop_revoked_subscribers(self._gate)

    def throttled(self) -> list[str]:
        """The sockets that have used up their rate, and are not being read."""
        return [inlet.name for inlet in self._inlets if inlet.allowance.wait_s(monotonic())]

    def take_refusals(self) -> list[Refusal]:
        if self._gate is None:
            return []
        refusals, self._gate.refusals = self._gate.refusals, []
        return refusals

    def reports(self) -> Iterator[list[bytes]]:
        return self._allowed_reports(self._gate) if self._gate else self._reports.messages()

    def new_subscriptions(self) -> tuple[bytes, ...]:
        """The prefixes that peers have subscribed to since the last call."""
        new = set()
        for notice, *_ in self._schedules.messages():
            change, prefix = notice[:1], notice[1:]
            if change == _SUBSCRIBE:
                new.add(prefix)
                self._prefixes.add(prefix)
            elif change == _UNSUBSCRIBE:
                self._prefixes.discard(prefix)
            self._has_echo_listener = None
        return tuple(new)

    def has_subscriber(self, topic: bytes) -> bool:
        return any(topic[:length] in self._prefixes for length in range(len(topic) + 1))

    def publish(self, message: Message) -> None:
        self.publish_frames(encode(message))

    def echo(self, frames: Sequence[bytes]) -> None:
        """Repeats an accepted report. Usually no one listens, and then it costs nothing."""
        if self._has_echo_listener is None:
            starts = (prefix[: len(REPORT_PREFIX)] for prefix in self._prefixes)
            self._has_echo_listener = any(map(REPORT_PREFIX.startswith, starts))
        if self._has_echo_listener:
            self.publish_frames(frames)

    def publish_frames(self, frames: Sequence[bytes]) -> None:
        self._schedules.socket.send(frames[0], SEND_MORE)
        self._schedules.socket.send(frames[1])

    def answer_requests(self, answer: Callable[[list[bytes]], list[bytes]]) -> None:
        """`answer` turns a request into its reply, both with the frames that lead back."""
        reply = self._services.socket.send_multipart
        if self._gate is None:
            for frames in self._services.messages():
                reply(answer(frames))
        else:
            for key, frames in self._services.signed_messages():
                reply(self._denial(self._gate, key, frames) or answer(frames))

    def _inlet(self, kind: int, name: str, address: str, rate: Rate) -> Inlet:
        socket = new_socket(self._context, kind)
        socket.maxmsgsize = _HARD_FRAME_BYTES
        return Inlet(socket, name, address, rate)

    def _allowed_reports(self, gate: Gate) -> Iterator[list[bytes]]:
        for key, frames in self._reports.signed_messages():
            if key in gate.roles:
                yield frames
            else:
                gate.refusals.append(Refusal("revoked_key", self._reports.name, key))

    def _denial(self, gate: Gate, key: str, frames: list[bytes]) -> list[bytes] | None:
        """The reply to a request that this key may not make."""
        way_back, request = split_envelope(frames)
        role = gate.roles.get(key)
        if role == "operator" or (role and request and request[0] in _REPORTER_COMMANDS):
            return None
        gate.refusals.append(Refusal("role" if role else "revoked_key", self._services.name, key))
        why = "this key has been revoked"
        if role:
            why = "this is a reporter's key, and the command needs an operator's"
        return way_back + encode_error(WakeplanError(why))

    def _drop_revoked_subscribers(self, gate: Gate) -> None:
        """ZeroMQ cannot drop one subscriber, so all go. The allowed return, and get the state."""
        schedules = self._schedules
        revoked = gate.take_revoked(schedules.name)
        gate.refusals += [Refusal("revoked_key", schedules.name, key) for key in revoked]
        if self._must_rebind:
            # The address is free only once ZeroMQ's own thread has closed it.
            with suppress(WakeplanError):
                schedules.bind()
                self._must_rebind = False
        elif revoked:
            schedules.socket.unbind(schedules.socket.getsockopt_string(zmq.LAST_ENDPOINT))
            self._must_rebind = True
