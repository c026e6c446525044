"""`wakeplan gain`."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import TYPE_CHECKING, Any

import click

from wakeplan.cli.options import POSITIVE, json_option
from wakeplan.cli.output import (
    duration,
    listed,
    print_first_rows,
    print_json,
    print_table,
    progress_bar,
    rounded,
)
from wakeplan.cli.remote import Ask, remote_options
from wakeplan.errors import WakeplanError
from wakeplan.formats.schema import null_if_unlimited
from wakeplan.model.plan import Plan

if TYPE_CHECKING:
    from wakeplan.service.preview import Preview

GAIN_FORMAT = "wakeplan-gain/1"
_FLAWS = {
    "loop": "on a loop",
    "no_parent": "no parent reported",
    "no_link": "no usable link to its parent",
    "dead_end": "its parent leads nowhere",
}


@click.command()
@click.option(
    "--interval",
    "interval_s",
    type=POSITIVE,
    metavar="S",
    help="How often the motes wake today.  [default: the best single interval for the deadline]",
)
@json_option
@remote_options
def gain(ask: Ask, interval_s: float | None, as_json: bool) -> None:
    """Show what a running daemon's plan would gain over the mesh as it routes today."""
    comparison = compared(ask, interval_s)
    if as_json:
        print_json(comparison)
        return
    print_table(_sides(comparison), ("", "today", f"plan ({comparison['plan']['strategy']})"))
    click.echo()
    print_table(_notes(comparison))
    changes = [(it["node"], it["today"], it["plan"]) for it in comparison["parents"]]
    print_first_rows(changes, ("node", "parent today", "parent in the plan"))


def gain_in_words(ratio: float) -> str:
    factor = rounded(ratio, 3)
    return "none: the lifetime is today's" if factor == "1" else f"{factor} times today's lifetime"


def compared(ask: Ask, interval_s: float | None) -> dict[str, Any]:
    from wakeplan.model.power import lifetime_s
    from wakeplan.planning.gain import mesh_today, parent_changes
    from wakeplan.service.preview import Preview

    now = Preview.from_dict(ask("preview"))
    network = now.network
    if len(network.nodes) == len(network.gateways):
        raise WakeplanError("no mote has reported yet; `wakeplan status` shows the adapters")
    plan = _plan_that_fits(now)
    nodes = ask("status")["nodes"]
    reported = {node["id"]: parent for node in nodes if (parent := node["reported_parent"])}
    today = mesh_today(network, reported, now.options, interval_s)
    planned_s = lifetime_s(network, plan.phases)
    has_ratio = 0 < today.lifetime_s < inf and planned_s < inf
    return {
        "format": GAIN_FORMAT,
        "deadline_s": now.options.deadline_s,
        "confidence": now.options.confidence,
        "gain": planned_s / today.lifetime_s if has_ratio else None,
        "today": {
            "lifetime_s": null_if_unlimited(today.lifetime_s),
            "interval_s": today.interval_s,
            "interval_given": interval_s is not None,
            "unserved": today.unserved,
            "filled": today.filled,
        },
        "plan": {
            "strategy": plan.strategy,
            "lifetime_s": null_if_unlimited(planned_s),
            "unserved": dict(plan.unserved),
        },
        "parents": [
            {"node": node, "today": before, "plan": after}
            for node, before, after in parent_changes(today, plan.phases[0])
        ],
    }


def _plan_that_fits(now: "Preview") -> Plan:
    """The daemon's plan, or else a new one. The daemon may not mend a later phase for hours."""
    from wakeplan.control.tenure import fits
    from wakeplan.planning import planner

    network, plan = now.network, now.plan
    if plan is not None and plan.phases:
        known = {*plan.unserved, *network.gateways, *plan.phases[0].senders}
        knows_all = plan.phases[0].runs_in_rounds or known.issuperset(network.nodes)
        if knows_all and all(fits(phase, network) for phase in plan.phases):
            return plan
    with progress_bar("Planning") as progress:
        return planner.plan(network, now.options, previous=plan, progress=progress)


def _sides(comparison: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
    sides = comparison["today"], comparison["plan"]
    lifetimes_s = [inf if side["lifetime_s"] is None else side["lifetime_s"] for side in sides]
    yield "lifetime", *map(duration, lifetimes_s)
    for state in ("late", "unreachable"):
        yield state, *(listed([n for n, s in it["unserved"].items() if s == state]) for it in sides)


def _notes(comparison: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    today = comparison["today"]
    if comparison["gain"] is not None:
        yield "gain", gain_in_words(comparison["gain"])
    yield (
        "deadline",
        f"{comparison['deadline_s']:g} s, with confidence {comparison['confidence']:g}",
    )
    source = "as given" if today["interval_given"] else "the best single one; see --interval"
    yield "interval today", f"{duration(today['interval_s'])}, {source}"
    if filled := [f"{node} ({_FLAWS[flaw]})" for node, flaw in today["filled"].items()]:
        yield "shortest route assumed", listed(filled)
    yield "parents to change", str(len(comparison["parents"]))
