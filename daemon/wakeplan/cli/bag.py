"""`wakeplan bag`, and the verbs that need a daemon."""

import time
from pathlib import Path

import click

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.selection import select_topics
from wakeplan.bus.topics import CLOCK, OPTIONS
from wakeplan.cli.bag_argument import bag_argument, warn_if_cut
from wakeplan.cli.bag_info import info
from wakeplan.cli.bag_replay import replay
from wakeplan.cli.completion import complete_topic
from wakeplan.cli.endpoints import listener_options, patience_option, reporter_options
from wakeplan.cli.options import POSITIVE, stacked
from wakeplan.cli.output import printable
from wakeplan.cli.remote import warn
from wakeplan.cli.stopping import stop_signals

# As in ros2, `--topics a b` names two topics.
_topics_options = stacked(
    click.argument("names", metavar="[TOPIC]...", nargs=-1, shell_complete=complete_topic),
    click.option(
        "--topics",
        "flagged",
        multiple=True,
        shell_complete=complete_topic,
        metavar="TOPIC...",
        help="Only these topics and those under them.  [default: all]",
    ),
)


@click.group(commands=[info, replay])
def bag() -> None:
    """Record the bus in an MCAP file, and play it again."""


@bag.command()
@_topics_options
@click.option("-a", "--all", "everything", is_flag=True, help="Every topic, as when none is named.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="A new file.  [default: named by the time]",
)
@patience_option(10.0)
@listener_options
def record(
    *,
    names: tuple[str, ...],
    flagged: tuple[str, ...],
    everything: bool,
    output: Path | None,
    timeout_s: float,
    endpoints: Endpoints,
) -> None:
    """Record what the daemon accepts and publishes, until Ctrl-C."""
    from wakeplan.bus.tap import listening
    from wakeplan.formats.bag_file import BagWriter
    from wakeplan.service.bags import recorder

    selection = select_topics(*names, *flagged, *("/" if everything else ""))
    # Without these two, the rest could be neither dated nor replayed as it happened.
    selection = selection.including(CLOCK, OPTIONS)
    path = output or Path(time.strftime("wakeplan_%Y_%m_%d-%H_%M_%S.mcap"))
    with (
        listening(endpoints, selection.prefixes(), timeout_s, warn) as tap,
        # A signal only asks, since an exception could land in the middle of a record.
        stop_signals() as stop,
        BagWriter(path) as writer,
    ):
        click.echo(f"Recording to {printable(path)}; Ctrl-C ends it.", err=True)
        count = recorder.record(tap, selection, writer, stop.is_set)
    click.echo(f"Recorded {count} messages.", err=True)


@bag.command()
@bag_argument
@_topics_options
@click.option("-r", "--rate", type=POSITIVE, default=1.0, help="Play this many times as fast.")
@click.option("-l", "--loop", is_flag=True, help="Start again at the end, until Ctrl-C.")
@patience_option(10.0)
@reporter_options
def play(
    *,
    path: Path,
    names: tuple[str, ...],
    flagged: tuple[str, ...],
    rate: float,
    loop: bool,
    timeout_s: float,
    endpoints: Endpoints,
) -> None:
    """Send a bag's reports and its time to a daemon, and confirm that daemon's schedules."""
    from wakeplan.bus.client import MeshClient
    from wakeplan.bus.tap import listening
    from wakeplan.formats.bag_file import BagReader
    from wakeplan.service.bags.player import Player
    from wakeplan.service.bags.timeline import Timeline

    selection, reader = select_topics(*names, *flagged), BagReader(path)
    player = Player(Timeline(reader), selection, rate)
    warn_if_cut(reader)
    with MeshClient(endpoints, send_timeout_s=timeout_s) as client:
        client.require_ready()
        with listening(endpoints, (), timeout_s, warn) as watch, stop_signals() as stop:

            def should_stop() -> bool:
                # Reports queue for a daemon that is gone, so sending them would never tell.
                watch.receive(0)
                return stop.is_set()

            click.echo(f"Playing {reader.name}; Ctrl-C ends it.", err=True)
            count = player.play(client, should_stop)
            while loop and not stop.is_set():
                count += player.play(client, should_stop)
    click.echo(f"Played {count} reports.", err=True)
