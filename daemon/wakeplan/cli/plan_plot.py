"""Draws a plan: its trees, relays and intervals. matplotlib loads only to draw."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import ceil, cos, sin, sqrt, tau
from pathlib import Path
from typing import TYPE_CHECKING

from wakeplan.cli.output import duration, printable
from wakeplan.cli.plot import saved_figure
from wakeplan.model.network import Network
from wakeplan.model.plan import Phase, Plan, Tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

Places = Mapping[str, tuple[float, float]]

_MOST_PANELS = 6
_MOST_LABELS = 70
_LABEL_LENGTH = 20


def draw_plan(network: Network, plan: Plan, path: Path) -> None:
    """Draws the phase that is used longest, with a panel for each tree that spans the mesh."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    phase = max(plan.phases, key=lambda phase: phase.share)
    apart = plan.reach == "all" and len(phase.trees) > 1
    panels = [(tree,) for tree in phase.trees[:_MOST_PANELS]] if apart else [phase.trees]
    columns = ceil(sqrt(len(panels)))
    rows = ceil(len(panels) / columns)
    intervals_s = [interval_s for interval_s in phase.intervals.values() if interval_s]
    colours = ScalarMappable(Normalize(0, max(intervals_s, default=1)), "viridis")
    with saved_figure(path, 8 * columns + 1, 8 * rows + 0.5) as figure:
        for index, trees in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, index)
            _draw(axes, network, plan, phase, trees, colours)
            if apart:
                axes.set_title(f"to {_label(trees[0].gateway)} ({index} of {len(phase.trees)})")
        legend = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=6, frameon=False)
        if intervals_s:
            figure.colorbar(colours, ax=figure.axes, label="wake-up interval (s)", shrink=0.6)
        figure.suptitle(_title(plan, phase))


def _title(plan: Plan, phase: Phase) -> str:
    title = f"{printable(plan.strategy)}: deadline {plan.deadline_s:g} s"
    title += f", lifetime {duration(plan.lifetime_s)}"
    if len(plan.phases) > 1:
        title += f"\nthe longest of {len(plan.phases)} phases, used {phase.share:.0%} of the time"
    return title


def _draw(
    axes: "Axes",
    network: Network,
    plan: Plan,
    phase: Phase,
    trees: Sequence[Tree],
    colours: "ScalarMappable",
) -> None:
    import numpy as np
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_hex

    places = _positions(network) or _rings(network, trees)
    links = [link for tree in trees for link in tree.hops]
    relays = {node for tree in trees for node in tree.receivers}
    axes.add_collection(
        LineCollection(
            [(places[src], places[dst]) for src, dst in links],
            colors=["0.3" if src in relays else "0.75" for src, _ in links],
            linewidths=[1.4 if src in relays else 0.6 for src, _ in links],
            zorder=1,
        )
    )
    waking = [node for node in relays if phase.intervals[node]]
    rgba = colours.to_rgba(np.array([phase.intervals[node] for node in waking]))
    shades = {node: to_hex(tuple(row)) for node, row in zip(waking, np.array(rgba), strict=True)}
    size = min(110.0, 12_000 / len(places))

    def mark(label: str, nodes: list[str], marker: str, scale: float, colour: str) -> None:
        if nodes:
            faces = [
                shades[node] if node in shades and marker in "os" else colour for node in nodes
            ]
            xs, ys = zip(*(places[node] for node in nodes), strict=True)
            edge = "black" if marker in "os" else None
            axes.scatter(xs, ys, scale * size, faces, marker=marker, edgecolors=edge, label=label)

    motes = [node for node in places if not network.nodes[node].gateway]
    mark("leaf", [node for node in motes if node not in relays], ".", 0.8, "0.5")
    mark("relay (white: always on)", [node for node in motes if node in relays], "o", 1, "white")
    mark("gateway", list(network.gateways), "s", max(1.5, 60 / size), "white")
    mark("late", [node for node in motes if plan.unserved.get(node) == "late"], "+", 1, "orange")
    mark(
        "unreachable", [n for n in motes if plan.unserved.get(n) == "unreachable"], "x", 0.5, "red"
    )

    listeners = [node for node in places if node in relays or network.nodes[node].gateway]
    choices: tuple[list[str], ...] = (list(places), listeners, list(network.gateways), [])
    for node in next(nodes for nodes in choices if len(nodes) <= _MOST_LABELS):
        interval_s = phase.intervals.get(node) if node in relays else None
        text = _label(node) + (f" ({duration(interval_s)})" if interval_s else "")
        axes.annotate(text, places[node], (6, 5), textcoords="offset points", fontsize=8)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set_axis_off()


def _label(node: str) -> str:
    """A long id keeps its end, where hardware addresses differ."""
    return printable(node if len(node) <= _LABEL_LENGTH else "..." + node[3 - _LABEL_LENGTH :])


def _positions(network: Network) -> Places | None:
    nodes = network.nodes.values()
    places = {n.id: (n.x, n.y) for n in nodes if n.x is not None and n.y is not None}
    return places if len(places) == len(nodes) and len(set(places.values())) > 1 else None


def _rings(network: Network, trees: Sequence[Tree]) -> Places:
    """A ring for each hop count. A subtree's sector is as wide as its share of the leaves."""
    parents: dict[str, str | None] = {tree.gateway: None for tree in trees}
    for tree in trees:
        for node in tree.outward():
            parents.setdefault(node, tree.parents[node])
        for node, path in tree.paths.items():
            for dst, src in pairwise(reversed((node, *path))):
                parents.setdefault(src, dst)
    widths: Counter[str | None] = Counter()
    for node, parent in reversed(parents.items()):
        widths[node] = widths[node] or 1
        widths[parent] += widths[node]
    radii: dict[str | None, int] = {None: -1 if len(trees) == 1 else 0}
    starts: dict[str | None, int] = {None: 0}
    places = {}
    for node, parent in parents.items():
        radii[node], starts[node] = radii[parent] + 1, starts[parent]
        starts[parent] += widths[node]
        places[node] = _polar(radii[node], (starts[node] + widths[node] / 2) / widths[None])
    outside = [node for node in network.nodes if node not in places]
    outermost = max(radii.values()) + 1
    return places | {node: _polar(outermost, i / len(outside)) for i, node in enumerate(outside)}


def _polar(radius: float, turns: float) -> tuple[float, float]:
    return radius * cos(tau * turns), radius * sin(tau * turns)
