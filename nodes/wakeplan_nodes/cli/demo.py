"""`wakeplan demo`."""

import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from math import inf, isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import TYPE_CHECKING, Any

import click

from wakeplan.bus.endpoints import Endpoints, host_and_port
from wakeplan.cli.endpoints import daemon_options, endpoint_options
from wakeplan.cli.options import (
    EXIT_UNSERVED,
    POSITIVE,
    NetworkReader,
    json_option,
    network_options,
    option,
    planning_options,
)
from wakeplan.cli.output import duration, print_json, print_table, table
from wakeplan.cli.stopping import stop_signals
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

if TYPE_CHECKING:
    from wakeplan_nodes.demo import Standing

_LOOK_S = 0.5
_LINE_GAP_S = 5.0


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
@endpoint_options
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

    With no NETWORK the mesh is 50 nodes at random, on lossy links.
    """
    ends_s = monotonic() + (duration_s or inf)
    from wakeplan.formats.write import write_network
    from wakeplan.planning.planner import check_options
    from wakeplan_nodes.demo import Onlooker

    check_options(options)
    endpoints.check_safe_to_bind()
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
        daemon_words = [
            *("run", "--sim-time", f"--network={site}", f"--state={state_dir or folder / 'state'}"),
            *(f"--period={period_s}", f"--silence={silence_s}", *planning_flags(options), *flags),
        ]
        fleet_words = [
            *("fleet", *(_trace_words(network) if replay else [site])),
            *(f"--speed={speed}", f"--report-period={report_period_s}", *flags),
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
        with _live_status() as show:
            while not stop.wait(max(0.0, min(_LOOK_S, ends_s - monotonic()))):
                for child in children:
                    child.check()
                onlooker.look()
                if monotonic() >= ends_s:
                    break
                show(onlooker.standing)
    standing = onlooker.standing
    if as_json:
        print_json(
            {key: None if value == inf else value for key, value in asdict(standing).items()}
        )
    else:
        print_table(_rows(standing))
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


@contextmanager
def _live_status() -> Iterator[Callable[["Standing"], None]]:
    """A table that redraws itself on a terminal, and a line now and then in a log."""
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True)
    if console.is_terminal:
        with Live(console=console, transient=True, auto_refresh=False) as live:
            yield lambda standing: live.update(table(_rows(standing)), refresh=True)
        return
    due_s = monotonic() + _LINE_GAP_S

    def show(standing: "Standing") -> None:
        nonlocal due_s
        if monotonic() >= due_s:
            due_s += _LINE_GAP_S
            click.echo(
                "; ".join(f"{name} {value}" for name, value in _rows(standing)[:4]), err=True
            )

    yield show


def _rows(standing: "Standing") -> list[tuple[str, str]]:
    ours_s, baseline_s = standing.lifetime_s, standing.baseline_lifetime_s
    gain = ""
    if ours_s and baseline_s and isfinite(baseline_s):
        gain = f" ({ours_s / baseline_s:.2f} times the baseline)"
    return [
        ("simulated", duration(standing.simulated_s)),
        ("motes routed", f"{standing.routed} of {standing.motes}"),
        ("motes served", f"{standing.served} of {standing.motes}"),
        ("alarms on time", f"{standing.alarms_on_time} of {standing.alarms}"),
        ("strategy", standing.strategy or "-"),
        ("rollout", standing.rollout_stage),
        ("lifetime", duration(ours_s) + gain),
        ("baseline (bfs, uniform)", duration(baseline_s)),
    ]
