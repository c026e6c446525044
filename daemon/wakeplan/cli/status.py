"""`wakeplan status`."""

from collections.abc import Iterator, Mapping
from typing import Any

import click

from wakeplan.cli.options import json_option
from wakeplan.cli.output import MOST_NODES_SHOWN, duration, listed, power, print_json, print_table
from wakeplan.cli.remote import MODE_MEANINGS, Ask, remote_options

_WELL = ("gateway", "served")
_NODE_HEADER = ("node", "state", "parent", "interval", "on time", "battery ends in", "last heard")

# Adapters report every few seconds. This is the wait of the alert WakeplanAdapterDown.
_ADAPTER_SILENCE_S = 120.0


@click.command()
@remote_options
@click.option("--nodes", "all_nodes", is_flag=True, help="List every node, not only those amiss.")
@json_option
def status(ask: Ask, all_nodes: bool, as_json: bool) -> None:
    """Show how a running daemon and its mesh are doing."""
    answer = ask("status")
    if as_json:
        print_json(answer)
        return
    print_table(_summary(answer))
    nodes = [node for node in answer["nodes"] if all_nodes or node["state"] not in _WELL]
    shown = nodes if all_nodes else nodes[:MOST_NODES_SHOWN]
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
    yield from _cautions(answer)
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
        health = _health(adapter, answer)
        yield "adapter", f"{name}: {health}, heard {_ago(adapter['last_heard_s'], now_s)}"


def _health(adapter: Mapping[str, Any], answer: Mapping[str, Any]) -> str:
    if adapter["retired"]:
        return "retired"
    if answer["time_s"] - adapter["last_heard_s"] > _ADAPTER_SILENCE_S and not answer["sim_time"]:
        return "silent"
    return "healthy" if adapter["healthy"] else "not healthy"


def _cautions(answer: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The mode, and whatever else is out of the ordinary."""
    mode = answer["mode"]
    yield "mode", f"{mode}: {MODE_MEANINGS[mode]}" if mode in MODE_MEANINGS else mode
    if answer["mesh_silent"]:
        yield "silence", "no node at all is heard, so the states below are old; check the adapter"
    if answer["store_error"] is not None:
        yield "store", f"failing, so no new schedule goes out: {answer['store_error']}"
    if answer["planner"]["failing"]:
        yield "planner", "failing, so the mesh is not mended; the daemon's log gives the cause"
    if answer["reloads"]["error"] is not None:
        yield "reload", f"failed, so the old configuration runs: {answer['reloads']['error']}"
    if refused := _counts(answer["bus"]["refused_by_reason"]):
        yield "refused", refused
    if overrides := _counts({kind: len(nodes) for kind, nodes in answer["overrides"].items()}):
        yield "overrides", overrides
    if answer["deaf"]:
        yield "deaf", listed(answer["deaf"])


def _node_row(node: Mapping[str, Any], now_s: float) -> tuple[str, ...]:
    chance = node["on_time_chance"]
    is_assumed = node["energy_j"] is None and node["lifetime_s"] is not None
    return (
        node["id"],
        node["state"].replace("_", " "),
        node["parent"] or "-",
        duration(node["interval_s"]),
        "-" if chance is None else f"{chance:.2%}",
        "mains" if node["mains"] else duration(node["lifetime_s"]) + " if full" * is_assumed,
        _ago(node["last_heard_s"], now_s),
    )


def _counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{n} {name.replace('_', ' ')}" for name, n in counts.items() if n)


def _ago(then_s: float | None, now_s: float) -> str:
    return "-" if then_s is None else f"{duration(round(max(now_s - then_s, 0.0), 1))} ago"
