"""R2OB_L and R2OB_E: a new tree and schedule for each event, as batteries drain (section 4).

An arc costs |e - the mean battery|, where e is what the poorer of its ends would have left if the
arc were used: the paper's (7) to (9). An end on mains is left out of e and of the mean.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from wakeplan.model.arrays import Flags, Floats
from wakeplan.model.plan import Phase
from wakeplan.model.rounds import round_costs_j, source_nodes
from wakeplan.planning.forests import forest_trees
from wakeplan.planning.gathering.arcs import arcs_of, radiated_j
from wakeplan.planning.gathering.effort import Effort
from wakeplan.planning.gathering.event import Event, Slots, arcs_in
from wakeplan.planning.gathering.settings import ReroutingSettings
from wakeplan.planning.gathering.slot_program import fastest_slots
from wakeplan.planning.gathering.tree_program import cheapest_tree
from wakeplan.planning.intervals import assign_intervals
from wakeplan.planning.strategy import Proposal, Task

# Gives a schedule, and a lower limit on what the method puts first.
Method = Callable[[Event, Effort, np.random.Generator], tuple[Slots, float]]


@dataclass(frozen=True, slots=True)
class Outcome:
    """One event: its phase, the cost (10) of its tree, and what it takes from each battery."""

    phase: Phase
    cost_j: float
    bound: float
    spent_j: dict[str, float]


def energy_first(event: Event, effort: Effort, random: np.random.Generator) -> tuple[Slots, float]:
    tree, bound_j = cheapest_tree(event, effort.part(0.6))
    on_tree, places = event.only(tree)
    slots, _ = fastest_slots(on_tree, effort, random)
    return [places[slot].tolist() for slot in slots], bound_j


def propose_latency_first(task: Task, settings: ReroutingSettings) -> Proposal:
    outcomes = list(Rerouting(task, settings, fastest_slots).outcomes())
    slots = sum(len(outcome.phase.slots or ()) for outcome in outcomes) / len(outcomes)
    # Links only drop out as batteries drain, so the first event's bound holds for all.
    return _proposal(outcomes, "slots_per_event", slots)


def propose_energy_first(task: Task, settings: ReroutingSettings) -> Proposal:
    outcomes = list(Rerouting(task, settings, energy_first).outcomes())
    # Later costs follow from earlier choices, so no bound on their sum is proven.
    return _proposal(outcomes, "first_tree_cost_j", outcomes[0].cost_j)


def _proposal(outcomes: list[Outcome], objective: str, achieved: float) -> Proposal:
    phases = tuple(replace(outcome.phase, share=1 / len(outcomes)) for outcome in outcomes)
    return Proposal(
        phases, bound=outcomes[0].bound, objective=objective, achieved=achieved, reach="any"
    )


class Rerouting:
    """Events in a row, each planned by `method` on what the earlier ones left in the batteries."""

    def __init__(self, task: Task, settings: ReroutingSettings, method: Method) -> None:
        network = task.network
        self._task, self._events, self._method = task, settings.events, method
        self._effort = Effort.within(task.options.time_limit_s)
        self._random = np.random.default_rng(task.options.seed)
        self._arcs = arcs = arcs_of(network)
        self._left_j = {n.id: n.energy_j for n in network.nodes.values() if not n.mains}

        self._sources = tuple(node.id for node in source_nodes(network))
        index = {node: place for place, node in enumerate(arcs.ids)}
        self._reporting = frozenset(index[node] for node in self._sources if node in index)
        hears: list[set[int]] = [set() for _ in arcs.ids]
        for (src, dst), prr in network.prr.items():
            if prr > 0 and src in index and dst in index:
                hears[index[dst]].add(index[src])
        self._hears = [frozenset(senders) for senders in hears]

        nodes = [network.nodes[node] for node in arcs.ids]
        self._radiated_j = radiated_j(network, arcs, settings.alpha, settings.beta)
        self._send_j = np.array([n.tx_cost_j for n in nodes])[arcs.src] / arcs.success
        self._send_j += self._radiated_j
        self._receive_j = np.array([node.rx_cost_j for node in nodes])
        self._is_source = np.isin(np.arange(len(nodes)), list(self._reporting))
        self._fixed_j = np.array([node.sense_cost_j for node in nodes]) * self._is_source
        self._fixed_j += np.array([node.round_cost_j for node in nodes])

    def outcomes(self) -> Iterator[Outcome]:
        """Each event that the batteries pay for; if none, the routes of one, with no rounds."""
        for done in range(self._events):
            effort = self._effort.part(1 / (self._events - done))
            outcome = self._affordable(effort)
            if outcome is None:
                if not done:
                    unpaid = self._planned(np.ones(len(self._send_j), dtype=bool), effort)
                    assert unpaid is not None
                    yield replace(unpaid, phase=replace(unpaid.phase, rounds=0))
                return
            for node, spent_j in outcome.spent_j.items():
                self._left_j[node] -= spent_j
            self._task.progress((done + 1) / self._events)
            yield outcome

    def _batteries_j(self) -> Floats:
        return np.array([self._left_j.get(node, inf) for node in self._arcs.ids])

    def _affordable(self, effort: Effort) -> Outcome | None:
        """A relay that cannot pay for all its children is barred, and the event planned again."""
        arcs, spare_j = self._arcs, self._batteries_j() - self._fixed_j
        relaying_j = self._send_j + (self._receive_j * ~self._is_source)[arcs.src]
        usable = relaying_j <= spare_j[arcs.src]
        least_send_j = np.zeros(len(arcs.ids))
        least_send_j[: arcs.motes] = inf
        np.minimum.at(least_send_j, arcs.src, self._send_j)
        usable &= (self._receive_j + least_send_j <= spare_j)[arcs.dst]
        bound = None
        while (outcome := self._planned(usable, effort)) is not None:
            # Barring is a heuristic, so only the bound from before it is proven.
            bound = outcome.bound if bound is None else bound
            short = {n for n, spent_j in outcome.spent_j.items() if spent_j > self._left_j[n]}
            if not short:
                return replace(outcome, bound=bound)
            if not short.issubset(outcome.phase.intervals):
                break
            usable &= ~np.array([node in short for node in arcs.ids])[arcs.dst]
        return None

    def _costs_j(self) -> Floats:
        arcs, left_j = self._arcs, self._batteries_j()
        mean_j = sum(self._left_j.values()) / max(1, len(self._left_j))
        above_j = left_j - mean_j
        poorer_j = np.minimum(
            above_j[arcs.src] - self._send_j, (above_j - self._receive_j)[arcs.dst]
        )
        return np.where(poorer_j < inf, np.abs(poorer_j), 0.0)

    def _planned(self, usable: Flags, effort: Effort) -> Outcome | None:
        network, arcs = self._task.network, self._arcs.only(usable)
        event = Event(arcs, self._costs_j()[usable], self._reporting, self._hears)
        if not event.is_connected:
            return None
        slots, bound = self._method(event, effort, self._random) if event.sources else ([], 0.0)
        tree = arcs_in(slots)
        trees = tuple(forest_trees(network, network.gateways, dict(arcs.named(tree))))
        phase = Phase(
            intervals=assign_intervals(network.slotted(len(slots)), trees, self._task.options),
            trees=trees,
            rounds=1,
            sources=self._sources,
            slots=tuple(tuple(arcs.named(slot)) for slot in slots),
        )
        spent_j = round_costs_j(network, phase)
        radiated = self._radiated_j[usable][tree].tolist()
        for (sender, _), energy_j in zip(arcs.named(tree), radiated, strict=True):
            spent_j[sender] += energy_j
        on_battery_j = {node: spent_j[node] for node in self._left_j}
        return Outcome(phase, event.total_j(tree), bound, on_battery_j)
