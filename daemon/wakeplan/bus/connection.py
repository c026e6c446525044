"""A client's connection: its keys, waiting on it, and why a daemon would not have it."""

from collections.abc import Callable
from time import monotonic

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.handshakes import ALL_OUTCOMES, Handshakes, Outcome
from wakeplan.bus.keys import read_certificate, read_pair
from wakeplan.bus.sockets import Socket, connect, poll_ms
from wakeplan.errors import InputError, WakeplanError

CHECK_FOR_REFUSAL_S = 0.05

# A daemon that stops can break one handshake, but not this many in a row.
_BROKEN_IN_A_ROW = 5


class Connection:
    """Connects `socket` with the keys of `endpoints`, and follows its handshakes."""

    def __init__(self, socket: Socket, address: str, endpoints: Endpoints) -> None:
        if endpoints.key:
            public, secret = read_pair(endpoints.key)
            daemon = read_certificate(endpoints.daemon_key or endpoints.key).public
            socket.curve_publickey, socket.curve_secretkey = public.encode(), secret.encode()
            socket.curve_serverkey = daemon.encode()
        elif endpoints.daemon_key:
            raise InputError("--daemon-key needs --key, this client's own secret key")
        self._address, self._endpoints = address, endpoints
        self._broken = 0
        self._refusal: Outcome | None = None
        self.is_made = False
        self.handshakes = Handshakes(socket, ALL_OUTCOMES)
        try:
            connect(socket, address)
        except InputError:
            self.handshakes.close()
            raise

    def check(self) -> None:
        """Raises WakeplanError, with the likely cause, if the daemon has refused us."""
        for outcome in self.handshakes.outcomes():
            self._broken = self._broken + 1 if outcome == "broken" else 0
            if outcome == "done":
                self.is_made, self._refusal = True, None
            elif outcome != "broken" or self._broken >= _BROKEN_IN_A_ROW:
                self._refusal = outcome
        if self._refusal:
            raise WakeplanError(f"{self._address} refused this client: {self._likely_cause()}")

    def is_made_within(self, wait_ms: int) -> bool:
        if not self.is_made and self.handshakes.socket.poll(wait_ms):
            self.check()
        return self.is_made

    def _likely_cause(self) -> str:
        if self._refusal == "denied":
            return "its key is not allowed there, or was revoked. See `wakeplan keys allow`"
        if self._endpoints.key is None:
            cause = "the daemon seems to want keys; give --key and --daemon-key"
        elif self._refusal == "mismatch":
            cause = "the daemon runs without keys; leave out --key"
        else:
            cause = "--daemon-key seems not to be this daemon's public key"
        return cause + (", or check the address" if self._refusal == "broken" else "")


def wait_until(
    poll: Callable[[int], object], connections: list[Connection], timeout_s: float
) -> bool:
    """Whether `poll`, given milliseconds to wait, comes true in time. A refusal ends the wait."""
    until_s = monotonic() + timeout_s
    while not poll(poll_ms(min(until_s - monotonic(), CHECK_FOR_REFUSAL_S))):
        for connection in connections:
            connection.check()
        if monotonic() >= until_s:
            return False
    return True


def no_daemon(address: str, flag: str, waited_s: float) -> WakeplanError:
    return WakeplanError(
        f"no daemon answered at {address} within {waited_s:g} s. "
        f"Start one with `wakeplan run`, or give its address with {flag}"
    )
