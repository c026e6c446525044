"""Finds roots and links in the path costs that CTP's nodes announce."""

from collections import Counter

from wakeplan.bus.messages import Heard, LinksReport, NodeReport
from wakeplan_adapters.compact.fields import NONE, node_id
from wakeplan_adapters.links import heard_at

# The ETX of a perfect link.
ONE_HOP = 10


class Tree:
    """The last path ETX of each node. Only a root's is 0."""

    def __init__(self, counters: Counter[str]) -> None:
        self._counters = counters
        self._etx: dict[int, int] = {}

    def root(self, node: int, heard: tuple[Heard, ...] = (), whole: bool = False) -> LinksReport:
        report = LinksReport(node=node_id(node), heard=heard, partial=not whole, gateway=True)
        self._etx[node] = 0
        return report

    def route(
        self,
        node: int,
        parent: int,
        etx: int,
        *,
        heard: tuple[Heard, ...] = (),
        whole: bool = False,
        parent_etx: int | None = None,
        hops: int = 0,
    ) -> list[NodeReport]:
        """For a live node that names its parent and its path's ETX.

        `heard` is what it says of its neighbours, which may be its `whole` table. The `hops` to
        the root, where known, give the mean link, which stands in until the parent has spoken.
        """
        name = node_id(node)
        if parent == node and etx == 0:
            return [self.root(node, heard, whole)]
        if parent in (node, NONE) or not ONE_HOP <= etx < NONE:
            self._etx.pop(node, None)
            return [LinksReport(node=name, heard=heard, partial=not whole)]
        self._etx[node] = etx
        if parent_etx is None:
            # No way of two hops is this cheap.
            parent_etx = 0 if etx < 2 * ONE_HOP else self._etx.get(parent)
        if all(each.node != node_id(parent) for each in heard):
            if parent_etx is not None:
                heard += (heard_at(node_id(parent), (etx - parent_etx) / ONE_HOP),)
            elif hops:
                heard += (heard_at(node_id(parent), etx / hops / ONE_HOP),)
            else:
                self._counters["links_unrated"] += 1
        report = LinksReport(node=name, parent=node_id(parent), heard=heard, partial=not whole)
        return [self.root(parent), report] if parent_etx == 0 else [report]
