"""The options that make the controller's settings, for the daemon and for the replay of a bag."""

from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any

import click

from wakeplan.cli.config import blaming_config
from wakeplan.cli.daemon_options import timing_options
from wakeplan.cli.options import Command, link_margin_option, mesh_options, option, planning_options
from wakeplan.control.settings import ControlSettings
from wakeplan.formats.schema import at, node_id
from wakeplan.model.network import Network
from wakeplan.model.profiles import DEFAULT_PROFILE


def control_options(command: Command) -> Command:
    """The command gets `settings`, a `ControlSettings` that `check_settings` has yet to pass."""

    @mesh_options
    @option(
        "--network",
        "site_path",
        type=click.Path(path_type=Path, readable=False),
        metavar="FILE",
        help="What reports cannot tell: the radio, and nodes' costs, caps and deadlines.",
    )
    @planning_options
    @link_margin_option
    @option(
        "--battery",
        default=ControlSettings().battery,
        metavar="CELLS",
        help="The cells in nodes that report volts, such as alkaline or 3xnimh.",
    )
    @timing_options
    @wraps(command)
    def with_settings(*, profile: str | None, site_path: Path | None, **others: Any) -> Any:
        site = _read_site(site_path, profile) if site_path else None
        names = ("options", "gateways", "period_s", "silence_s", "battery", "link_margin")
        settings = ControlSettings(
            profile=site.profile if site else profile or DEFAULT_PROFILE,
            site=site,
            **{name: others.pop(name) for name in names},
        )
        return command(settings=settings, **others)

    return with_settings


def check_settings(settings: ControlSettings) -> None:
    """Refuses now what would otherwise fail at every plan, with nobody watching."""
    from wakeplan.control.chemistry import chemistry_named
    from wakeplan.planning.planner import check_options

    with blaming_config("strategy"):
        check_options(replace(settings.options, settings={}))
    with blaming_config("settings"):
        check_options(settings.options)
    with blaming_config("battery"):
        chemistry_named(settings.battery)
    with blaming_config("gateways"):
        for gateway in settings.gateways:
            with at("gateway"):
                node_id(gateway)


def _read_site(path: Path, profile: str | None) -> Network:
    from wakeplan.formats.read import read_network

    with blaming_config("site_path"):
        return read_network(path, profile=profile)
