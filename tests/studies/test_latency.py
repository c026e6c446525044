import pytest

from wakeplan_nodes.studies.papers.latency import STUDY
from wakeplan_nodes.studies.papers.latency.dynamic import lifetime
from wakeplan_nodes.studies.papers.latency.static import extremes, spending

TINY = {"sensors": 8, "side_m": 7, "range": 1.0, "distance": 0.7}


@pytest.mark.parametrize("experiment", STUDY.experiments, ids=lambda experiment: experiment.name)
def test_a_trial_gives_every_measure_that_is_shown(experiment):
    measures = experiment.trial({**experiment.points[-1], **TINY}, 0)
    shown = {measure for plot in experiment.plots for measure in plot.measures}
    assert shown | {finding.measure for finding in experiment.findings} <= set(measures)


def test_balancing_lowers_the_peak_and_raises_the_total():
    ratios = extremes({"sensors": 40}, 1)
    frugal, balanced = (spending({"sensors": 40, "range": 1.0, "gamma": g}, 1) for g in (0.0, 1.0))
    assert ratios["peak_saving"] == pytest.approx(frugal["peak"] / balanced["peak"])
    assert min(ratios["peak_saving"], ratios["total_price"]) > 1


def test_the_events_cost_no_more_than_the_batteries_hold():
    run = lifetime({**TINY, "strategy": "r2ob-latency"}, 0)
    assert run["events"] > 1
    assert run["events"] * run["energy_uj"] <= 8 * 5
    assert run["slots"] >= 3  # Two slots gather three sources at most.
