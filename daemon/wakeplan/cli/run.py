"""`wakeplan run`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.cli.config import config_option, values_by_key
from wakeplan.cli.control_options import check_settings, control_options
from wakeplan.cli.daemon_options import state_option
from wakeplan.cli.endpoints import server_options
from wakeplan.cli.options import option
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError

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
@control_options
@option("--observe-only", is_flag=True, help="Listen and plan, but send no schedule.")
@server_options
@state_option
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
    settings: ControlSettings,
    observe_only: bool,
    endpoints: Endpoints,
    state_dir: Path | None,
    sim_time: bool,
    **_log_options: str,
) -> "Configuration":
    """Run the daemon: hear the mesh, plan, and publish schedules."""
    from wakeplan.bus.allowed import check_folder
    from wakeplan.bus.keys import read_pair
    from wakeplan.service.configuration import Configuration
    from wakeplan.service.store import default_state_dir

    check_settings(settings)
    # A reload leaves these as they are, but must not pass a file that the next start would refuse.
    endpoints.check_safe_to_bind()
    if endpoints.key and endpoints.allowed_keys:
        read_pair(endpoints.key)
        check_folder(endpoints.allowed_keys)
    values = values_by_key() | {"network": settings.site}
    return Configuration(
        settings=replace(settings, observe_only=observe_only),
        endpoints=endpoints,
        state_dir=state_dir or default_state_dir(),
        sim_time=sim_time,
        live={key: value for key, value in values.items() if key in _LIVE_KEYS},
        fixed={key: value for key, value in values.items() if key not in _LIVE_KEYS},
    )
