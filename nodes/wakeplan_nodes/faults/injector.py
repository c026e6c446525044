"""Makes a fault happen in a running closed loop."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product

from wakeplan.control.events import NodeCommand
from wakeplan.errors import InputError
from wakeplan_nodes.faults.script import Fault
from wakeplan_nodes.loop import ClosedLoop

# A cheap crystal, far from room temperature.
_MOST_DRIFT = 100e-6
_DEEPEST_FADE = 0.6

_Link = tuple[str, str]


class Injector:
    """`strike` gives the nodes that it struck; `on_boot` is told when one has lost its memory."""

    def __init__(self, loop: ClosedLoop, on_boot: Callable[[str], None]) -> None:
        self._loop, self._mesh, self._on_boot = loop, loop.mesh, on_boot
        self._fades: dict[_Link, Counter[float]] = {}
        self._drained: str | None = None

    def strike(self, fault: Fault) -> list[str]:
        mesh, kind, ends_s = self._mesh, fault.kind, fault.at_s + fault.lasts_s
        if kind in ("crash", "state loss"):
            self._loop.crash(fault.lasts_s, lose_state=kind == "state loss")
            return []
        node = self._victim(fault)
        if node is None:
            return []
        if kind == "drain":
            self._drain(node)
        elif kind == "drift":
            mesh.stations[node].meter.drift = _MOST_DRIFT * (1 if fault.dice < 0.5 else -1)
        elif kind == "fade":
            neighbours = self._in_use(node) or list(mesh.prr[node])
            other = _picked(neighbours, fault.dice * 1000 % 1) if neighbours else node
            self._fade(
                [(node, other), (other, node)], _DEEPEST_FADE * (fault.dice * 1e6 % 1), ends_s
            )
            return [node, other]
        elif kind == "partition":
            side = [node, *(n for n, prr in mesh.prr[node].items() if prr > 0.5 + fault.dice / 2)]
            rest = [other for other in mesh.stations if other not in side]
            self._fade([*product(side, rest), *product(rest, side)], 0.0, ends_s)
            return list(mesh.stations)
        else:
            mesh.stations[node].switch_off()
            self._on_boot(node)
            if kind != "death":
                mesh.agenda.at(ends_s, self._boot, node)
        return [node]

    def _victim(self, fault: Fault) -> str | None:
        """Relays are struck three times as often as leaves, and the last gateway never dies."""
        running = {n: s.mote for n, s in self._mesh.stations.items() if s.mote is not None}
        gateways = [node for node in self._mesh.network.gateways if node in running]
        is_fatal = fault.kind in ("death", "outage")
        spared = gateways if fault.kind == "drain" or (is_fatal and len(gateways) == 1) else []
        nodes = [node for node in running if node not in spared]
        relays = [n for n in nodes if (s := running[n].schedule) and s.interval_s is not None]
        pool = relays if fault.kind == "drain" else nodes + 2 * relays
        return _picked(pool, fault.dice) if pool else None

    def _in_use(self, node: str) -> list[str]:
        mote = self._mesh.stations[node].mote
        return [route.parent for route in mote.schedule.routes] if mote and mote.schedule else []

    def _boot(self, node: str) -> None:
        self._mesh.stations[node].boot()
        self._on_boot(node)

    def _drain(self, node: str) -> None:
        # The daemon may be down, or may not know the node; an operator would meet the same.
        with suppress(InputError):
            if self._drained is not None:
                self._loop.tell(NodeCommand("undrain", self._drained))
        with suppress(InputError):
            self._loop.tell(NodeCommand("drain", node))
        self._drained = node

    def _fade(self, links: list[_Link], factor: float, ends_s: float) -> None:
        self._change(links, factor, 1)
        self._mesh.agenda.at(ends_s, self._change, links, factor, -1)

    def _change(self, links: list[_Link], factor: float, count: int) -> None:
        for link in links:
            if link in self._mesh.network.prr:
                factors = self._fades.setdefault(link, Counter())
                factors[factor] += count
                deepest = min(+factors, default=1.0)
                self._mesh.set_links({link: self._mesh.network.prr[link] * deepest})


def _picked(pool: Sequence[str], dice: float) -> str:
    return pool[int(dice * len(pool))]
