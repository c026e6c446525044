"""`wakeplan demo`."""

import socket
import sys
from contextlib import ExitStack
from dataclasses import asdict, replace
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any

import click
from click.core import ParameterSource

from wakeplan.bus.endpoints import Endpoints, host_and_port
from wakeplan.cli.daemon_options import daemon_options
from wakeplan.cli.endpoints import server_options
from wakeplan.cli.options import (
    EXIT_UNSERVED,
    POSITIVE,
    NetworkReader,
    json_option,
    network_options,
    option,
    planning_options,
)
from wakeplan.cli.output import print_json, print_table
from wakeplan.cli.stopping import stop_signals
from wakeplan.formats.schema import null_if_unlimited
from wakeplan.model.network import Network
from wakeplan.planning.options import PlanOptions
from wakeplan_nodes.cli.options import (
    given_or_generated_mesh,
    mote_options,
    parsed_kills,
    replayed_sweeps,
)
from wakeplan_nodes.processes import (
    Child,
    endpoint_flags,
    free_endpoints,
    planning_flags,
)
from wakeplan_nodes.radio.mesh import SILENT_PERIODS

_LOOK_S = 0.5


@click.command()
@click.argument("path", metavar="[NETWORK]", required=False, type=click.Path(path_type=Path))
@option(
    "--duration",
    "duration_s",
    type=POSITIVE,
    metavar="S",
    help="Stop after this many real seconds.  [default: at Ctrl-C]",
)
@option(
    "--speed", type=POSITIVE, default=600.0, metavar="X", help="Simulated seconds in a real one."
)
@network_options
@planning_options
@server_options
@daemon_options
@mote_options
@json_option
def demo(
    path: Path | None,
    duration_s: float | None,
    speed: float,
    read: NetworkReader,
    options: PlanOptions,
    endpoints: Endpoints,
    state_dir: Path | None,
    period_s: float,
    silence_s: float,
    report_period_s: int,
    kills: tuple[str, ...],
    replay: bool,
    as_json: bool,
) -> None:
    """Run the daemon and a simulated fleet, and watch them.

    With no NETWORK the mesh is 50 nodes at random, on lossy links. Unless it is given, --silence
    is 3.5 report periods.
    """
    ends_s = monotonic() + (duration_s or inf)
    from wakeplan.formats.write import write_network
    from wakeplan.planning.planner import check_options
    from wakeplan_nodes.cli.demo_status import live_status, standing_rows
    from wakeplan_nodes.onlooker import Onlooker

    check_options(options)
    endpoints.check_safe_to_bind()
    if click.get_current_context().get_parameter_source("silence_s") is ParameterSource.DEFAULT:
        silence_s = SILENT_PERIODS * report_period_s
    with ExitStack() as stack:
        stop = stack.enter_context(stop_signals())
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="wakeplan-demo-")))
        site = folder / "network.json"
        network = given_or_generated_mesh(read, path, options.seed)
        parsed_kills(kills, network)
        replayed_sweeps(path, replay)
        write_network(network, site)
        if endpoints.addresses == Endpoints().addresses and not _are_free(endpoints):
            free: dict[str, Any] = free_endpoints().addresses
            endpoints = replace(endpoints, **free)
        flags = endpoint_flags(endpoints)
        client_flags = endpoint_flags(replace(endpoints, allowed_keys=None, insecure=False))
        daemon_words = [
            *("run", "--sim-time", f"--network={site}", f"--state={state_dir or folder / 'state'}"),
            *(f"--period={period_s}", f"--silence={silence_s}", *planning_flags(options), *flags),
        ]
        fleet_words = [
            *("fleet", *(_trace_words(network) if replay else [site])),
            *(f"--speed={speed}", f"--report-period={report_period_s}", *client_flags),
            *(f"--deadline={options.deadline_s}", f"--seed={options.seed}"),
            *(f"--kill={kill}" for kill in kills),
        ]
        children = [
            stack.enter_context(Child(words, folder / f"{words[0]}.log"))
            for words in (daemon_words, fleet_words)
        ]
        onlooker = Onlooker(endpoints, options, len(network.nodes) - len(network.gateways))
        click.echo(
            f"Simulating {len(network.nodes)} nodes at {speed:g} times real time. Ctrl-C stops.\n"
            f"Live map: http://{onlooker.http_address}/",
            err=True,
        )
        with live_status() as show:
            while not stop.wait(max(0.0, min(_LOOK_S, ends_s - monotonic()))):
                for child in children:
                    child.check()
                onlooker.look()
                if monotonic() >= ends_s:
                    break
                show(onlooker.standing)
    standing = onlooker.standing
    if as_json:
        print_json({key: null_if_unlimited(value) for key, value in asdict(standing).items()})
    else:
        print_table(standing_rows(standing))
    if standing.served < standing.motes - standing.dead and not stop.is_set():
        sys.exit(EXIT_UNSERVED)


def _trace_words(network: Network) -> list[str]:
    """The fleet reads a trace itself, for a network file holds only the mean of each link."""
    given = click.get_current_context().params
    channel = [] if given["channel"] is None else [f"--channel={given['channel']}"]
    gateways = [f"--gateway={gateway}" for gateway in network.gateways]
    return [
        str(given["path"].absolute()),
        "--replay",
        f"--profile={network.profile}",
        *channel,
        *gateways,
    ]


def _are_free(endpoints: Endpoints) -> bool:
    try:
        for address in endpoints.addresses.values():
            socket.create_server(host_and_port(address.removeprefix("tcp://"))).close()
    except OSError:
        return False
    return True
