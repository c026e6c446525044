"""The options of the commands that run a daemon or talk to one."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from wakeplan.bus.endpoints import Endpoints, check_bus_address, host_and_port
from wakeplan.cli.options import POSITIVE, Command, Decorator, option, stacked
from wakeplan.errors import InputError

_ENDPOINTS = Endpoints()
_ADDRESSES: dict[str, tuple[Callable[[str], object], str]] = {
    "reports": (check_bus_address, "Where the daemon takes reports."),
    "schedules": (check_bus_address, "Where the daemon publishes schedules."),
    "services": (check_bus_address, "Where the daemon answers commands."),
    "http": (host_and_port, "Where the daemon serves the map, metrics and JSON."),
}


def _address_option(name: str, *, hidden: bool) -> Decorator:
    check, purpose = _ADDRESSES[name]

    def checked(address: str) -> str:
        try:
            check(address)
        except InputError as error:
            raise click.BadParameter(f"{error}.") from None
        return address

    default = getattr(_ENDPOINTS, name)
    return option(
        f"--{name}", type=checked, default=default, metavar="ADDRESS", help=purpose, hidden=hidden
    )


def _path_option(flag: str, metavar: str, purpose: str) -> Decorator:
    kind = click.Path(path_type=Path, readable=False)
    return option(flag, type=kind, metavar=metavar, help=purpose)


_ACCESS_OPTIONS = {
    "key": _path_option("--key", "FILE", "This program's secret key, from `wakeplan keys make`."),
    "daemon_key": _path_option("--daemon-key", "FILE", "The daemon's public key."),
    "allowed_keys": _path_option("--allowed-keys", "DIR", "The keys that the daemon lets in."),
    "insecure": option(
        "--insecure", is_flag=True, help="Let the daemon listen beyond loopback with no keys."
    ),
}


def _options_for(*used: str) -> Decorator:
    """Adds an option for each of these fields of `Endpoints`; the command gets `endpoints`.

    The other addresses are accepted unseen, so that a script can give all commands the same flags.
    """
    options = {name: _address_option(name, hidden=name not in used) for name in _ADDRESSES}
    options |= {name: each for name, each in _ACCESS_OPTIONS.items() if name in used}

    def decorate(command: Command) -> Command:
        @stacked(*options.values())
        @wraps(command)
        def with_endpoints(**given: Any) -> Any:
            endpoints = Endpoints(**{name: given.pop(name) for name in options})
            return command(endpoints=endpoints, **given)

        return with_endpoints

    return decorate


server_options = _options_for(*_ADDRESSES, "key", "allowed_keys", "insecure")
caller_options = _options_for("services", "key", "daemon_key")
listener_options = _options_for("schedules", "key", "daemon_key")
reporter_options = _options_for("reports", "schedules", "key", "daemon_key")


def patience_option(default_s: float) -> Decorator:
    """Gives the command `timeout_s`."""
    return click.option(
        "--timeout",
        "timeout_s",
        type=POSITIVE,
        default=default_s,
        show_default=True,
        metavar="S",
        help="How long to wait for the daemon.",
    )
