from dataclasses import replace

import pytest

from tests.support import make_network
from wakeplan.model.plan import Phase, Tree
from wakeplan.model.power import lifetime_s, link_rates_hz, phase_powers_w, total_wake_power_w

CHAIN = Phase(intervals={"gw": 0, "a": 2.0}, trees=(Tree("gw", {"a": "gw", "b": "a"}),))


def test_each_term_of_the_power():
    network = make_network([("gw", "a", 0.8), ("a", "b")], profile="telosb-lpl")
    relay_w = 20e-6 + 0.564e-3 / 2 + (2 * 0.5e-3 / 0.64 + 0.5e-3) / 3600
    leaf_w = 20e-6 + (0.5e-3 + 53e-3 * 2 / 2) / 3600
    assert phase_powers_w(network, CHAIN) == pytest.approx({"a": relay_w, "b": leaf_w})
    assert lifetime_s(network, [CHAIN]) == pytest.approx(23_760 / relay_w)


def test_paths_cost_what_the_same_parents_do():
    network = make_network([("gw", "a", 0.8), ("a", "b")])
    by_paths = replace(CHAIN, trees=(Tree("gw", paths={"a": ("gw",), "b": ("a", "gw")}),))
    assert phase_powers_w(network, by_paths) == pytest.approx(phase_powers_w(network, CHAIN))


def test_packets_divide_among_trees():
    network = make_network(
        [("g", "a"), ("a", "h")], gateways=("g", "h"), nodes={"a": {"rate_hz": 4}}
    )
    trees = [Tree("g", {"a": "g"}), Tree("h", {"a": "h"})]
    assert link_rates_hz(network, trees) == {("a", "g"): 2, ("a", "h"): 2}


def test_phases_are_weighted_by_their_shares():
    network = make_network([("gw", "a"), ("a", "b"), ("gw", "b")], profile="ideal")
    star = Phase(share=0.75, intervals={"gw": 0}, trees=(Tree("gw", {"a": "gw", "b": "gw"}),))
    phases = [replace(CHAIN, share=0.25), star]
    assert total_wake_power_w(network, phases) == 0.125
    assert lifetime_s(network, phases) == 23_760 / 0.125
