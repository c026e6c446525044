"""Calls a codec so that none of its faults can end the adapter."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from math import inf
from time import monotonic

from wakeplan.bus.messages import NodeReport
from wakeplan.bus.wire import decode, encode
from wakeplan_adapters.codec import Codec, Output

_COMPLAINT_PERIOD_S = 60.0

_log = logging.getLogger(__name__)


class Guard:
    def __init__(self, codec: Codec) -> None:
        self._codec = codec
        self.counters: Counter[str] = Counter()
        self._complained_s = -inf

    def all_counters(self) -> dict[str, float]:
        # A subclass may have left out the call to Codec.__init__.
        counts: dict[str, float] = dict(getattr(self._codec, "counters", {}))
        return counts | {name: n + counts.get(name, 0) for name, n in self.counters.items()}

    def call(self, method: Callable[..., Iterable[Output]], *arguments: object) -> list[Output]:
        """What the method gave before any fault, less the reports that the daemon would reject."""
        outputs: list[Output] = []
        try:
            for output in method(monotonic(), *arguments) or ():
                if isinstance(output, bytes | bytearray):
                    outputs.append(bytes(output))
                elif self._is_valid(output):
                    outputs.append(output)
        except Exception:
            self._complain("codec_errors", f"the codec failed in {method.__name__}")
        return outputs

    def _is_valid(self, report: NodeReport) -> bool:
        try:
            decode(encode(report))
        except Exception:
            self._complain("dropped_invalid_reports", "the codec gave an invalid report")
            return False
        return True

    def _complain(self, counter: str, what: str) -> None:
        self.counters[counter] += 1
        if monotonic() >= self._complained_s + _COMPLAINT_PERIOD_S:
            self._complained_s = monotonic()
            _log.exception("%s (%d so far); carrying on", what, self.counters[counter])
