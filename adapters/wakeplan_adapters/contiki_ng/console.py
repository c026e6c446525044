"""What one node's console says, line by line, as reports."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf

from wakeplan.bus.messages import MAX_NEIGHBOURS, EnergyReport, Heard, LinksReport, NodeReport
from wakeplan_adapters.contiki.platforms import Platform
from wakeplan_adapters.contiki_ng import energest
from wakeplan_adapters.contiki_ng.names import Names
from wakeplan_adapters.contiki_ng.topology import Topology
from wakeplan_adapters.links import acked_by, heard_at, sign_of_life

_ETX_DIVISOR = 128
_NO_METRIC = 0xFFFF
_MOST_LOST_SUMMARIES = 1440

_TABLE_START = re.compile(r"RPL neighbors:|nbr: own state")
# Nothing parts the address from its rank, which is five wide.
_NEIGHBOUR = re.compile(
    r"(?:^|\s)(?P<address>[-:\w]{3,39}?) *[ \d]{4}\d, *(?P<metric>\d{1,5}) => *\d+ -- *\d+"
    r"(?P<flags>[ rbafp]*)\((?:no|last) tx[^)]*\)",
    re.ASCII,
)
_LINK_STATS = re.compile(
    r"num packets: tx=(\d{1,5}) ack=(\d{1,5}) rx=\d+ (?:queue_drops=\d+ )?to=(\S+)", re.ASCII
)
_PARENT_SWITCH = re.compile(r"parent switch: .* -> (\(NULL IP addr\)|\S+)")
_ROOT = re.compile(r"-- (\S+) +\(DODAG root\)")
_ROUTE = re.compile(
    r"-- (?P<node>\S+) +(?:(?P<kind>to|via) (?P<hop>\S+) +)?"
    r"\(lifetime: (?:infinite|(?P<left_s>\d{1,10}) seconds)\)",
    re.ASCII,
)

Reports = Iterator[NodeReport]


@dataclass(frozen=True, slots=True)
class Mesh:
    """What all consoles share."""

    names: Names
    topology: Topology
    platform: Platform
    counters: Counter[str]
    first_boot: int


class Console:
    def __init__(self, mesh: Mesh, node: str) -> None:
        self.node, self._mesh, self._counters = node, mesh, mesh.counters
        self._now_s = 0.0
        self._boot, self._consumed_j = mesh.first_boot, 0.0
        self._summary: energest.Summary | None = None
        self._summary_number: int | None = None
        self._table: dict[str, Heard] | None = None
        self._table_is_whole = False
        self._preferred: str | None = None
        self._readers: dict[re.Pattern[str], Callable[[re.Match[str]], Reports]] = {
            energest.ROW: self._energest_row,
            _LINK_STATS: self._link_stats,
            _PARENT_SWITCH: self._parent_switch,
            _ROOT: self._root,
            _ROUTE: self._route,
        }

    def line(self, now_s: float, text: str) -> Reports:
        self._now_s = now_s
        if " => " in text and (row := _NEIGHBOUR.search(text)):
            yield from self._neighbour(row)
            return
        yield from self.end_table()
        if _TABLE_START.search(text):
            self._table, self._table_is_whole = {}, True
        elif heading := energest.HEADING.search(text):
            if self._summary is not None:
                self._counters["dropped_summaries"] += 1
            self._summary = energest.Summary(int(heading[1]), int(heading[2]))
        else:
            for pattern, read in self._readers.items():
                if found := pattern.search(text):
                    yield from read(found)
                    return
            self._counters["other_lines"] += 1

    def interrupt(self) -> None:
        """Lines may have been lost, so what is being gathered is not all there is."""
        self._table_is_whole, self._summary = False, None

    def end_table(self) -> Reports:
        table, parent, is_whole = self._table, self._preferred, self._table_is_whole
        self._table, self._preferred, self._table_is_whole = None, None, False
        if table is not None:
            self._counters["neighbour_tables"] += 1
            self._mesh.topology.note_measured(self.node, table, is_whole)
            heard = tuple(table.values())
            yield LinksReport(node=self.node, parent=parent, heard=heard, partial=not is_whole)

    def _other_node(self, address: str) -> str | None:
        node = self._mesh.names.of_address(address)
        if node is None or node == self.node:
            self._counters["dropped_addresses"] += 1
            return None
        return node

    def _neighbour(self, row: re.Match[str]) -> Reports:
        if self._table is None:
            self._table = {}
        node, metric, flags = self._other_node(row["address"]), int(row["metric"]), row["flags"]
        if node is None or metric == _NO_METRIC or len(self._table) >= MAX_NEIGHBOURS:
            return
        self._table[node] = heard_at(node, metric / _ETX_DIVISOR)
        if "p" in flags:
            self._preferred = node
        # A table keeps the dead. But RPL leaves a parent that stops answering.
        is_new_root = "r" in flags and self._mesh.topology.is_new_root(node)
        if is_new_root or ("p" in flags and "f" in flags):
            yield sign_of_life(node, gateway="r" in flags)

    def _energest_row(self, row: re.Match[str]) -> Reports:
        summary, platform = self._summary, self._mesh.platform
        if summary is None:
            return
        summary.take(row)
        if not summary.is_whole:
            return
        self._summary = None
        if not summary.adds_up:
            self._counters["dropped_summaries"] += 1
            return
        if not summary.fits(platform):
            self._counters["tick_rate_mismatches"] += 1
        periods = 1 if self._summary_number is None else summary.number - self._summary_number
        if periods <= 0:
            self._counters["reboots"] += 1
            self._boot, self._consumed_j, periods = self._boot + 1, 0.0, summary.number + 1
        # The periods that were missed are taken to be like this one.
        self._consumed_j += summary.energy_j(platform) * min(periods, _MOST_LOST_SUMMARIES)
        self._summary_number = summary.number
        self._counters["summaries"] += 1
        yield EnergyReport(node=self.node, boot=self._boot, consumed_j=self._consumed_j)

    def _link_stats(self, found: re.Match[str]) -> Reports:
        tried, acked = int(found[1]), int(found[2])
        if acked > tried:
            self._counters["dropped_link_stats"] += 1
        elif tried and (node := self._other_node(found[3])):
            self._counters["link_stats"] += 1
            self._mesh.topology.note_measured(self.node, [node], is_whole=False)
            if acked:
                yield sign_of_life(node)
            heard = acked_by(node, tried, acked, frames=tried)
            yield LinksReport(node=self.node, heard=(heard,), partial=True)

    def _parent_switch(self, found: re.Match[str]) -> Reports:
        if "NULL" in found[1]:
            self._counters["parent_losses"] += 1
            yield sign_of_life(self.node)
        elif parent := self._other_node(found[1]):
            self._counters["parent_switches"] += 1
            yield sign_of_life(parent)
            yield self._mesh.topology.parent_report(self.node, parent)

    def _root(self, found: re.Match[str]) -> Reports:
        if root := self._mesh.names.of_address(found[1]):
            yield sign_of_life(root, gateway=True)

    def _route(self, found: re.Match[str]) -> Reports:
        names, topology = self._mesh.names, self._mesh.topology
        node = names.of_address(found["node"])
        hop = names.of_address(found["hop"]) if found["hop"] else self.node
        if node is None or hop is None or (node == hop and found["kind"] != "via"):
            self._counters["dropped_addresses"] += 1
        elif found["kind"] is None:
            yield topology.parent_report(self.node, node)  # the default route
        elif found["kind"] == "via" and node != hop:
            self._counters["routes_without_parent"] += 1
        else:
            self._counters["routes"] += 1
            parent = hop if found["kind"] == "to" else self.node
            left_s = float(found["left_s"] or inf)
            if topology.is_renewed(self._now_s, node, parent, left_s):
                if found["kind"] == "via":
                    yield sign_of_life(self.node)
                yield topology.parent_report(node, parent)
