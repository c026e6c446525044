"""The far end of the bus, for fleets, adapters and operators' commands."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from time import monotonic
from types import MappingProxyType
from typing import Any, Self

import zmq

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.messages import Message, Schedule
from wakeplan.bus.requests import decode_reply, encode_request
from wakeplan.bus.sockets import (
    QUEUE_MESSAGES,
    Context,
    connect,
    new_socket,
    poll_ms,
    waiting_messages,
)
from wakeplan.bus.topics import SCHEDULE
from wakeplan.bus.wire import BadMessage, decode, encode
from wakeplan.errors import WakeplanError

_FLUSH_ON_CLOSE_MS = 2000

_log = logging.getLogger(__name__)


class MeshClient:
    """Sends reports and receives schedules, from one thread.

    While the daemon restarts, reports queue here; once it is back, it sends every schedule again.
    Only what was in flight as it stopped is lost.
    """

    def __init__(self, endpoints: Endpoints, *, send_timeout_s: float = 60.0) -> None:
        self._endpoints = endpoints
        self._send_timeout_s = send_timeout_s
        self._context: Context = zmq.Context()
        # Unlike PUB, XPUB shows the daemon's subscription and can wait when its queue is full.
        self._reports = new_socket(self._context, zmq.XPUB)
        self._reports.xpub_nodrop = 1
        self._reports.sndtimeo = poll_ms(send_timeout_s)
        self._schedules = new_socket(self._context, zmq.SUB)
        self._schedules.rcvhwm = QUEUE_MESSAGES
        self._schedules.subscribe(SCHEDULE.prefix)
        self._greetings = self._schedules.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED)
        self._subscribed = self._greeted = False
        try:
            connect(self._reports, endpoints.reports)
            connect(self._schedules, endpoints.schedules)
        except WakeplanError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Gives queued reports a moment to leave."""
        if not self._context.closed:
            self._schedules.disable_monitor()
            self._reports.close(linger=_FLUSH_ON_CLOSE_MS)
            self._context.destroy(linger=0)

    def wait_ready(self, timeout_s: float) -> bool:
        """Whether a daemon has subscribed to our reports and answered on the schedules socket."""
        until_s = monotonic() + timeout_s
        if self._wait_subscribed(timeout_s) and not self._greeted:
            self._greeted = bool(self._greetings.poll(poll_ms(until_s - monotonic())))
            if self._greeted:
                self._schedules.disable_monitor()
        return self._greeted

    def send(self, message: Message) -> None:
        """Queues `message`. If no daemon takes it or makes room in time, raises WakeplanError."""
        if self._wait_subscribed(self._send_timeout_s):
            with suppress(zmq.Again):
                self._reports.send_multipart(encode(message))
                return
        raise _no_daemon(self._endpoints.reports, "--reports", self._send_timeout_s)

    def receive(self, timeout_s: float) -> list[Schedule]:
        """The schedules that have arrived, after waiting up to `timeout_s` for the first."""
        schedules = []
        if self._schedules.poll(poll_ms(timeout_s)):
            for frames in waiting_messages(self._schedules, QUEUE_MESSAGES):
                try:
                    message = decode(frames)
                except BadMessage as error:
                    _log.warning("dropped a schedule: %s", error)
                    continue
                if isinstance(message, Schedule):
                    schedules.append(message)
        return schedules

    def _wait_subscribed(self, timeout_s: float) -> bool:
        if not self._subscribed:
            self._subscribed = bool(self._reports.poll(poll_ms(timeout_s)))
        return self._subscribed


def call(
    endpoints: Endpoints,
    command: str,
    arguments: Mapping[str, Any] = MappingProxyType({}),
    timeout_s: float = 5.0,
) -> dict[str, Any]:
    """Asks the daemon once, on its services socket. Its refusal is raised as a WakeplanError."""
    context: Context = zmq.Context()
    with context, new_socket(context, zmq.REQ) as socket:
        connect(socket, endpoints.services)
        # A socket of another kind at that address leaves REQ with nowhere to send.
        socket.sndtimeo = socket.rcvtimeo = poll_ms(timeout_s)
        try:
            socket.send_multipart(encode_request(command, arguments))
            return decode_reply(socket.recv_multipart())
        except zmq.Again:
            raise _no_daemon(endpoints.services, "--services", timeout_s) from None
        except BadMessage as error:
            raise WakeplanError(f"{endpoints.services} is not a wakeplan daemon: {error}") from None


def _no_daemon(address: str, flag: str, waited_s: float) -> WakeplanError:
    return WakeplanError(
        f"no daemon answered at {address} within {waited_s:g} s. "
        f"Start one with `wakeplan run`, or give its address with {flag}"
    )
