from collections import Counter
from dataclasses import replace
from itertools import pairwise
from math import dist
from random import Random

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support import make_network
from wakeplan.errors import InputError
from wakeplan.model.layouts import random_field
from wakeplan.model.verify import verify
from wakeplan.planning.gathering import balance
from wakeplan.planning.planner import plan


def balanced(network, deadline_s=600, time_limit_s=None, **settings):
    options = {"deadline_s": deadline_s, "time_limit_s": time_limit_s, "settings": settings}
    result = plan(network, strategy="balance", **options)
    assert verify(network, result) == []
    return result


def varied_field(seed):
    """Lossy, with up to two gateways and motes that are silent, on mains or unable to relay."""
    random = Random(seed)
    network = random_field(18, 35, 90, gateways=1 + seed % 2, profile="mica", seed=seed)
    return network.with_nodes(
        replace(
            node,
            rate_hz=random.choice([0, 0.01, 0.01, 0.05]),
            mains=random.random() < 0.1,
            can_relay=random.random() > 0.1,
        )
        for node in network.nodes.values()
        if not node.gateway
    )


def link_j(network, src, dst, alpha):
    a, b = network.nodes[src], network.nodes[dst]
    return dist((a.x, a.y), (b.x, b.y)) ** alpha / network.links[src][dst]


def batteries(network):
    return [node.id for node in network.nodes.values() if not node.mains]


def optimum_w(network, gamma, alpha=2):
    """The paper's program with every arc written out."""
    motes = [node for node in network.nodes if node not in network.gateways]
    arcs = [(src, dst) for src in motes for dst in network.uplinks[src]]
    spent = np.array(
        [[link_j(network, *arc, alpha) * (arc[0] == n) for arc in arcs] for n in batteries(network)]
    )
    unit_j = np.median(spent[spent > 0])
    spent /= unit_j
    return (
        unit_j
        * linprog(
            [*(1 - gamma) * spent.mean(axis=0), gamma],
            np.c_[spent, -np.ones(len(spent))],
            np.zeros(len(spent)),
            [[(src == mote) - (dst == mote) for src, dst in arcs] + [0] for mote in motes],
            [network.nodes[mote].rate_hz for mote in motes],
        ).fun
    )


def radiated_w(network, result, gamma, alpha=2):
    powers_w = Counter()
    for phase in result.phases:
        for tree in phase.trees:
            for node in tree.members:
                for src, dst in pairwise((node, *tree.route(node))):
                    rate_hz = phase.share * network.nodes[node].rate_hz
                    powers_w[src] += rate_hz * link_j(network, src, dst, alpha)
    on_battery_w = [powers_w[node] for node in batteries(network)]
    return gamma * max(on_battery_w) + (1 - gamma) * np.mean(on_battery_w)


@pytest.mark.parametrize("gamma", [0, 0.4, 1])
@pytest.mark.parametrize("seed", range(6))
def test_an_exact_split_reaches_the_optimum_of_the_whole_program(seed, gamma):
    network, alpha = varied_field(seed), 2 + seed % 3
    result = balanced(network, gamma=gamma, alpha=alpha, max_phases=100)
    best_w = optimum_w(network, gamma, alpha)
    assert result.bound <= best_w * (1 + 1e-7)
    assert (result.achieved, result.bound) == pytest.approx((best_w, best_w), rel=1e-3)
    assert result.achieved == pytest.approx(radiated_w(network, result, gamma, alpha))
    assert not any(tree.paths for phase in result.phases for tree in phase.trees)


@pytest.mark.parametrize(("most", "gap"), [(1, 0.8), (10, 0.01), (16, 0.001)])
def test_few_phases_come_close_and_report_their_own_value(most, gap):
    network = random_field(60, 150, gateways=2, profile="mica", seed=3)
    result = balanced(network, max_phases=most)
    assert len(result.phases) <= most
    assert result.achieved == pytest.approx(radiated_w(network, result, 1))
    assert result.bound == pytest.approx(optimum_w(network, 1), rel=1e-4)
    assert result.gap < gap


def test_a_line_of_two_splits_as_worked_out_on_paper():
    # b sends a share s to the gateway: 4 s + (1 - s) = 1 + (1 - s) gives s = 1/4 and a peak of 7/4.
    places = {node: {"x": x, "y": 0, "rate_hz": 1} for x, node in enumerate(["gw", "a", "b"])}
    result = balanced(make_network([("a", "gw"), ("b", "a"), ("b", "gw")], nodes=places), beta=2)
    shares = {phase.trees[0].parents["b"]: phase.share for phase in result.phases}
    assert shares == pytest.approx({"gw": 0.25, "a": 0.75})
    assert result.achieved == pytest.approx(2 * 7 / 4)


def test_a_time_limit_leaves_a_valid_plan_and_a_true_bound():
    network = random_field(60, 150, profile="mica", seed=3)
    result = balanced(network, time_limit_s=1e-6)
    assert result.bound <= optimum_w(network, 1) * (1 + 1e-7) <= result.achieved * (1 + 1e-6)


@pytest.mark.parametrize("max_arcs", [0, 20_000])
@pytest.mark.parametrize("gamma", [0, 1])
def test_nodes_that_short_hops_would_make_late_get_quicker_routes(gamma, max_arcs, monkeypatch):
    monkeypatch.setattr(balance, "_MAX_ARCS_TO_REPAIR", max_arcs)
    network = random_field(30, 150, seed=1)
    result = balanced(network, deadline_s=0.2, gamma=gamma)
    assert not result.unserved
    assert result.achieved == pytest.approx(radiated_w(network, result, gamma))
    assert result.achieved > 1.01 * result.bound


@pytest.mark.parametrize("fields", [{"mains": True}, {"rate_hz": 0}, {"x": 1, "y": 1}])
def test_a_mesh_that_radiates_nothing_is_still_routed(fields):
    network = random_field(12, 60, seed=0)
    result = balanced(network.with_nodes(replace(n, **fields) for n in network.nodes.values()))
    assert (result.achieved, result.bound, result.unserved) == (0, 0, {})


def test_no_reachable_mote_is_no_error():
    assert balanced(make_network([], nodes={"far": {}})).unserved == {"far": "unreachable"}


def test_missing_positions_get_a_remedy_that_works():
    network = make_network([("a", "gw"), ("b", "a")], nodes={"far": {}})
    with pytest.raises(InputError, match=r"'a' has no x and y.*--set alpha=0"):
        balanced(network)
    assert balanced(network, alpha=0).achieved == pytest.approx(2 / 3600)
