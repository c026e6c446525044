"""Who gets in: the daemon's side of CURVE, with its answers to ZeroMQ's ZAP requests.

pyzmq's own authenticator needs a thread or asyncio, and cannot say which keys are connected.
"""

import logging
from dataclasses import dataclass
from math import inf
from pathlib import Path
from time import monotonic
from typing import Literal

import zmq
from zmq.utils import z85

from wakeplan.bus.allowed import Role, check_folder, read_allowed
from wakeplan.bus.handshakes import FAILURES, Handshakes
from wakeplan.bus.keys import read_pair
from wakeplan.bus.sockets import Context, Socket, waiting_messages

RefusalReason = Literal["handshake", "unknown_key", "revoked_key", "role"]

_REREAD_S = 1.0
_HANDSHAKES_PER_TURN = 100

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Refusal:
    """`key` is the client's public key, if it got as far as showing one."""

    reason: RefusalReason
    socket: str
    key: str | None = None


class Gate:
    def __init__(self, context: Context, key: Path, allowed_keys: Path) -> None:
        self._public, self._secret = read_pair(key)
        check_folder(allowed_keys)
        self._folder = allowed_keys
        self._requests = context.socket(zmq.REP)
        self._requests.bind("inproc://zeromq.zap.01")
        self._handshakes: dict[str, Handshakes] = {}
        self._admitted: dict[str, set[str]] = {}
        self._problems: list[str] = []
        self._reread_s = -inf
        self.roles: dict[str, Role] = {}
        self.refusals: list[Refusal] = []

    def close(self) -> None:
        for handshakes in self._handshakes.values():
            handshakes.close()

    def guard(self, socket: Socket, name: str) -> None:
        """Call it before `socket` binds."""
        socket.curve_secretkey = self._secret.encode()
        socket.curve_server = True
        socket.zap_domain = name.encode()
        self._handshakes[name] = Handshakes(socket, FAILURES)
        self._admitted[name] = set()

    def sockets(self) -> list[Socket]:
        """When one of these is readable, `attend` has work."""
        return [self._requests, *(each.socket for each in self._handshakes.values())]

    def wait_s(self) -> float:
        return self._reread_s - monotonic()

    def attend(self) -> None:
        if self.wait_s() <= 0 or self._requests.poll(0):
            self._reread()
        for request in waiting_messages(self._requests, _HANDSHAKES_PER_TURN):
            self._requests.send_multipart(self._verdict(request))
        for name, handshakes in self._handshakes.items():
            self.refusals += [Refusal("handshake", name) for _ in handshakes.outcomes()]

    def take_revoked(self, name: str) -> set[str]:
        """The keys that were let in on that socket, and have lost their place since last asked."""
        revoked = self._admitted[name] - self.roles.keys()
        self._admitted[name] -= revoked
        return revoked

    def _reread(self) -> None:
        keys, problems = read_allowed(self._folder)
        # A key with both roles has the lesser. Whoever has the daemon's secret is the daemon.
        self.roles = {key.public: key.role for key in reversed(keys)}
        self.roles[self._public] = "operator"
        for problem in problems:
            if problem not in self._problems:
                _log.warning("an allowed key is left out: %s", problem)
        self._problems, self._reread_s = problems, monotonic() + _REREAD_S

    def _verdict(self, request: list[bytes]) -> list[bytes]:
        version, number, domain, _address, _identity, mechanism, *credentials = request
        key = z85.encode(credentials[0]).decode() if mechanism == b"CURVE" else None
        if key is None or key not in self.roles:
            self.refusals.append(Refusal("unknown_key", domain.decode(), key))
            return [version, number, b"400", b"not an allowed key", b"", b""]
        self._admitted[domain.decode()].add(key)
        # ZeroMQ puts this user id on every message of the connection.
        return [version, number, b"200", b"OK", key.encode(), b""]
