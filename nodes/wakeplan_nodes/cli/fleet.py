"""`wakeplan fleet`."""

from math import inf
from pathlib import Path
from time import monotonic

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.cli.endpoints import reporter_options
from wakeplan.cli.options import (
    POSITIVE,
    NetworkReader,
    json_option,
    network_options,
    option,
    seed_option,
)
from wakeplan.cli.output import duration, print_json, print_table
from wakeplan.cli.stopping import stop_signals
from wakeplan.errors import WakeplanError
from wakeplan.planning.options import PlanOptions
from wakeplan_nodes.cli.options import (
    given_or_generated_mesh,
    mote_options,
    parsed_kills,
    replayed_sweeps,
)


@click.command()
@click.argument("path", metavar="[NETWORK]", required=False, type=click.Path(path_type=Path))
@network_options
@option(
    "--speed",
    type=POSITIVE,
    default=1.0,
    metavar="X",
    help="Simulated seconds in a real one. Above 1, give the daemon --sim-time.",
)
@option(
    "--duration",
    "duration_s",
    type=POSITIVE,
    metavar="S",
    help="Stop after this many real seconds.",
)
@option(
    "--deadline",
    "deadline_s",
    type=POSITIVE,
    default=PlanOptions().deadline_s,
    metavar="S",
    help="Count an alarm as on time within this.",
)
@mote_options
@seed_option
@reporter_options
@json_option
def fleet(
    path: Path | None,
    read: NetworkReader,
    speed: float,
    duration_s: float | None,
    deadline_s: float,
    report_period_s: int,
    kills: tuple[str, ...],
    replay: bool,
    seed: int,
    endpoints: Endpoints,
    as_json: bool,
) -> None:
    """Put simulated motes on the bus.

    With no NETWORK the mesh is that of `wakeplan demo`: 50 nodes at random, on lossy links.
    """
    from wakeplan.bus.client import MeshClient
    from wakeplan_nodes.fleet import Fleet

    network = given_or_generated_mesh(read, path, seed)
    deaths, sweeps = parsed_kills(kills, network), replayed_sweeps(path, replay)
    ends_s = monotonic() + (duration_s or inf)
    with stop_signals() as stop, MeshClient(endpoints) as client:

        def should_stop() -> bool:
            return stop.is_set() or monotonic() >= ends_s

        if not client.wait_ready(2.0):
            click.echo(f"Waiting for a daemon at {endpoints.reports} ...", err=True)
            while not client.wait_ready(0.2):
                if should_stop():
                    raise WakeplanError(f"no daemon answered at {endpoints.reports}")
        click.echo(f"{len(network.nodes)} simulated nodes are on the bus.", err=True)
        motes = Fleet(
            network,
            client,
            deadline_s=deadline_s,
            speed=speed,
            seed=seed,
            report_period_s=report_period_s,
        )
        for node, time_s in deaths:
            motes.mesh.kill_at(node, time_s)
        motes.mesh.replay(sweeps)
        motes.run(should_stop)
    mesh = motes.mesh
    now_s, alarms = mesh.agenda.now_s, mesh.alarms.counts(mesh.agenda.now_s)
    running = [station.mote for station in mesh.stations.values() if station.mote is not None]
    scheduled = sum(mote.schedule is not None for mote in running)
    if as_json:
        nodes = {"nodes": len(network.nodes), "scheduled": scheduled}
        print_json({"duration_s": now_s, **nodes, "alarms": alarms.to_dict()})
    else:
        print_table(
            [
                ("simulated", duration(now_s)),
                ("nodes with a schedule", f"{scheduled} of {len(network.nodes)}"),
                ("alarms on time", f"{alarms.on_time} of {alarms.total}"),
            ]
        )
