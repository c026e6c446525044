"""`wakeplan run`."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.cli.config import blaming_config, config_option
from wakeplan.cli.endpoints import daemon_options, endpoint_options
from wakeplan.cli.options import mesh_options, option, planning_options
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError, quoted
from wakeplan.model.network import MAX_ID_LENGTH, Network
from wakeplan.model.profiles import DEFAULT_PROFILE
from wakeplan.planning.options import PlanOptions


@click.command()
@config_option
@mesh_options
@option(
    "--network",
    "site_path",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="What reports cannot tell: the radio, and nodes' costs, caps and deadlines.",
)
@planning_options
@endpoint_options
@daemon_options
@option("--sim-time", is_flag=True, help="Take the time from the topic clock/.")
@option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="info",
    help="The least that is logged.",
)
@option(
    "--log-format",
    type=click.Choice(["console", "json"]),
    default="console",
    help="The form of the log, on standard error.",
)
def run(
    *,
    gateways: tuple[str, ...],
    profile: str | None,
    site_path: Path | None,
    options: PlanOptions,
    endpoints: Endpoints,
    state_dir: Path | None,
    period_s: float,
    silence_s: float,
    sim_time: bool,
    log_level: str,
    log_format: Literal["console", "json"],
) -> None:
    """Run the daemon: hear the mesh, plan, and publish schedules."""
    from wakeplan.service.daemon import run_daemon
    from wakeplan.service.log import configure_log
    from wakeplan.service.store import default_state_dir

    configure_log(log_level, log_format)
    _check(options, gateways)
    site = _read_site(site_path, profile) if site_path else None
    settings = ControlSettings(
        options=options,
        gateways=gateways,
        profile=site.profile if site else profile or DEFAULT_PROFILE,
        site=site,
        period_s=period_s,
        silence_s=silence_s,
    )
    run_daemon(settings, endpoints, state_dir or default_state_dir(), sim_time=sim_time)


def _check(options: PlanOptions, gateways: tuple[str, ...]) -> None:
    """Refuses now what would otherwise fail at every plan, with nobody watching."""
    from wakeplan.planning.planner import check_options

    with blaming_config("strategy"):
        check_options(replace(options, settings={}))
    with blaming_config("settings"):
        check_options(options)
    with blaming_config("gateways"):
        for gateway in gateways:
            if not 0 < len(gateway) <= MAX_ID_LENGTH:
                raise InputError(
                    f"gateway {quoted(gateway)}: an id has 1 to {MAX_ID_LENGTH} characters"
                )


def _read_site(path: Path, profile: str | None) -> Network:
    from wakeplan.formats.read import read_network

    with blaming_config("site_path"):
        return read_network(path, profile=profile)
