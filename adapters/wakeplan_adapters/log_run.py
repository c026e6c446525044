"""Joins a codec to the bus for as long as a saved log lasts."""

from collections.abc import Callable, Mapping

from wakeplan.errors import InputError
from wakeplan_adapters.bridge import Bridge
from wakeplan_adapters.codec import Codec, Output
from wakeplan_adapters.guard import Guard
from wakeplan_adapters.saved_log import log_chunks, log_name


def run_on_log(codec: Codec, path: str, bridge: Bridge, show: Callable[[str], None]) -> None:
    """Delivers every report, and shows a summary. Of a damaged log, that is the part before."""
    guard = Guard(codec)

    def deliver(outputs: list[Output]) -> None:
        for output in outputs:
            if not isinstance(output, bytes):
                bridge.deliver(output)

    damage = None
    deliver(guard.call(codec.opened))
    try:
        for chunk in log_chunks(path):
            guard.counters["bytes_read"] += len(chunk)
            deliver(guard.call(codec.feed, chunk))
    except InputError as error:
        if not guard.counters["bytes_read"]:
            raise
        damage = error
    deliver(guard.call(codec.ended))
    reports, counters = bridge.counters["reports"], guard.all_counters()
    summary = log_summary(path, reports, counters)
    if not reports:
        raise damage or InputError(f"{summary}. Is it a log of this adapter's kind?")
    bridge.finish(counters)
    show(summary)
    if damage:
        raise damage


def log_summary(path: str, reports: int, counters: Mapping[str, float]) -> str:
    drops = [
        f"{name}={count}"
        for name, count in sorted(counters.items())
        if count and (name.startswith("dropped_") or name == "codec_errors")
    ]
    found = "1 report" if reports == 1 else f"{reports} reports"
    dropped = " ".join(drops) or "nothing dropped"
    return f"{log_name(path)}: {found} from {counters.get('bytes_read', 0)} bytes; {dropped}"
