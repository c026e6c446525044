"""`wakeplan bag info`."""

import time
from collections import Counter
from pathlib import Path

import click

from wakeplan.bus.topics import find_topic
from wakeplan.cli.bag_argument import bag_argument, warn_if_cut
from wakeplan.cli.options import json_option
from wakeplan.cli.output import duration, print_json, print_table

INFO_FORMAT = "wakeplan-bag-info/1"


@click.command()
@bag_argument
@json_option
def info(path: Path, as_json: bool) -> None:
    """Say how long a bag is, and what it holds."""
    from wakeplan.formats.bag_file import BAG_VERSION, BagReader
    from wakeplan.service.bags.operating import recorded_settings
    from wakeplan.service.bags.timeline import Timeline
    from wakeplan.service.options_document import settings_to_dict

    reader, counts = BagReader(path), Counter[bytes]()
    start_s, duration_s, simulated_s = None, 0.0, None
    for time_ns, topic, _ in reader:
        counts[topic] += 1
        start_s = time_ns / 1e9 if start_s is None else start_s
        duration_s = max(duration_s, round(time_ns / 1e9 - start_s, 6))
    timeline = Timeline(reader)
    if timeline.is_simulated:
        simulated_s = max(moment.time_s for moment in timeline) - timeline.start_s
    settings = recorded_settings(timeline)
    warn_if_cut(reader)
    if as_json:
        print_json(
            {
                "format": INFO_FORMAT,
                "version": BAG_VERSION,
                "whole": reader.is_whole,
                "start_s": start_s,
                "duration_s": duration_s,
                "simulated_s": simulated_s,
                "options": settings_to_dict(settings) if settings else None,
                "messages": counts.total(),
                "topics": {topic.decode(): count for topic, count in sorted(counts.items())},
            }
        )
        return
    kinds = Counter[str]()
    for topic, count in counts.items():
        known = find_topic(topic)
        kinds[known.pattern if known else topic.decode()] += count
    rows: list[tuple[str, object]] = [
        ("start", "-" if start_s is None else time.strftime("%F %T UTC", time.gmtime(start_s))),
        ("duration", duration(duration_s)),
    ]
    if simulated_s is not None:
        rows.append(("simulated", duration(simulated_s)))
    if settings:
        options = settings.options
        rows += [("strategy", options.strategy), ("deadline", duration(options.deadline_s))]
    print_table([*rows, ("messages", counts.total()), *sorted(kinds.items())])
