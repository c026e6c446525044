from collections import Counter

import pytest

from tests.control.harness import Harness
from tests.support import make_network
from wakeplan.control.events import RequestPlan
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.power import lifetime_s, phase_powers_w

TWINS = [("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c")]


def rotation(job):
    phases = tuple(
        Phase(
            share=share,
            intervals={"gw": 0, relay: 4.0},
            trees=(Tree("gw", {"a": "gw", "b": "gw", "c": relay}),),
        )
        for relay, share in (("a", 0.75), ("b", 0.25))
    )
    life_s = lifetime_s(job.network, phases)
    return Plan(strategy="bfs", deadline_s=5, confidence=0.99, phases=phases, lifetime_s=life_s)


def test_phases_take_turns_and_get_their_shares():
    network = make_network(TWINS, nodes={node: {"energy_j": 2000.0} for node in "abc"})
    mesh = Harness(network, planner=rotation, silence_s=1e9, period_s=1e9).start()
    days, relays = int(mesh.plan.lifetime_s / 86_400), []
    for _ in range(days):
        relays.append(mesh.parent("c"))
        mesh.wait(86_400 - 10)
        mesh.settle()
    assert Counter(relays)["b"] / days == pytest.approx(0.25, abs=0.02)
    assert "b" in relays[: days // 2]


def test_a_relay_that_drains_faster_than_planned_calls_for_a_plan():
    mesh = Harness(make_network(TWINS)).start()
    relay = mesh.parent("c")
    for _ in range(3):
        mesh.energy(relay, energy_j=500.0)
    mesh.settle()
    assert [a.reason for a in mesh.actions if isinstance(a, RequestPlan)] == ["join", "battery"]


def test_the_forecast_stays_true_through_each_turn():
    network = make_network(TWINS, nodes={node: {"energy_j": 2000.0} for node in "abc"})
    mesh = Harness(network, planner=rotation, silence_s=1e9, period_s=1e9).start()
    first = mesh.plan
    powers_w = {
        phase.trees[0].parents["c"]: phase_powers_w(network, phase) for phase in first.phases
    }
    left_j = 2000.0
    for day in range(1, int(first.lifetime_s / 86_400)):
        left_j -= 86_400 * powers_w[mesh.parent("c")]["a"]
        mesh.wait(86_400 - 2.2)
        mesh.energy("a", energy_j=left_j)
        mesh.settle()
        if day % 10 == 0:
            shown_s = mesh.controller.snapshot(mesh.now_s).lifetime_s
            # The test's own books are kept by the day, and phases change within one.
            assert shown_s / 86_400 == pytest.approx(first.lifetime_s / 86_400 - day, abs=3)
    assert mesh.plan is first
