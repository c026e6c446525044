"""The options that the commands with simulated motes share."""

import json
from collections.abc import Iterable
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from wakeplan.cli.options import NetworkReader, option, stacked
from wakeplan.errors import InputError, quoted
from wakeplan.formats.k7_sweeps import Sweep
from wakeplan.model.network import Network
from wakeplan_nodes.radio.mesh import REPORT_PERIOD_S

# Gives the command `report_period_s`, `kills` and `replay`.
mote_options = stacked(
    option(
        "--report-period",
        "report_period_s",
        type=click.IntRange(1, 7 * 86_400),
        default=int(REPORT_PERIOD_S),
        metavar="S",
        help="How often each mote reports.",
    ),
    click.option(
        "--kill",
        "kills",
        multiple=True,
        metavar="ID@S",
        help="Switch a node off after S simulated seconds; may be repeated.",
    ),
    click.option("--replay", is_flag=True, help="Change the links over time, as a K7 trace did."),
)


def read_mesh(read: NetworkReader, path: Path) -> Network:
    network = read(path)
    if not network.gateways:
        raise InputError(f"{path}: names no gateway; give one with --gateway")
    return network


def given_or_generated_mesh(read: NetworkReader, path: Path | None, seed: int) -> Network:
    if path is not None:
        return read_mesh(read, path)
    from wakeplan.model.layouts import random_field

    field = random_field(50, 15, 30, side=65, seed=seed)
    nodes = [{"id": n.id, "gateway": n.gateway, "x": n.x, "y": n.y} for n in field.nodes.values()]
    links = [{"src": src, "dst": dst, "prr": prr} for (src, dst), prr in field.prr.items()]
    # Through a file that names no hardware, so that --profile and --gateway work as on any other.
    with TemporaryDirectory() as folder:
        path = Path(folder, "generated-mesh.json")
        path.write_text(
            json.dumps({"format": "wakeplan-network/1", "nodes": nodes, "links": links})
        )
        return read_mesh(read, path)


def replayed_sweeps(path: Path | None, replay: bool) -> list[Sweep]:
    """The trace's sweeps if it is to be replayed, on the channel that the command was given."""
    if not replay:
        return []
    if path is None:
        raise InputError("--replay needs a K7 trace as NETWORK")
    from wakeplan.formats.read import read_sweeps

    return read_sweeps(path, click.get_current_context().params["channel"])


def parsed_kills(kills: Iterable[str], network: Network) -> list[tuple[str, float]]:
    parsed = []
    for kill in kills:
        node, _, time = kill.rpartition("@")
        try:
            time_s = float(time)
        except ValueError:
            time_s = -1.0
        if not (node and isfinite(time_s) and time_s >= 0):
            raise InputError(f"--kill {quoted(kill)}: write it as ID@SECONDS")
        if node not in network.nodes:
            raise InputError(f"--kill {quoted(kill)}: {quoted(node)} is not a node")
        parsed.append((node, time_s))
    return parsed
