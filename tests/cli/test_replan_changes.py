import json

import pytest

from tests.support import make_network
from wakeplan.bus.requests import decode_reply, encode_result
from wakeplan.cli.replan_changes import changes_by
from wakeplan.control.targets import target_orders
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.planning.options import PlanOptions
from wakeplan.service.preview import Preview

MESH = make_network([("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c")])
OPTIONS = PlanOptions(settings={"max_phases": "3"}, time_limit_s=2.0)


def through(relay, share=1.0, interval_s=2.0):
    tree = Tree("gw", {"a": "gw", "b": "gw", "c": relay})
    return Phase(share=share, intervals={"gw": 0.0, relay: interval_s}, trees=(tree,))


def plan_of(*phases):
    return Plan(strategy="lifetime", deadline_s=5.0, confidence=0.99, phases=phases)


def preview(network, running):
    return Preview(
        network=network,
        options=OPTIONS,
        plan=plan_of(running) if running else None,
        orders=target_orders(MESH, running) if running else {},
        lifetime_s=123.0 if running else None,
    )


@pytest.mark.parametrize("running", [through("a"), None])
def test_a_preview_crosses_the_wire_whole(running):
    sent = preview(MESH, running)
    assert Preview.from_dict(decode_reply(encode_result(sent.to_dict()))) == sent


def test_a_rotation_is_compared_by_the_phase_that_it_would_begin_with():
    rotation = plan_of(through("a", 0.5), through("b", 0.5, interval_s=3.0))
    changes = changes_by(rotation, preview(MESH, through("b")))
    assert (changes["parents"], changes["relays_starting"]) == ([], [])
    assert changes["intervals"] == [{"node": "b", "before_s": 2.0, "after_s": 3.0}]


def test_a_plan_whose_relay_has_died_keeps_the_daemons_lifetime():
    mended = Phase(intervals={"gw": 0.0, "b": 2.0}, trees=(Tree("gw", {"b": "gw", "c": "b"}),))
    changes = changes_by(plan_of(mended), preview(MESH.without(["a"]), through("a")))
    moves = [(it["node"], it["before"], it["after"]) for it in changes["parents"]]
    assert moves == [("a", "gw", None), ("c", "a", "b")]
    assert (changes["relays_stopping"], changes["before"]["lifetime_s"]) == (["a"], 123.0)


def test_before_the_first_plan_every_route_is_new():
    changes = changes_by(plan_of(through("a")), preview(MESH, None))
    assert (changes["before"], changes["relays_starting"]) == (None, ["a"])
    assert [it["before"] for it in changes["parents"]] == [None] * 3
    assert json.loads(json.dumps(changes, allow_nan=False)) == changes
