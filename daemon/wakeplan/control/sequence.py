"""Tells a node's new reports from repeats and from stragglers."""

from msgspec import Struct

from wakeplan.control.events import ReportRejected

_WINDOW = 256
_WINDOW_MASK = (1 << _WINDOW) - 1
# No report of an earlier boot is still in the mesh after this, so its number may be used again.
_STRAGGLE_S = 600.0


class Sequence(Struct):
    """Bit i of `seen` says that report `newest` - i of this boot has arrived."""

    boot: int | None = None
    newest: int = -1
    seen: int = 0
    former_boot: int | None = None
    rebooted_s: float = 0.0
    newest_s: float = 0.0
    newest_by_kind: dict[str, int] = {}

    def is_latest(self, kind: str, seq: int | None) -> bool:
        """Whether an admitted report is the newest of its kind, and so may replace a reading."""
        if seq is None:
            return True
        if seq != self.newest and seq < self.newest_by_kind.get(kind, -1) <= self.newest:
            return False
        self.newest_by_kind[kind] = seq
        return True

    def admit(self, now_s: float, boot: int | None, seq: int | None) -> bool:
        """Says whether this report is the newest so far. A refusal changes nothing."""
        if boot != self.boot and boot is not None:
            if boot == self.former_boot and now_s - self.rebooted_s < _STRAGGLE_S:
                raise ReportRejected("stale")
            self.former_boot, self.rebooted_s = self.boot, now_s
            self.boot, self.newest, self.seen = boot, -1, 0
        if seq is None:
            return True
        behind = self.newest - seq
        # With no boot number, only time tells a repeat from a count that has started again.
        if 0 <= behind < _WINDOW and (boot is not None or now_s - self.newest_s < _STRAGGLE_S):
            if self.seen >> behind & 1:
                raise ReportRejected("duplicate")
            self.seen |= 1 << behind
            return False
        # Far behind is a counter that wrapped, or the truth after one wild number. Refusing it
        # would shut the node out until its next reboot.
        self.seen = (self.seen << -behind | 1) & _WINDOW_MASK if -_WINDOW < behind < 0 else 1
        self.newest, self.newest_s = seq, now_s
        return True
