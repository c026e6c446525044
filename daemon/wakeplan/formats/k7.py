"""A K7 trace as one network: each link's mean over time, then over the channels."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from math import fsum
from statistics import fmean

from wakeplan.errors import InputError
from wakeplan.formats.k7_rows import k7_rows
from wakeplan.formats.limits import check_size
from wakeplan.formats.survey import Request, Survey, note_skipped
from wakeplan.model.network import Network

_ByChannel = dict[int | None, list[float]]


def read_k7(text: str, request: Request) -> Network:
    survey = Survey(request)
    samples: dict[tuple[str, str], _ByChannel] = {}
    measured: set[int | None] = set()
    incomplete = []
    for line, _, src, dst, channel, pdr in k7_rows(text):
        if src is None or dst is None or pdr is None:
            incomplete.append(line)
            for end in filter(None, (src, dst)):
                survey.mention(end)
            continue
        if (src, dst) not in samples:
            survey.mention(src)
            survey.mention(dst)
            samples[src, dst] = defaultdict(list)
            check_size(links=len(samples))
        samples[src, dst][channel].append(pdr)
        measured.add(channel)
    if not samples:
        raise InputError("the trace has no row with src, dst and pdr")
    note_skipped(request, incomplete, "that lacks src, dst or pdr")
    channels = _chosen({channel for channel in measured if channel is not None}, request.channel)
    for (src, dst), by_channel in samples.items():
        survey.add_link(src, dst, _mean(by_channel, channels))
    survey.sort()
    return survey.network()


def _chosen(measured: set[int], wanted: int | None) -> set[int]:
    if wanted is None:
        return measured
    if wanted not in measured:
        known = ", ".join(map(str, sorted(measured)[:32]))
        others = f"it has {known}" if measured else "its rows name no channel"
        raise InputError(f"--channel {wanted}: the trace did not measure that channel; {others}")
    return {wanted}


def _mean(by_channel: Mapping[int | None, list[float]], channels: Collection[int]) -> float:
    """An unheard channel counts 0, unless rows that name no channel speak for it."""
    unheard = fmean(by_channel.get(None, [0.0]))
    if not channels:
        return unheard
    means = [fmean(pdrs) for channel, pdrs in by_channel.items() if channel in channels]
    return min(1.0, fsum([*means, unheard * (len(channels) - len(means))]) / len(channels))
