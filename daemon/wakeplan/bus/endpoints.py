"""Where the daemon listens."""

import re
from dataclasses import dataclass

from wakeplan.errors import InputError, quoted

_HOST_AND_PORT = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+|\*):([0-9]{1,5})", re.ASCII)
_LOOPBACK_FOR_WILDCARD = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


@dataclass(frozen=True, slots=True)
class Endpoints:
    """Three ZeroMQ addresses, tcp:// or ipc://, and HOST:PORT for HTTP."""

    reports: str = "tcp://127.0.0.1:5550"
    schedules: str = "tcp://127.0.0.1:5551"
    services: str = "tcp://127.0.0.1:5552"
    http: str = "127.0.0.1:9550"

    def __post_init__(self) -> None:
        for address in (self.reports, self.schedules, self.services):
            check_bus_address(address)
        host_and_port(self.http)


def check_bus_address(address: str) -> None:
    scheme, _, place = address.partition("://")
    if not ((scheme == "ipc" and place) or (scheme == "tcp" and _split(place))):
        raise InputError(f"{quoted(address)} is not tcp://HOST:PORT or ipc://PATH")


def host_and_port(address: str) -> tuple[str, int]:
    """The parts of HOST:PORT. An IPv6 host keeps its brackets."""
    parts = _split(address)
    if parts is None:
        raise InputError(f"{quoted(address)} is not HOST:PORT, with a port from 1 to 65535")
    return parts


def address_to_connect(address: str) -> str:
    """Where a client on this machine finds a socket that is bound at `address`."""
    if not address.startswith("tcp://"):
        return address
    host, port = host_and_port(address.removeprefix("tcp://"))
    return f"tcp://{_LOOPBACK_FOR_WILDCARD.get(host, host)}:{port}"


def _split(address: str) -> tuple[str, int] | None:
    match = _HOST_AND_PORT.fullmatch(address)
    return (match[1], int(match[2])) if match and 0 < int(match[2]) < 2**16 else None
