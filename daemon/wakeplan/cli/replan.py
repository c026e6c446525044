"""`wakeplan replan`."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from math import inf
from typing import Any

import click
from click.core import ParameterSource

from wakeplan.cli.options import json_option, planning_options
from wakeplan.cli.output import (
    duration,
    listed,
    print_first_rows,
    print_json,
    print_table,
    progress_bar,
)
from wakeplan.cli.remote import Ask, remote_options, warn_unless_steering
from wakeplan.errors import InputError
from wakeplan.planning.options import PlanOptions


@click.command()
@click.option("--dry-run", is_flag=True, help="Show what would change, and change nothing.")
@json_option
@planning_options
@remote_options
def replan(ask: Ask, options: PlanOptions, dry_run: bool, as_json: bool) -> None:
    """Ask a running daemon for a new plan, or see what one would change.

    The planning options are for a dry run. Those that you leave out keep the daemon's values,
    whatever default is shown here.
    """
    typed = _typed_options(options)
    if dry_run:
        changes = _dry_run(ask, typed)
        (print_json if as_json else _print_changes)(changes)
        return
    if typed:
        raise InputError(
            "planning options need --dry-run; to change the daemon's own, "
            "edit its --config and use `wakeplan reload`"
        )
    mode = ask("status", nodes=False)["mode"]
    ask("replan")
    if as_json:
        print_json({"requested": True, "mode": mode})
    else:
        click.echo("asked for a new plan; `wakeplan status` shows its rollout")
    warn_unless_steering(mode)


def _typed_options(options: PlanOptions) -> dict[str, Any]:
    """Only flags count: a variable left in a shell must not pass for the daemon's value."""
    source = click.get_current_context().get_parameter_source
    names = (field.name for field in fields(options))
    return {n: getattr(options, n) for n in names if source(n) is ParameterSource.COMMANDLINE}


def _dry_run(ask: Ask, typed: Mapping[str, Any]) -> dict[str, Any]:
    from wakeplan.cli.replan_changes import changes_by
    from wakeplan.planning.planner import plan
    from wakeplan.service.preview import Preview

    now = Preview.from_dict(ask("preview"))
    options = replace(now.options, **typed)
    # One strategy's parameters mean nothing to another.
    kept = now.options.settings if options.strategy == now.options.strategy else {}
    options = replace(options, settings={**kept, **typed.get("settings", {})})
    with progress_bar("Planning") as progress:
        return changes_by(plan(now.network, options, previous=now.plan, progress=progress), now)


def _print_changes(changes: Mapping[str, Any]) -> None:
    click.echo("dry run: nothing was changed")
    print_table(_summary(changes))
    print_first_rows(
        [
            (it["node"], it["gateway"], it["before"] or "-", it["after"] or "-")
            for it in changes["parents"]
        ],
        ("node", "gateway", "parent now", "parent after"),
    )
    print_first_rows(
        [
            (it["node"], _interval(it["before_s"]), _interval(it["after_s"]))
            for it in changes["intervals"]
        ],
        ("node", "interval now", "interval after"),
    )


def _summary(changes: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    before, after = changes["before"], changes["after"]
    for title, side in (("now", before), ("after", after)):
        if side is None:
            yield f"plan {title}", "none yet"
            continue
        yield f"plan {title}", f"{side['strategy']}, deadline {side['deadline_s']:g} s"
        yield (
            f"lifetime {title}",
            duration(inf if side["lifetime_s"] is None else side["lifetime_s"]),
        )
        yield f"unserved {title}", listed([f"{n} ({why})" for n, why in side["unserved"].items()])
    yield "start relaying", listed(changes["relays_starting"])
    yield "stop relaying", listed(changes["relays_stopping"])
    yield "parents changed", str(len(changes["parents"]))
    yield "intervals changed", str(len(changes["intervals"]))


def _interval(interval_s: float | None) -> str:
    return "asleep" if interval_s is None else f"{interval_s:g} s"
