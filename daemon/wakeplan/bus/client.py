"""The far end of the bus, for fleets, adapters and operators' commands."""

import logging
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from time import monotonic
from types import MappingProxyType
from typing import Any, Self

import zmq

from wakeplan.bus.connection import CHECK_FOR_REFUSAL_S, Connection, no_daemon, wait_until
from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.messages import AdapterReport, Message, NodeReport, Schedule
from wakeplan.bus.requests import decode_reply, encode_request
from wakeplan.bus.sockets import (
    QUEUE_MESSAGES,
    Context,
    new_socket,
    poll_ms,
    waiting_messages,
)
from wakeplan.bus.tap import Tap
from wakeplan.bus.topics import SCHEDULE, STATUS
from wakeplan.bus.wire import BadMessage, decode, encode
from wakeplan.errors import WakeplanError

_FLUSH_ON_CLOSE_MS = 2000

_log = logging.getLogger(__name__)


class MeshClient:
    """Sends reports and receives schedules, from one thread.

    While the daemon restarts, reports queue here; once it is back, it sends every schedule again.
    Only what was in flight as it stopped is lost. Once the daemon refuses our key, every method
    raises WakeplanError.
    """

    def __init__(self, endpoints: Endpoints, *, send_timeout_s: float = 60.0) -> None:
        self._endpoints = endpoints
        self._send_timeout_s = send_timeout_s
        context: Context = zmq.Context()
        # Unlike PUB, XPUB shows the daemon's subscription and can wait when its queue is full.
        self._reports = new_socket(context, zmq.XPUB)
        self._reports.xpub_nodrop = 1
        # Shows the subscription of a restarted daemon too.
        self._reports.xpub_verbose = 1
        self._reports.sndtimeo = poll_ms(send_timeout_s)
        self._subscriptions = 0
        self._check_due_s = 0.0
        with ExitStack() as opened:
            opened.callback(context.destroy, linger=0)
            opened.callback(self._reports.close, linger=_FLUSH_ON_CLOSE_MS)
            connection = Connection(self._reports, endpoints.reports, endpoints)
            opened.callback(connection.handshakes.close)
            self._tap = opened.enter_context(closing(Tap(endpoints, [SCHEDULE.prefix])))
            self._connections = [connection, self._tap.connection]
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Gives queued reports a moment to leave."""
        self._opened.close()

    def wait_ready(self, timeout_s: float) -> bool:
        """Whether a daemon has subscribed to our reports and answered on the schedules socket."""
        until_s = monotonic() + timeout_s
        return self._wait_subscribed(timeout_s) and self._tap.wait_ready(until_s - monotonic())

    def require_ready(self) -> None:
        """As `wait_ready`, but raises WakeplanError, naming the address that does not answer."""
        if not self._wait_subscribed(self._send_timeout_s):
            raise no_daemon(self._endpoints.reports, "--reports", self._send_timeout_s)
        if not self._tap.wait_ready(self._send_timeout_s):
            raise no_daemon(self._endpoints.schedules, "--schedules", self._send_timeout_s)

    def send(self, message: Message) -> None:
        """Queues `message`. If no daemon takes it or makes room in time, raises WakeplanError."""
        self._check_now_and_then()
        if self._wait_subscribed(self._send_timeout_s):
            with suppress(zmq.Again):
                self._reports.send_multipart(encode(message))
                return
        self._check_now_and_then()
        raise no_daemon(self._endpoints.reports, "--reports", self._send_timeout_s)

    def offer(self, message: Message) -> bool:
        """Queues `message` if a daemon has subscribed and there is room. Never waits."""
        self._check_now_and_then()
        if self._wait_subscribed(0):
            with suppress(zmq.Again):
                self._reports.send_multipart(encode(message), zmq.NOBLOCK)
                return True
        return False

    def send_confirmed(self, report: NodeReport | AdapterReport) -> None:
        """Waits for the daemon to repeat `report`, and so to have taken all that went before it.

        Schedules that arrive meanwhile are thrown away.
        """
        timeout_s, (topic, body) = self._send_timeout_s, encode(report)
        self.require_ready()
        with self._tap.subscribed(topic, STATUS.prefix):
            # The daemon answers the second subscription at once, and by then it has the first.
            if not self._tap.hears(STATUS.prefix, None, timeout_s):
                raise no_daemon(self._endpoints.schedules, "--schedules", timeout_s)
            self.send(report)
            if not self._tap.hears(topic, body, timeout_s):
                raise WakeplanError(
                    f"the daemon did not accept the report within {timeout_s:g} s. It drops a "
                    "`seq` that it has seen; its log and wakeplan_reports_rejected_total say why"
                )

    def subscriptions(self) -> int:
        """How often a daemon has subscribed to our reports. It rises when the daemon restarts."""
        for frames in waiting_messages(self._reports, QUEUE_MESSAGES):
            self._subscriptions += frames[0].startswith(b"\x01")
        return self._subscriptions

    def receive(self, timeout_s: float) -> list[Schedule]:
        """The schedules that have arrived, after waiting up to `timeout_s` for the first."""
        self._check_now_and_then()
        schedules = []
        for frames in self._tap.receive(timeout_s, QUEUE_MESSAGES):
            try:
                message = decode(frames)
            except BadMessage as error:
                _log.warning("dropped a schedule: %s", error)
                continue
            if isinstance(message, Schedule):
                schedules.append(message)
        return schedules

    def _wait_subscribed(self, timeout_s: float) -> bool:
        return self._subscriptions > 0 or wait_until(
            lambda ms: self._reports.poll(ms) and self.subscriptions(), self._connections, timeout_s
        )

    def _check_now_and_then(self) -> None:
        if monotonic() >= self._check_due_s:
            for connection in self._connections:
                connection.check()
            self._check_due_s = monotonic() + CHECK_FOR_REFUSAL_S


def call(
    endpoints: Endpoints,
    command: str,
    arguments: Mapping[str, Any] = MappingProxyType({}),
    timeout_s: float = 5.0,
) -> dict[str, Any]:
    """Asks the daemon once, on its services socket. Its refusal is raised as a WakeplanError."""
    context: Context = zmq.Context()
    with context, new_socket(context, zmq.REQ) as socket:
        connection = Connection(socket, endpoints.services, endpoints)
        until_s = monotonic() + timeout_s
        try:
            # A refusal, or a socket of another kind at that address, leaves REQ nowhere to send.
            if wait_until(lambda ms: socket.poll(ms, zmq.POLLOUT), [connection], timeout_s):
                with suppress(zmq.Again):
                    socket.send_multipart(encode_request(command, arguments), zmq.NOBLOCK)
                if wait_until(socket.poll, [connection], until_s - monotonic()):
                    return decode_reply(socket.recv_multipart())
            raise no_daemon(endpoints.services, "--services", timeout_s)
        except BadMessage as error:
            raise WakeplanError(f"{endpoints.services} is not a wakeplan daemon: {error}") from None
        finally:
            connection.handshakes.close()
