from math import sqrt

import pytest
from pytest import approx

from tests.support import make_network
from wakeplan_nodes.studies.papers import wakeup
from wakeplan_nodes.studies.papers._cohen_kapchits import OPTIONS, rotation_lifetime_s


@pytest.mark.parametrize("experiment", wakeup.STUDY.experiments, ids=lambda e: e.name)
def test_a_trial_repeats_and_gives_all_that_is_shown(experiment):
    point = {**experiment.points[0], "nodes": 25, "range": 35}
    measures = experiment.trial(point, 1)
    assert measures == experiment.trial(point, 1)
    assert {m for plot in experiment.plots for m in plot.measures} <= measures.keys()
    assert {finding.measure for finding in experiment.findings} <= measures.keys()


def test_savings_on_a_star_follow_the_closed_form():
    # Everyone hears the gateway, so it wakes alone unless the 16 leaves do too.
    measures = wakeup.energy_trial({"nodes": 17, "range": 150}, 0)
    assert [measures["bfs_saved_50"], measures["leaves_saved_1"]] == approx([0, 0], abs=0.1)
    assert measures["leaves_saved_50"] == approx(100 * (1 - (1 + sqrt(16)) ** 2 / 34), abs=0.1)


def test_the_lifetime_ends_when_the_last_relay_retires():
    links = [("gw", "a"), ("a", "z")]
    network = make_network(links, profile="ideal", nodes={"gw": {"mains": False}})
    # The relay and the gateway each wake twice in a deadline.
    relay_w = 2 / 100 + 0.01 / 100
    assert rotation_lifetime_s(network, "bfs", OPTIONS) == approx(0.8 * 23_760 / relay_w, rel=0.01)
