from dataclasses import replace

import pytest

from tests.support import make_network
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.rounds import round_costs_j
from wakeplan.model.timeliness import worst_timeliness
from wakeplan.model.verify import verify

COSTS = {"tx_cost_j": 2.0, "rx_cost_j": 1.0, "sense_cost_j": 0.5, "round_cost_j": 0.25}
NETWORK = make_network(
    [("gw", "r"), ("r", "s"), ("r", "t"), ("gw", "u"), ("gw", "idle"), ("u", "r", 0.05)],
    profile="mica",
    nodes={
        "r": {**COSTS, "energy_j": 100.0},
        "s": {**COSTS, "covers": ("fire",)},
        "t": {**COSTS, "covers": ("flood",)},
        "u": {**COSTS, "covers": ("frost",)},
        "idle": {**COSTS, "covers": ("fire",)},
    },
)
TREE = Tree("gw", {"r": "gw", "s": "r", "t": "r", "u": "gw"})
PHASE = Phase(intervals={"gw": 0, "r": 0}, trees=(TREE,), rounds=30, sources=("s", "t", "u"))
S, T, R, U = ("s", "r"), ("t", "r"), ("r", "gw"), ("u", "gw")


def broken(phase, **claims):
    plan = Plan(strategy="by hand", deadline_s=5, confidence=0.99, phases=(phase,))
    return [(found.rule, found.node) for found in verify(NETWORK, replace(plan, **claims))]


def test_a_relay_pays_once_for_all_its_children_except_under_slots():
    costs_j = round_costs_j(NETWORK, PHASE)
    assert [costs_j[node] for node in ("r", "s", "idle")] == [3.25, 2.75, 0.25]
    assert round_costs_j(NETWORK, replace(PHASE, slots=()))["r"] == 4.25


@pytest.mark.parametrize(
    ("change", "claims", "expected"),
    [
        ({}, {}, []),
        ({"rounds": 31}, {}, [("rounds", "r")]),
        ({"sources": ("s", "u")}, {}, [("coverage", None)]),
        ({"sources": ("idle", "t", "u")}, {}, [("unrouted", "idle"), ("coverage", None)]),
        ({}, {"objective": "rounds", "bound": 30}, []),
        ({}, {"objective": "rounds", "bound": 29}, [("bound", None)]),
        ({}, {"max_hops": 2, "max_slots": 6}, []),
        ({}, {"max_hops": 1}, [("hops", "s"), ("hops", "t")]),
        ({}, {"max_slots": 5}, [("hops", None)]),
    ],
)
def test_rounds_coverage_and_limits(change, claims, expected):
    assert broken(replace(PHASE, **change), **claims) == expected


@pytest.mark.parametrize(
    ("slots", "expected"),
    [
        ([[S], [T], [R], [U]], []),
        ([[S, T], [R], [U]], [("collision", "r")] * 2),
        ([[S, U], [T], [R]], [("collision", "r")]),
        ([[S], [T, R], [U]], [("collision", "r")]),
        ([[S], [R], [T], [U]], [("slots", "r")]),
        ([[S], [T], [R]], [("slots", "u")]),
        ([[S], [S], [T], [R], [U]], [("slots", "s")]),
        ([[S], [T], [R], [U], [("idle", "gw")]], [("slots", "idle")]),
    ],
)
def test_slots(slots, expected):
    assert broken(replace(PHASE, rounds=1, slots=tuple(map(tuple, slots)))) == expected


def test_a_long_frame_counts_toward_the_deadline():
    slots = ((S,), (T,), (R,), (U,))
    phase = replace(PHASE, rounds=1, slots=slots)
    assert broken(phase, deadline_s=0.19) == []
    assert broken(phase, deadline_s=0.18) == [("deadline", "s"), ("deadline", "t")]


def test_a_route_of_any_length_takes_two_frames_where_all_listen():
    chain = ["gw", *"abcdef"]
    parents = dict(zip(chain[1:], chain, strict=False))
    slots = tuple((hop,) for hop in reversed(parents.items()))
    phase = Phase(intervals=dict.fromkeys(chain[:-1], 0), trees=(Tree("gw", parents),), slots=slots)
    network = make_network(parents.items(), profile="mica")
    routes = worst_timeliness(network, [phase], deadline_s=0.3, confidence=0.99)
    assert [routes[node].delay_s for node in "abf"] == pytest.approx([0.138, 0.276, 0.276])
