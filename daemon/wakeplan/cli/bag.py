"""`wakeplan bag`."""

import json
import signal
import threading
import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import msgspec

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.messages import Schedule
from wakeplan.bus.topics import TOPICS, find_topic
from wakeplan.cli import options as shared
from wakeplan.cli.completion import complete_topic
from wakeplan.cli.endpoints import endpoint_options
from wakeplan.cli.options import POSITIVE, json_option, option
from wakeplan.cli.output import duration, print_json, print_table, printable
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan.model.profiles import DEFAULT_PROFILE

if TYPE_CHECKING:
    from wakeplan.formats.bag_file import BagReader

_DEFAULTS = ControlSettings()
_FILE = click.Path(path_type=Path, readable=False)


def _prefixes(context: object, parameter: object, topics: tuple[str, ...]) -> list[bytes]:
    # The closing slash keeps node 1 from matching node 10.
    prefixes = [topic.strip("/").encode(errors="replace") + b"/" for topic in topics]
    for topic, prefix in zip(topics, prefixes, strict=True):
        if not any(t.prefix.startswith(prefix) or prefix.startswith(t.prefix) for t in TOPICS):
            raise click.BadParameter(f"{quoted(topic)} is no topic; try report or schedule.")
    return prefixes or [b""]


_bag_argument = click.argument("path", metavar="BAG", type=_FILE)
_topics_option = click.option(
    "--topics",
    "prefixes",
    multiple=True,
    callback=_prefixes,
    metavar="TOPIC",
    shell_complete=complete_topic,
    help="Only this topic and those under it; may be repeated.  [default: all]",
)
_timeout_option = click.option(
    "--timeout",
    "timeout_s",
    type=POSITIVE,
    default=10.0,
    show_default=True,
    metavar="S",
    help="How long to wait for the daemon.",
)


@click.group()
def bag() -> None:
    """Record the bus in an MCAP file, and play it again."""


@bag.command()
@click.option("-o", "--output", type=_FILE, help="A new file.  [default: named by the time]")
@_topics_option
@click.option("-a", "--all", "everything", is_flag=True, help="Every topic, whatever --topics is.")
@_timeout_option
@endpoint_options
def record(
    *,
    output: Path | None,
    prefixes: list[bytes],
    everything: bool,
    timeout_s: float,
    endpoints: Endpoints,
) -> None:
    """Record what the daemon accepts and publishes, until Ctrl-C."""
    from wakeplan.bus.tap import listening
    from wakeplan.formats.bag_file import BagWriter
    from wakeplan.service import recording

    path = output or Path(time.strftime("wakeplan_%Y_%m_%d-%H_%M_%S.mcap"))
    with listening(endpoints, [b""] if everything else prefixes, timeout_s) as tap:
        # A signal only asks, since an exception could land in the middle of a record.
        stop = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        with BagWriter(path) as writer:
            click.echo(f"Recording to {printable(path)}; Ctrl-C ends it.", err=True)
            count = recording.record(tap, writer, stop.is_set)
    click.echo(f"Recorded {count} messages.", err=True)


@bag.command()
@_bag_argument
@click.option("-r", "--rate", type=POSITIVE, default=1.0, help="Play this many times as fast.")
@click.option("-l", "--loop", is_flag=True, help="Start again at the end, until Ctrl-C.")
@_topics_option
@_timeout_option
@endpoint_options
def play(
    *,
    path: Path,
    rate: float,
    loop: bool,
    prefixes: list[bytes],
    timeout_s: float,
    endpoints: Endpoints,
) -> None:
    """Send a bag's reports to a daemon, at their recorded pace."""
    from wakeplan.bus.client import MeshClient
    from wakeplan.formats.bag_file import BagReader
    from wakeplan.service import recording

    reader = BagReader(path)
    with MeshClient(endpoints, send_timeout_s=timeout_s) as client:
        count = recording.play(reader, client, prefixes, rate, again=False)
        _warn_if_cut(reader)
        if not count:
            raise InputError(f"{path} has no report to play")
        click.echo(f"Played {count} reports.", err=True)
        while loop:
            recording.play(reader, client, prefixes, rate, again=True)


@bag.command()
@_bag_argument
@json_option
def info(path: Path, as_json: bool) -> None:
    """Say how long a bag is, and what it holds."""
    from wakeplan.formats.bag_file import BAG_VERSION, BagReader

    reader, counts = BagReader(path), Counter[bytes]()
    start_ns, end_ns = None, 0
    for time_ns, topic, _ in reader:
        counts[topic] += 1
        start_ns, end_ns = time_ns if start_ns is None else start_ns, time_ns
    start_s = None if start_ns is None else start_ns / 1e9
    duration_s = (end_ns - (start_ns or 0)) / 1e9
    if as_json:
        topics = {topic.decode(): count for topic, count in sorted(counts.items())}
        span = {"start_s": start_s, "duration_s": duration_s, "messages": counts.total()}
        print_json({"version": BAG_VERSION, "whole": reader.is_whole, **span, "topics": topics})
        return
    kinds = Counter[str]()
    for topic, count in counts.items():
        known = find_topic(topic)
        kinds[known.pattern if known else topic.decode()] += count
    start = "-" if start_s is None else time.strftime("%F %T UTC", time.gmtime(start_s))
    rows = [("start", start), ("duration", duration(duration_s)), ("messages", counts.total())]
    print_table([*rows, *sorted(kinds.items())])
    _warn_if_cut(reader)


@bag.command()
@_bag_argument
@shared.mesh_options
@option("--network", "site_path", type=_FILE, metavar="FILE", help="As for `wakeplan run`.")
@shared.planning_options
@shared.link_margin_option
@option("--battery", default=_DEFAULTS.battery, metavar="CELLS", help="As for `wakeplan run`.")
@option("--period", "period_s", type=POSITIVE, default=_DEFAULTS.period_s, help="Likewise.")
@option("--silence", "silence_s", type=POSITIVE, default=_DEFAULTS.silence_s, help="Likewise.")
@click.option(
    "--run-on",
    "run_on_s",
    type=POSITIVE,
    default=300.0,
    show_default=True,
    metavar="S",
    help="Go on this long after the last report, so that it can take effect.",
)
def replay(
    *, path: Path, profile: str | None, site_path: Path | None, run_on_s: float, **given: Any
) -> None:
    """Print, as lines of JSON, the schedules that a bag's reports lead to. Needs no daemon."""
    from wakeplan.control.chemistry import chemistry_named
    from wakeplan.formats.bag_file import BagReader
    from wakeplan.formats.read import read_network
    from wakeplan.service.recording import timed_reports
    from wakeplan.service.replay import replay as outcomes

    reader, count = BagReader(path), 0
    chemistry_named(given["battery"])
    site = read_network(site_path, profile=profile) if site_path else None
    profile = site.profile if site else profile or DEFAULT_PROFILE
    settings = ControlSettings(profile=profile, site=site, **given)
    for time_s, outcome in outcomes(timed_reports(reader), settings, run_on_s):
        if isinstance(outcome, Schedule):
            click.echo(json.dumps({"time_s": round(time_s, 6), **msgspec.to_builtins(outcome)}))
            count += 1
        elif outcome.level != "debug":
            fields = " ".join(f"{key}={value}" for key, value in outcome.fields.items())
            click.echo(printable(f"{time_s:.1f} s: {outcome.event} {fields}".rstrip()), err=True)
    _warn_if_cut(reader)
    if not count:
        raise WakeplanError(
            f"{path} led to no schedule. It must hold links reports, and a gateway (see --gateway)"
        )


def _warn_if_cut(reader: "BagReader") -> None:
    if not reader.is_whole:
        name = printable(reader.path)
        click.echo(f"wakeplan: {name} is cut off or damaged; it was read up to there.", err=True)
