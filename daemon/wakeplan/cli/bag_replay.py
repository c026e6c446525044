"""`wakeplan bag replay`."""

from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import msgspec
from click.core import ParameterSource

from wakeplan.bus.messages import Schedule
from wakeplan.cli.bag_argument import bag_argument, warn_if_cut
from wakeplan.cli.control_options import check_settings, control_options
from wakeplan.cli.options import POSITIVE, json_option
from wakeplan.cli.output import duration, listed, print_json, print_table, printable
from wakeplan.cli.remote import warn
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError, WakeplanError

if TYPE_CHECKING:
    from wakeplan.control.events import Note

REPLAY_FORMAT = "wakeplan-replay/1"


@click.command()
@bag_argument
@control_options
@click.option(
    "--run-on",
    "run_on_s",
    type=POSITIVE,
    default=300.0,
    show_default=True,
    metavar="S",
    help="Go on this long after the bag's end, so that the last reports can take effect.",
)
@json_option
def replay(*, path: Path, settings: ControlSettings, run_on_s: float, as_json: bool) -> None:
    """Give a bag's reports to a new controller, in virtual time. Needs no daemon.

    An option that is not given is as the recorded daemon had it.
    """
    from wakeplan.formats.bag_file import BagReader
    from wakeplan.service.bags.operating import recorded_settings
    from wakeplan.service.bags.replay import Replay
    from wakeplan.service.bags.timeline import Timeline

    if settings.options.time_limit_s is not None:
        raise InputError("--time-limit would make each replay differ; leave it out")
    schedules: list[dict[str, Any]] = []
    log: list[dict[str, Any]] = []

    def observe(time_s: float, action: "Schedule | Note") -> None:
        dated = {"time_s": round(time_s, 6)}
        if isinstance(action, Schedule):
            schedules.append(dated | msgspec.to_builtins(action))
        elif action.level != "debug":
            log.append({**dated, "level": action.level, "event": action.event, **action.fields})
            if not as_json:
                details = " ".join(
                    f"{key}={value:.6g}" if isinstance(value, float) else f"{key}={value}"
                    for key, value in action.fields.items()
                )
                click.echo(printable(f"{time_s:9.1f} s  {action.event} {details}".rstrip()))

    timeline = Timeline(BagReader(path))
    run = Replay(timeline, lambda recorded: _overruled(recorded, settings), observe)
    warn_if_cut(timeline.bag)
    _warn_of_differences(recorded_settings(timeline))
    status = run.run(run_on_s)
    if as_json:
        # By way of msgspec, which writes an unlimited lifetime as null.
        whole = {"format": REPLAY_FORMAT, "schedules": schedules, "log": log, "status": status}
        print_json(msgspec.json.decode(msgspec.json.encode(whole)))
    else:
        print_table(_summary(status, len(schedules)))
    if not schedules:
        raise WakeplanError(
            f"{timeline.bag.name} led to no schedule. It must hold links reports, "
            "and a gateway's among them (or see --gateway)"
        )


for _parameter in replay.params:
    # Those with an environment variable are the daemon's, and their defaults come from the bag.
    if isinstance(_parameter, click.Option) and _parameter.envvar:
        _parameter.show_default = False
        _parameter.help = str(_parameter.help).partition("  [default")[0]
        _parameter.hidden = _parameter.name == "time_limit_s"


def _overruled(recorded: ControlSettings, typed: ControlSettings) -> ControlSettings:
    """The recorded settings, but for those that a flag or the environment gives."""
    context = click.get_current_context()
    given = {
        name
        for name in context.params
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT
    }
    if "site_path" in given:
        given |= {"site", "profile"}
    elif "profile" in given and recorded.site and recorded.profile != typed.profile:
        raise InputError("the recorded --network fixes the hardware; give --profile with --network")
    if "strategy" in given and typed.options.strategy != recorded.options.strategy:
        # The recorded --set were another strategy's.
        given.add("settings")

    def changes(source: Any) -> dict[str, Any]:
        return {f.name: getattr(source, f.name) for f in fields(source) if f.name in given}

    options = replace(recorded.options, **changes(typed.options), time_limit_s=None)
    settings = replace(recorded, **changes(typed), options=options, observe_only=False)
    check_settings(settings)
    return settings


def _warn_of_differences(recorded: ControlSettings | None) -> None:
    if recorded is None:
        warn("the bag does not hold the daemon's options; those not given have their defaults")
        return
    if recorded.options.time_limit_s is not None:
        warn("the daemon had a --time-limit; the replay searches with a fixed effort instead")
    if recorded.observe_only:
        warn("the daemon only observed; the replay shows what it would have sent")


def _summary(status: dict[str, Any], schedules: int) -> list[tuple[str, object]]:
    nodes = status["nodes"]
    behind = [
        node["id"]
        for node in nodes
        if node["state"] != "dead" and node["version_applied"] not in (None, node["version_sent"])
    ]
    states = ", ".join(f"{count} {state}" for state, count in status["states"].items() if count)
    return [
        ("strategy", status["strategy"] or "-"),
        ("schedules sent", schedules),
        ("nodes", states or "none"),
        ("rollout", status["rollout_stage"]),
        ("not confirmed by", listed(behind)),
        ("lifetime", duration(status["lifetime_s"])),
    ]
