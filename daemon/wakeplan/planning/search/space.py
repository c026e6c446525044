"""The forests that one group of roots can have, laid out for the compiled search."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wakeplan.model.arrays import Flags, Floats
from wakeplan.planning.forests import Roots
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.search.annealing import anneal
from wakeplan.planning.search.mesh import Mesh
from wakeplan.planning.search.records import (
    LEAVES,
    LINK,
    NODE,
    NONE,
    NOTE,
    RELAYS,
    RUN,
    Indices,
    Records,
)
from wakeplan.planning.search.waits import waits_allowed

# A move may queue every node, and the few that it wakes once more.
_SPARE_NOTES = 8


class Anchor(NamedTuple):
    """A forest in force, with NONE where a node's link is gone, and what leaving it costs.

    Giving every node another parent counts as `reluctance` times the power. Moves stay near the
    nodes in `focus`, if it is given.
    """

    links: Indices
    reluctance: float
    focus: Indices | None = None


class ForestSpace:
    """A forest is an array with each node's link, or NONE. `fallback` routes all who can be.

    A node that is late on `fallback` keeps its whole route, with the relays at their shortest
    intervals. No forest that the search visits leaves any other node late.
    """

    def __init__(
        self,
        mesh: Mesh,
        options: PlanOptions,
        roots: Roots,
        fallback: Mapping[str, str],
        caution: float,
    ) -> None:
        count, network = len(mesh.ids), mesh.network
        self.mesh, self.roots, self._caution = mesh, roots, caution
        self._roots = np.array([mesh.index[root] for root in roots])
        self._nodes = nodes = np.zeros(count, NODE)
        self._notes = np.zeros(count + _SPARE_NOTES, NOTE)
        self._notes["relay"][: len(roots)] = self._roots
        self._run = np.zeros(1, RUN)
        self._deadlines_s = np.zeros(count)
        self._deadlines_s[self._roots] = [
            network.deadline_for(root, root, options.deadline_s) for root in roots
        ]
        self._run["roots"] = len(roots)
        self._run["hop_time_s"] = network.radio.hop_time_s
        self._run["deadline_s"] = self._deadlines_s.max()

        parents = self._indexed(fallback)
        self.members = parents != NONE
        takers = self.members & mesh.can_relay
        takers[self._roots] = True
        usable = self.members[mesh.src] & takers[mesh.dst]
        self._lay_links(usable, parents, options)

        home_s = self._route_sums(parents, self._deadlines_s)
        depths = self._route_sums(parents, self.members.astype(float))
        nodes["usual_budget_s"] = home_s * (1 - depths / (depths.max() + 1))
        nodes["reserve_s"] = np.maximum(home_s - mesh.deadline_s, 0)
        nodes["shortest_s"], nodes["longest_s"] = mesh.shortest_s, mesh.longest_s
        late, hopeless = self._late(self.fallback)
        if late.any():
            fixed = self._on_routes_of(parents, late)
            free = ~fixed[mesh.src] & ~hopeless[mesh.dst]
            self._lay_links(usable & (free | (parents[mesh.src] == mesh.dst)), parents, options)
            self._links["waits"][self.fallback[hopeless]] = 0
            nodes["reserve_s"][late] = 0
            hurried = parents[fixed & self.members]
            nodes["longest_s"][hurried] = mesh.shortest_s[hurried]

    def _lay_links(self, usable: Flags, parents: Indices, options: PlanOptions) -> None:
        mesh, nodes = self.mesh, self._nodes
        keys = mesh.src * len(nodes) + mesh.dst
        chosen = np.flatnonzero(usable)[np.argsort(keys[usable])]
        self._keys = keys[chosen]
        self._links = links = np.zeros(len(chosen), LINK)
        links["src"], links["dst"] = mesh.src[chosen], mesh.dst[chosen]
        links["tries"] = 1 / mesh.success[chosen]
        links["waits"] = waits_allowed(
            mesh.success[chosen], mesh.network.radio.tries, options.confidence, self._caution
        )
        # Another root's gateway is in the forest only in case it should relay.
        links["waits"][mesh.gateway[links["src"]], LEAVES] = 0
        links["down"] = np.argsort(links["dst"], kind="stable")
        for way, end in (("up", "src"), ("down", "dst")):
            counts = np.bincount(links[end], minlength=len(nodes))
            nodes[f"end_{way}"] = np.cumsum(counts)
            nodes[f"first_{way}"] = nodes[f"end_{way}"] - counts
        self.fallback = self._links_to(parents)

    def _indexed(self, parents: Mapping[str, str]) -> Indices:
        index = self.mesh.index
        return np.array([index.get(parents.get(node, ""), NONE) for node in index], np.int32)

    def _links_to(self, parents: Indices) -> Indices:
        wanted = np.arange(len(parents)) * len(parents) + parents
        found = np.searchsorted(self._keys, wanted)
        exists = (np.append(self._keys, NONE)[found] == wanted) & (parents != NONE)
        return np.where(exists, found, NONE).astype(np.int32)

    def parents_in(self, forest: Indices) -> Indices:
        parents = np.full(len(forest), NONE, np.int32)
        parents[forest != NONE] = self._links["dst"][forest[forest != NONE]]
        return parents

    @staticmethod
    def _route_sums(parents: Indices, values: Floats) -> Floats:
        """Each node's sum of `values` up to its root, or round its loop, by pointer doubling."""
        sums, above = np.append(values, 0.0), np.append(parents, NONE)
        for _ in range(len(parents).bit_length()):
            sums, above = sums + sums[above], above[above]
        return sums[:-1]

    @staticmethod
    def _on_routes_of(parents: Indices, starts: Flags) -> Flags:
        found, reached = np.append(starts, True), np.flatnonzero(starts)
        while len(reached):
            above = parents[reached]
            reached = np.unique(above[~found[above]])
            found[reached] = True
        return found[:-1]

    def _late(self, forest: Indices) -> tuple[Flags, Flags]:
        """Who is late at the shortest intervals: by their own deadline, and by their tree's."""
        parents, members = self.parents_in(forest), self.members
        kinds = np.where(np.isin(np.flatnonzero(members), parents), RELAYS, LEAVES)
        wait_s = self.mesh.shortest_s[parents[members]] + self._run["hop_time_s"]
        steps_s = self._deadlines_s.copy()
        steps_s[members] = -self._links["waits"][forest[members], kinds] * wait_s
        left_s = self._route_sums(parents, steps_s) + 1e-12 * self._run["deadline_s"]
        return left_s < self._nodes["reserve_s"], left_s < 0

    def links_of(self, parents: Mapping[str, str]) -> Indices:
        """Each node's link to its parent, and NONE where it has no such link."""
        return self._links_to(self._indexed(parents))

    def mended(self, parents: Mapping[str, str]) -> Indices:
        """The forest nearest to `parents`, which may be stale, that leaves no one out or late."""
        forest, safe = self.links_of(parents), self.parents_in(self.fallback)
        forest = np.where(forest == NONE, self.fallback, forest)
        while True:
            wrong = self.members & (
                self._route_sums(self.parents_in(forest), self._deadlines_s) == 0
            )
            if wrong.any():
                # Of those cut off by a loop, the nearest to the roots move first.
                wrong &= ~wrong[safe]
            else:
                wrong = self._on_routes_of(safe, self._late(forest)[0])
            if not wrong.any():
                return forest
            if (forest[wrong] == self.fallback[wrong]).all():
                return self.fallback
            forest[wrong] = self.fallback[wrong]

    def displaced(self, parents: Mapping[str, str]) -> Indices:
        """The nodes that cannot keep what `parents` gives them, or that it leaves out."""
        return np.flatnonzero(self.mended(parents) != self.links_of(parents)).astype(np.int32)

    def search(
        self,
        forest: Indices,
        prices: Floats,
        wake_prices: Floats,
        rates_hz: Floats,
        moves: int,
        heat: tuple[float, float],
        seed: int,
        anchor: Anchor | None = None,
    ) -> tuple[Indices, Floats, Floats]:
        """The cheapest forest found, its intervals (inf if asleep), and what each node sends.

        It works on copies, so several threads may search at once.
        """
        mesh = self.mesh
        nodes, links, notes, run = map(_copy, (self._nodes, self._links, self._notes, self._run))
        run["random"] = seed
        nodes["wake"] = wake_prices * mesh.wake_cost_j
        nodes["send"], nodes["receive"] = prices * mesh.tx_cost_j, prices * mesh.rx_cost_j
        nodes["strobe"], nodes["rate_hz"] = prices * mesh.half_strobe_w, rates_hz
        nodes["best_link"], nodes["home_link"] = forest, anchor.links if anchor else NONE
        if anchor:
            run["stray_share"] = anchor.reluctance / len(nodes)
            if anchor.focus is not None:
                run["focused"] = len(anchor.focus)
                notes["focus"][: len(anchor.focus)] = anchor.focus
                moves = moves if len(anchor.focus) else 0
        anneal(nodes, links, notes, run, moves, *heat)
        relays = (nodes["first"] != NONE).any(axis=1)
        intervals_s = np.where(relays, nodes["interval_s"], np.inf)
        return nodes["best_link"].copy(), intervals_s, np.where(relays, nodes["sent_hz"], rates_hz)

    def traffic_powers_w(self, forest: Indices, intervals_s: Floats, sent_hz: Floats) -> Floats:
        """What sending and receiving on this forest cost each node."""
        mesh, links = self.mesh, self._links[forest[self.members]]
        src, dst = links["src"], links["dst"]
        powers_w: Floats = np.bincount(dst, sent_hz[src], len(forest)) * mesh.rx_cost_j
        send_j = mesh.tx_cost_j[src] * links["tries"] + mesh.half_strobe_w[src] * intervals_s[dst]
        powers_w[src] += sent_hz[src] * send_j
        return powers_w


def _copy(records: Records) -> Records:
    # numpy copies records field by field, which is many times slower than copying their bytes.
    return records.view(np.uint8).copy().view(records.dtype)
