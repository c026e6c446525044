from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from tests.support import make_network
from wakeplan.model.power import link_rates_hz
from wakeplan.planning.flows import split_into_trees


def random_flows(seed, count, rates_hz=(0, 1, 2.5)):
    """A network and flows without cycles, in which each node splits its traffic at random."""
    random = Random(seed)
    ids = ["gw", "gw2", *map(str, range(count))]
    own_hz = {node: random.choice(rates_hz) for node in ids[2:]}
    loads_hz, flows = Counter(own_hz), {}
    for index in range(len(ids) - 1, 1, -1):
        parents = random.sample(ids[max(0, index - 30) : index], random.choice((1, 2, 2)))
        weights = [random.uniform(0.1, 1) for _ in parents]
        for parent, weight in zip(parents, weights, strict=True):
            flows[ids[index], parent] = loads_hz[ids[index]] * weight / sum(weights)
            loads_hz[parent] += flows[ids[index], parent]
    nodes = {node: {"rate_hz": rate_hz} for node, rate_hz in own_hz.items()}
    return make_network(flows, gateways=ids[:2], nodes=nodes), flows


def assert_reproduces(network, turns, flows):
    assert sum(share for share, _ in turns) == pytest.approx(1, abs=1e-12)
    motes = sorted(set(network.nodes).difference(network.gateways))
    means_hz = Counter()
    for share, trees in turns:
        assert sorted(node for tree in trees for node in tree.outward()) == motes
        means_hz.update({link: share * hz for link, hz in link_rates_hz(network, trees).items()})
    for link in {*flows, *means_hz}:
        assert means_hz[link] == pytest.approx(flows.get(link, 0), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("seed", "count"), [*((seed, 12) for seed in range(25)), (0, 200)])
def test_few_trees_reproduce_the_flows(seed, count):
    network, flows = random_flows(seed, count)
    turns = split_into_trees(network, flows)
    assert_reproduces(network, turns, flows)
    assert len(turns) <= len(flows) - count + 1


@pytest.mark.parametrize("seed", range(10))
def test_noise_and_units_change_nothing(seed):
    network, flows = random_flows(seed, 15)
    random = Random(seed)
    noisy = {link: 1e6 * (flows.get(link, 0) + random.gauss(0, 1e-11)) for link in network.prr}
    turns = split_into_trees(network, noisy)
    assert_reproduces(network, turns, flows)
    assert len(turns) == len(split_into_trees(network, flows))


def test_cycles_are_removed():
    flows = {("a", "gw"): 3.0, ("b", "a"): 1.5, ("c", "b"): 0.5, ("c", "a"): 0.5}
    network = make_network(flows, nodes={node: {"rate_hz": 1} for node in "abc"})
    circling = Counter(flows)
    circling.update(dict.fromkeys([*pairwise("acba"), *pairwise("bcb")], 7.0))
    turns = split_into_trees(network, circling)
    assert {trees[0].parents["a"] for _, trees in turns} == {"gw"}
    assert all(len(trees[0].outward()) == 3 for _, trees in turns)
    circling = Counter(flows) + Counter(dict.fromkeys(pairwise("bcb"), 7.0))
    assert_reproduces(network, split_into_trees(network, circling), flows)


def test_without_flows_each_reachable_node_takes_its_shortest_route():
    network = make_network([("a", "gw"), ("b", "a"), ("b", "gw", 0.4), ("y", "z")])
    [(share, (tree,))] = split_into_trees(network, {("y", "z"): 1.0})
    assert (share, tree.parents) == (1, {"a": "gw", "b": "a"})
