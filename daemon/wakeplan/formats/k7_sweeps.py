"""A K7 trace as it changed over time: the links of each full sweep of the channels."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import fmean

from wakeplan.errors import InputError
from wakeplan.formats.k7_rows import K7Row, k7_rows

# A trace whose rows name no channel has no sweeps, and is cut into spans of this length.
_SPAN_S = 3600.0


@dataclass(frozen=True, slots=True)
class Sweep:
    """`ends_s` counts from the start of the trace. A link that is not listed was not heard."""

    ends_s: float
    prr: dict[tuple[str, str], float]


def k7_sweeps(text: str, channel: int | None = None) -> list[Sweep]:
    """Each link's mean over the channels of a sweep, a missing row counting 0."""
    timed = [
        (time_s, row)
        for row in k7_rows(text)
        if row.src and row.dst and row.src != row.dst and row.pdr is not None
        if (time_s := row.time_s) is not None
    ]
    if not timed:
        raise InputError("the trace has no row with a time, src, dst and pdr")
    timed.sort(key=lambda each: each[0])
    channels = {row.channel for _, row in timed}
    groups = list(_split(timed))
    whole = [group for group in groups if {row.channel for _, row in group} == channels]
    counted = channels if channel is None else {channel}
    return [
        Sweep(group[-1][0] - timed[0][0], _means((row for _, row in group), counted))
        for group in whole or [timed]
    ]


def _split(timed: list[tuple[float, K7Row]]) -> Iterator[list[tuple[float, K7Row]]]:
    """A sweep is over when a sender comes back to a channel that it has had its turn on."""
    group: list[tuple[float, K7Row]] = []
    turns: set[tuple[str | None, int | None]] = set()
    latest: dict[str | None, tuple[int | None, set[str | None]]] = {}
    for time_s, row in timed:
        channel, heard_by = latest.get(row.src, (row.channel, set()))
        is_new_turn = channel != row.channel or row.dst in heard_by or not heard_by
        if is_new_turn:
            is_long_enough = row.channel is not None or (group and time_s - group[0][0] >= _SPAN_S)
            if (row.src, row.channel) in turns and is_long_enough:
                yield group
                group, turns, latest = [], set(), {}
            turns.add((row.src, row.channel))
            latest[row.src] = row.channel, set()
        latest[row.src][1].add(row.dst)
        group.append((time_s, row))
    yield group


def _means(
    rows: Iterable[K7Row], channels: set[int | None] | set[int]
) -> dict[tuple[str, str], float]:
    samples: defaultdict[tuple[str, str, int | None], list[float]] = defaultdict(list)
    for row in rows:
        if row.src and row.dst and row.pdr is not None and row.channel in channels:
            samples[row.src, row.dst, row.channel].append(row.pdr)
    prr: defaultdict[tuple[str, str], float] = defaultdict(float)
    for (src, dst, _), pdrs in samples.items():
        prr[src, dst] += fmean(pdrs) / len(channels)
    return dict(prr)
