"""Anneals a tree toward lower tolls, where there are too many events to price exactly.

A tree in use costs exactly 1 at the master's prices, so any saving on it is a tree that helps.
"""

from math import inf, log
from typing import Any, NamedTuple

import numpy as np

from wakeplan.model.arrays import Floats, Ints
from wakeplan.planning.rounds.problem import RoundsProblem, RoundTree, Tolls
from wakeplan.planning.search.compiler import entry_point, kernel

_NONE = -1
# A node's duties. A gateway counts as sending, since it has a way out.
_SENDS, _RECEIVES, _SENSES = 1, 2, 4
# Temperatures, as shares of the tree's toll over the count of nodes.
_FIRST_HEAT, _LAST_HEAT = 0.1, 0.002


class _Choices(NamedTuple):
    """A node chooses one of its links, and an event one of its sources. Events follow the nodes."""

    first: Ints
    options: Ints
    receiver: Ints
    gateways: Ints
    sense: Floats
    receive: Floats
    link: Floats


class Reshaper:
    def __init__(self, problem: RoundsProblem, random: np.random.Generator) -> None:
        self._problem, self._random = problem, random
        counts = np.bincount(problem.sender, minlength=len(problem.ids))
        self._first = np.cumsum([0, *counts, *map(len, problem.events)])
        self._options = np.concatenate([np.argsort(problem.sender, kind="stable"), *problem.events])

    def reshaped(self, tree: RoundTree, tolls: Tolls, moves: int) -> RoundTree:
        """The cheapest tree met in so many moves from `tree`, which may be `tree` itself."""
        problem, count = self._problem, len(self._problem.ids)
        chosen = np.full(count + len(problem.events), _NONE)
        chosen[problem.sender[list(tree.links)]] = tree.links
        for source in tree.sources:
            chosen[[count + event for event in problem.covers[source]]] = source
        gateways = np.array(problem.gateways)
        choices = _Choices(self._first, self._options, problem.receiver, gateways, *tolls)
        duties = np.zeros((2, count), dtype=np.intp)
        _anneal(
            choices, np.tile(chosen, (2, 1)), chosen, duties, moves, self._random.integers(2**31)
        )
        uplink = {node: link for node, link in enumerate(chosen[:count].tolist()) if link != _NONE}
        return problem.tree(set(chosen[count:].tolist()), uplink)


def warm_up() -> None:
    """Compiles the annealer, or loads it from the cache, by a run on no nodes."""
    ints, floats, rows = np.zeros(0, np.intp), np.zeros(0), np.zeros((2, 0), np.intp)
    _anneal(_Choices(ints, ints, ints, ints, floats, floats, floats), rows, ints, rows, 0, 0)


@kernel
def _copy(source: Any, target: Any) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def _any_option(choices: Any, chooser: Any) -> Any:
    return choices.options[np.random.randint(choices.first[chooser], choices.first[chooser + 1])]


@kernel
def _toll(choices: Any, chosen: Any, duties: Any) -> float:
    """Also works out each node's duties."""
    for node in range(len(duties)):
        duties[node] = 0
    for gateway in choices.gateways:
        duties[gateway] = _SENDS
    toll = 0.0
    for event in range(len(duties), len(chosen)):
        node = chosen[event]
        toll += 0.0 if duties[node] & _SENSES else choices.sense[node]
        duties[node] |= _SENSES
        while not duties[node] & _SENDS:
            duties[node] |= _SENDS
            toll += choices.link[chosen[node]]
            node = choices.receiver[chosen[node]]
            toll += 0.0 if duties[node] & _RECEIVES else choices.receive[node]
            duties[node] |= _RECEIVES
    return toll


@kernel
def _avoids(choices: Any, chosen: Any, node: Any, barred: Any) -> bool:
    while node != barred and chosen[node] != _NONE:
        node = choices.receiver[chosen[node]]
    return bool(node != barred)


@kernel
def _hang(choices: Any, chosen: Any, duties: Any, node: Any, link: Any) -> None:
    chosen[node] = link
    duties[node] |= _SENDS
    duties[choices.receiver[link]] |= _RECEIVES


@kernel
def _join(choices: Any, chosen: Any, duties: Any, node: Any, barred: Any) -> bool:
    """Hangs `node` where that adds least, on a route that does not pass `barred`."""
    best, least = _NONE, inf
    for place in range(choices.first[node], choices.first[node + 1]):
        link = choices.options[place]
        parent = choices.receiver[link]
        if duties[parent] & _SENDS:
            added = choices.link[link]
            added += 0.0 if duties[parent] & _RECEIVES else choices.receive[parent]
            if added < least and _avoids(choices, chosen, parent, barred):
                best, least = link, added
    if best != _NONE:
        _hang(choices, chosen, duties, node, best)
    return best != _NONE


@kernel
def _stray(choices: Any, chosen: Any, duties: Any, node: Any, barred: Any) -> bool:
    """Hangs `node` on any neighbour, which joins the tree if it must."""
    link = _any_option(choices, node)
    parent = choices.receiver[link]
    if parent == node or not (
        _avoids(choices, chosen, parent, barred)
        if duties[parent] & _SENDS
        else _join(choices, chosen, duties, parent, barred)
    ):
        return False
    _hang(choices, chosen, duties, node, link)
    return True


@kernel
def _move(choices: Any, chosen: Any, duties: Any) -> bool:
    """An event takes another source, a node another parent, or all of a relay's children do."""
    event, strays = np.random.randint(len(duties), len(chosen)), np.random.random() < 0.6
    node = _any_option(choices, event)
    if node != chosen[event]:
        chosen[event] = node
        if duties[node] & _SENDS:
            return True
        if strays:
            return _stray(choices, chosen, duties, node, node)
        return _join(choices, chosen, duties, node, node)
    while chosen[choices.receiver[chosen[node]]] != _NONE and np.random.random() < 0.4:
        node = choices.receiver[chosen[node]]
    relay = choices.receiver[chosen[node]]
    barred = node if chosen[relay] == _NONE or np.random.random() < 0.5 else relay
    if not (
        _stray(choices, chosen, duties, node, barred)
        if strays
        else _join(choices, chosen, duties, node, barred)
    ):
        return False
    for child in range(len(duties) if barred == relay else 0):
        is_orphan = chosen[child] != _NONE and choices.receiver[chosen[child]] == relay
        if is_orphan and duties[child] & _SENDS:
            _join(choices, chosen, duties, child, relay)
    return True


@entry_point
def _anneal(choices: Any, states: Any, best: Any, duties: Any, moves: int, seed: int) -> None:
    """`states` and `duties` have a row for the present tree and one for the trial."""
    np.random.seed(seed)
    least = toll = _toll(choices, states[0], duties[0])
    for move in range(moves if toll < inf else 0):
        _copy(states[0], states[1])
        _copy(duties[0], duties[1])
        if _move(choices, states[1], duties[1]):
            heat = _FIRST_HEAT * (_LAST_HEAT / _FIRST_HEAT) ** (move / moves)
            trial = _toll(choices, states[1], duties[1])
            if trial <= toll - heat * toll / len(duties[0]) * log(1 - np.random.random()):
                toll = trial
                _copy(states[1], states[0])
                _copy(duties[1], duties[0])
                if toll < least:
                    least = toll
                    _copy(states[0], best)
