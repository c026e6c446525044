from random import Random

import networkx as nx
import pytest

from tests.planning.interval_cases import random_trees
from wakeplan.model.plan import Tree
from wakeplan.planning.failures import cut_off_by


@pytest.mark.parametrize("seed", range(12))
def test_the_cut_off_are_those_for_whom_networkx_finds_no_route(seed):
    gateways = [f"g{i}" for i in range(1 + seed % 3)]
    trees = random_trees(Random(seed), 15, gateways, span=4)
    as_paths = [Tree(t.gateway, paths={n: t.route(n) for n in t.parents}) for t in trees]
    for failed in [*gateways, *trees[0].parents]:
        expected = set(trees[0].parents) - {failed}
        for tree in trees:
            if tree.gateway != failed:
                graph = nx.DiGraph(list(tree.parents.items()))
                graph.remove_nodes_from([failed])
                expected -= nx.ancestors(graph, tree.gateway)
        assert cut_off_by(failed, trees) == cut_off_by(failed, as_paths) == expected


def test_a_tree_saves_only_its_own_members_and_a_gateway_needs_no_route():
    trees = [Tree("g1", {"a": "g1", "g2": "a", "b": "g2", "c": "a"}), Tree("g2", {"b": "g2"})]
    assert cut_off_by("a", trees) == {"c"}
    assert cut_off_by("g2", trees) == {"b"}
    assert cut_off_by("stranger", trees) == set()
