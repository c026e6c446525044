"""Where the daemon listens, and the keys that guard it."""

import re
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

from wakeplan.errors import InputError, quoted

_HOST_AND_PORT = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+|\*):([0-9]{1,5})", re.ASCII)
_LOOPBACK_FOR_WILDCARD = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


@dataclass(frozen=True, slots=True)
class Endpoints:
    """Three ZeroMQ addresses, tcp:// or ipc://, and HOST:PORT for HTTP.

    `key` is the file of this program's secret key. The daemon also needs `allowed_keys`, and a
    client `daemon_key`, unless its `key` is the daemon's own. Only paths are held, never a secret.
    """

    reports: str = "tcp://127.0.0.1:5550"
    schedules: str = "tcp://127.0.0.1:5551"
    services: str = "tcp://127.0.0.1:5552"
    http: str = "127.0.0.1:9550"
    key: Path | None = None
    daemon_key: Path | None = None
    allowed_keys: Path | None = None
    insecure: bool = False

    def __post_init__(self) -> None:
        for address in (self.reports, self.schedules, self.services):
            check_bus_address(address)
        host_and_port(self.http)

    @property
    def addresses(self) -> dict[str, str]:
        """By the names of their flags."""
        return {name: getattr(self, name) for name in ("reports", "schedules", "services", "http")}

    def check_safe_to_bind(self) -> None:
        if self.key and not self.allowed_keys:
            raise InputError("the daemon's --key needs --allowed-keys; see `wakeplan keys allow`")
        if self.allowed_keys and not self.key:
            raise InputError("--allowed-keys needs the daemon's --key; see `wakeplan keys make`")
        for name, address in self.addresses.items():
            if name != "http" and not (self.key or self.insecure or _is_local(address)):
                raise InputError(
                    f"--{name} {address} is not loopback, and whoever reaches it could steer the "
                    "mesh. Give --key and --allowed-keys (see `wakeplan keys`), "
                    "or --insecure to let everyone in"
                )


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


def _is_local(address: str) -> bool:
    if address.startswith("ipc://"):
        return True
    host, _ = host_and_port(address.removeprefix("tcp://"))
    try:
        return host == "localhost" or ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def _split(address: str) -> tuple[str, int] | None:
    match = _HOST_AND_PORT.fullmatch(address)
    return (match[1], int(match[2])) if match and 0 < int(match[2]) < 2**16 else None
