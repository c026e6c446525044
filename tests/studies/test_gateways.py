from dataclasses import replace

import pytest
from pytest import approx

from wakeplan.model.layouts import disc_links
from wakeplan.planning.classic import shortest_trees
from wakeplan.planning.options import PlanOptions
from wakeplan_nodes.studies.papers.gateways import STUDY, trials
from wakeplan_nodes.studies.papers.gateways.dense import dense_field

TINY = {"nodes": 30, "range": 35}


@pytest.mark.parametrize("experiment", STUDY.experiments, ids=lambda e: e.name)
def test_a_trial_repeats_and_gives_all_that_is_shown(experiment):
    point = {**experiment.points[0], **TINY}
    measures = experiment.trial(point, 1)
    assert measures == experiment.trial(point, 1)
    assert {m for plot in experiment.plots for m in plot.measures} <= measures.keys()
    assert {finding.measure for finding in experiment.findings} <= measures.keys()


@pytest.mark.parametrize("seed", range(3))
def test_the_dense_field_has_the_trees_of_bfs(seed):
    network, trees = dense_field(150, 20, seed, gateways=3)
    positions = {node.id: (node.x, node.y) for node in network.nodes.values()}
    whole = replace(network, prr=disc_links(positions, 20))
    for planned, spanning in zip(shortest_trees(whole, PlanOptions()), trees, strict=True):
        assert len(spanning.parents) == 149
        assert planned.parents.items() <= spanning.parents.items()


def test_the_papers_theorems_hold():
    ratios = trials.merging(TINY, 0)
    assert all(1 - 1e-9 <= ratios[f"ratio_{count}"] <= count for count in trials.MERGED_TREES)
    assert trials.deadlines(TINY, 0)["short_over_long"] == approx(5, rel=0.01)


def test_more_trees_never_lose_more_nodes():
    measures = trials.failure(TINY, 0)
    lost = [measures[f"mean_{count}"] for count in trials.TREES]
    assert lost == sorted(lost, reverse=True)
    assert lost[0] > lost[-1] >= 1
