"""What has been said of the mesh already, so that guesses and old news are not sent over it."""

from collections.abc import Iterable

from wakeplan.bus.messages import LinksReport
from wakeplan_adapters.links import heard_at

# A root counts lifetimes down a minute at a time.
_LIFETIME_SLACK_S = 120.0


class Topology:
    def __init__(self, assumed_etx: float) -> None:
        self._assumed_etx = assumed_etx
        self._measured: dict[str, set[str]] = {}
        self._roots: set[str] = set()
        # For each node: its parent, its route's lifetime, and when that was read.
        self._routes: dict[str, tuple[str, float, float]] = {}

    def note_measured(self, node: str, neighbours: Iterable[str], is_whole: bool) -> None:
        if is_whole:
            self._measured.pop(node, None)
        self._measured.setdefault(node, set()).update(neighbours)

    def is_new_root(self, node: str) -> bool:
        is_new = node not in self._roots
        self._roots.add(node)
        return is_new

    def is_renewed(self, now_s: float, node: str, parent: str, left_s: float) -> bool:
        """Whether the node has spoken since its route was last read. A route outlives its node."""
        before = self._routes.get(node)
        self._routes[node] = parent, left_s, now_s
        if before is None or before[0] != parent:
            return left_s > 0
        _, had_s, read_s = before
        return left_s > max(0.0, min(had_s, had_s - (now_s - read_s) + _LIFETIME_SLACK_S))

    def parent_report(self, node: str, parent: str) -> LinksReport:
        """Names the parent, and guesses at the link unless one of its ends has measured it."""
        measured = self._measured
        is_measured = parent in measured.get(node, ()) or node in measured.get(parent, ())
        heard = () if is_measured else (heard_at(parent, self._assumed_etx),)
        return LinksReport(node=node, parent=parent, heard=heard, partial=True)
