from dataclasses import replace

import pytest

from tests.support import make_network
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.verify import verify

LINKS = [("gw", "a"), ("a", "b"), ("b", "c"), ("a", "c", 0.3)]
PARENTS = {"a": "gw", "b": "a", "c": "b"}
INTERVALS = {"gw": 0, "a": 2.0, "b": 2.0}


def broken(
    links=LINKS,
    nodes=None,
    gateways=("gw",),
    parents=PARENTS,
    trees=None,
    intervals=INTERVALS,
    share=1.0,
    **claims,
):
    phase = Phase(share=share, intervals=intervals, trees=trees or (Tree("gw", parents),))
    plan = Plan(strategy="by hand", deadline_s=5, confidence=0.99, phases=(phase,))
    network = make_network(links, gateways=gateways, nodes=nodes)
    return [(found.rule, found.node) for found in verify(network, replace(plan, **claims))]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"deadline_s": 4.06}, []),
        ({"deadline_s": 4.05}, [("deadline", "c")]),
        ({"deadline_s": 4.05, "unserved": {"c": "late"}}, []),
        ({"links": [*LINKS, ("b", "c", 0.8)]}, [("deadline", "c")]),
        ({"links": [*LINKS, ("b", "c", 0.8)], "confidence": 0.98}, []),
        ({"nodes": {"b": {"deadline_s": 2.0}}}, [("deadline", "b")]),
        ({"nodes": {"c": {"deadline_s": 9.0}}, "deadline_s": 3}, [("deadline", "c")]),
        ({"nodes": {"gw": {"deadline_s": 9.0}}, "deadline_s": 3}, []),
        ({"share": 0.5}, [("share", None)]),
        ({"parents": {**PARENTS, "c": "a"}}, [("link", "c")]),
        ({"parents": {**PARENTS, "a": "b"}}, [("route", "a")]),
        ({"parents": {**PARENTS, "z": "a"}}, [("unknown-node", "z")]),
        ({"parents": {"a": "gw", "b": "a"}}, [("unrouted", "c")]),
        ({"parents": {"a": "gw", "c": "b"}}, [("route", "b"), ("unrouted", "b")]),
        ({"parents": {"a": "gw", "b": "a"}, "unserved": {"c": "unreachable"}}, [("unserved", "c")]),
        ({"trees": (Tree("a", {"b": "a"}),)}, [("gateway", "a")]),
        ({"trees": (Tree("gw", {"a": "gw", "b": "a"}, {"c": ("b", "a")}),)}, [("route", "c")]),
        ({"intervals": {"gw": 0, "a": 2.0}}, [("sleeping-parent", "b")]),
        ({"intervals": {**INTERVALS, "a": 0}}, [("interval", "a")]),
        ({"intervals": {**INTERVALS, "a": float("nan")}}, [("interval", "a")]),
        ({"intervals": {**INTERVALS, "a": 1 / 32}}, [("interval", "a")]),
        ({"intervals": {**INTERVALS, "a": 1.9}}, [("tick", "a")]),
        ({"nodes": {"a": {"max_wake_power_w": 1e-4}}}, [("cap", "a")]),
        ({"nodes": {"b": {"can_relay": False}}}, [("can-relay", "b")]),
        ({"nodes": {"c": {"pinned_parent": "a"}}}, [("pin", "c")]),
        ({"lifetime_s": 7.8e7, "wake_power_w": 5.64e-4}, []),
        ({"lifetime_s": 9e7}, [("lifetime", None)]),
        ({"wake_power_w": 1e-4}, [("wake-power", None)]),
    ],
)
def test_each_broken_promise_is_named(change, expected):
    assert broken(**change) == expected


def test_reach_all_needs_a_route_to_each_gateway():
    two = {"links": [("gw", "a"), ("a", "h")], "gateways": ("gw", "h"), "parents": {"a": "gw"}}
    assert broken(**two, intervals={"gw": 0}, reach="any") == []
    assert broken(**two, intervals={"gw": 0}, reach="all") == [("unrouted", "a")]
