from collections import Counter

import pytest

from wakeplan_nodes.studies.papers.rounds import STUDY
from wakeplan_nodes.studies.papers.rounds.layouts import event_field, event_grid


@pytest.mark.parametrize("experiment", STUDY.experiments, ids=lambda experiment: experiment.name)
def test_a_trial_gives_every_measure_that_is_shown(experiment):
    measures = experiment.trial(experiment.points[0], 1)
    shown = {finding.measure for finding in experiment.findings}
    assert shown.union(*(plot.measures for plot in experiment.plots)) <= measures.keys()
    assert 0 < measures["pedap"] <= measures["pedap_rebuilt"] <= measures["bound"]
    assert measures["lra"] * (1 + measures["gap"] / 100) == pytest.approx(measures["bound"])


def test_the_points_are_the_rows_of_the_papers_tables():
    assert [len(experiment.points) for experiment in STUDY.experiments] == [20, 23]


@pytest.mark.parametrize("network", [event_grid(5, 4, 10, 0), event_field(25, 4, 10, 0)])
def test_layouts_stay_connected_around_their_sources(network):
    sensing = Counter(event for node in network.nodes.values() for event in node.covers)
    assert sorted(sensing.values()) == [2, 2, 3, 3]
    assert len(network.reachable_from("0")) == 25
