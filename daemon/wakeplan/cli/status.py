"""`wakeplan status`."""

from collections.abc import Iterator, Mapping
from typing import Any

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.cli.endpoints import endpoint_options
from wakeplan.cli.options import POSITIVE, json_option
from wakeplan.cli.output import duration, power, print_json, print_table

_WELL = ("gateway", "served")
_MOST_NODES_SHOWN = 20
_NODE_HEADER = ("node", "state", "parent", "interval", "on time", "battery ends in", "last heard")


@click.command()
@endpoint_options
@click.option("--nodes", "all_nodes", is_flag=True, help="List every node, not only those amiss.")
@click.option(
    "--timeout",
    "timeout_s",
    type=POSITIVE,
    default=5.0,
    show_default=True,
    metavar="S",
    help="How long to wait for the daemon.",
)
@json_option
def status(endpoints: Endpoints, all_nodes: bool, timeout_s: float, as_json: bool) -> None:
    """Show how a running daemon and its mesh are doing."""
    from wakeplan.bus.client import call

    answer = call(endpoints, "status", timeout_s=timeout_s)
    if as_json:
        print_json(answer)
        return
    print_table(_summary(answer))
    nodes = [node for node in answer["nodes"] if all_nodes or node["state"] not in _WELL]
    shown = nodes if all_nodes else nodes[:_MOST_NODES_SHOWN]
    if shown:
        click.echo()
        print_table((_node_row(node, answer["time_s"]) for node in shown), _NODE_HEADER)
    if len(shown) < len(nodes):
        click.echo(f"and {len(nodes) - len(shown)} more; --nodes lists them all")


def _summary(answer: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    now_s, counters, bus = answer["time_s"], answer["counters"], answer["bus"]
    motes = len(answer["nodes"]) - answer["states"]["gateway"]
    plan = "none yet"
    if answer["strategy"] is not None:
        plan = f"{answer['strategy']}, made {_ago(answer['planned_at_s'], now_s)}"
    rollout = answer["rollout_stage"]
    if answer["rollout_pending"]:
        rollout += f", {answer['rollout_pending']} to confirm"
    reasons = f" ({_counts(bus['rejected_by_reason'])})" if bus["rejected"] else ""
    yield "nodes", _counts(answer["states"]) or "none heard yet"
    yield "routed", f"{answer['routed']} of {motes}"
    yield "deadline", f"{answer['deadline_s']:g} s, with confidence {answer['confidence']:g}"
    yield "plan", plan + ("; planning now" if answer["planning"] else "")
    yield "lifetime", duration(answer["lifetime_s"])
    yield "wake power", power(answer["wake_power_w"])
    yield "rollout", rollout
    yield "alarms", f"{counters['alarms_on_time']} on time, {counters['alarms_late']} late"
    yield "reports", f"{bus['reports']} accepted, {bus['rejected']} rejected{reasons}"
    for name, adapter in answer["adapters"].items():
        health = "healthy" if adapter["healthy"] else "not healthy"
        yield "adapter", f"{name}: {health}, heard {_ago(adapter['last_heard_s'], now_s)}"


def _node_row(node: Mapping[str, Any], now_s: float) -> tuple[str, ...]:
    chance = node["on_time_chance"]
    return (
        node["id"],
        node["state"].replace("_", " "),
        node["parent"] or "-",
        duration(node["interval_s"]),
        "-" if chance is None else f"{chance:.2%}",
        "mains" if node["mains"] else duration(node["lifetime_s"]),
        _ago(node["last_heard_s"], now_s),
    )


def _counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{n} {name.replace('_', ' ')}" for name, n in counts.items() if n)


def _ago(then_s: float | None, now_s: float) -> str:
    return "-" if then_s is None else f"{duration(round(max(now_s - then_s, 0.0), 1))} ago"
