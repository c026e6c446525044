"""`wakeplan run`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.cli.config import blaming_config, config_option, values_by_key
from wakeplan.cli.endpoints import daemon_options, endpoint_options
from wakeplan.cli.options import link_margin_option, mesh_options, option, planning_options
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError, quoted
from wakeplan.model.network import MAX_ID_LENGTH, Network
from wakeplan.model.profiles import DEFAULT_PROFILE
from wakeplan.planning.options import PlanOptions

if TYPE_CHECKING:
    from wakeplan.service.configuration import Configuration

_ARGUMENTS = "wakeplan.arguments"
# The keys that a reload can change. Any other needs a restart.
_LIVE_KEYS = {
    *("gateway", "profile", "network", "period", "silence"),
    *("deadline", "confidence", "strategy", "intervals", "reach", "set", "seed", "time-limit"),
    *("link-margin", "battery", "observe-only"),
}


class _DaemonCommand(click.Command):
    """Runs the daemon on the `Configuration` that the callback gives.

    A reload parses the same command line again, so it keeps to every rule that a start does.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_ARGUMENTS] = tuple(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> None:
        from wakeplan.service.daemon import run_daemon
        from wakeplan.service.log import configure_log

        configure_log(ctx.params["log_level"], ctx.params["log_format"])
        run_daemon(super().invoke(ctx), lambda: self._reread(ctx.meta[_ARGUMENTS]))

    def _reread(self, arguments: tuple[str, ...]) -> "Configuration":
        try:
            with self.make_context(self.name, list(arguments)) as context:
                configuration: Configuration = super().invoke(context)
        except click.ClickException as error:
            raise InputError(error.format_message()) from None
        except OSError as error:
            raise InputError(str(error)) from None
        return configuration


@click.command(cls=_DaemonCommand)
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
@link_margin_option
@option(
    "--battery",
    default=ControlSettings().battery,
    metavar="CELLS",
    help="The cells in nodes that report volts, such as alkaline or 3xnimh.",
)
@option("--observe-only", is_flag=True, help="Listen and plan, but send no schedule.")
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
    battery: str,
    link_margin: float,
    observe_only: bool,
    **_log_options: str,
) -> "Configuration":
    """Run the daemon: hear the mesh, plan, and publish schedules."""
    from wakeplan.control.chemistry import chemistry_named
    from wakeplan.service.configuration import Configuration
    from wakeplan.service.store import default_state_dir

    _check(options, gateways)
    with blaming_config("battery"):
        chemistry_named(battery)
    site = _read_site(site_path, profile) if site_path else None
    settings = ControlSettings(
        options=options,
        gateways=gateways,
        profile=site.profile if site else profile or DEFAULT_PROFILE,
        site=site,
        period_s=period_s,
        silence_s=silence_s,
        battery=battery,
        link_margin=link_margin,
        observe_only=observe_only,
    )
    values = values_by_key() | {"network": site}
    return Configuration(
        settings=settings,
        endpoints=endpoints,
        state_dir=state_dir or default_state_dir(),
        sim_time=sim_time,
        live={key: value for key, value in values.items() if key in _LIVE_KEYS},
        fixed={key: value for key, value in values.items() if key not in _LIVE_KEYS},
    )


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
