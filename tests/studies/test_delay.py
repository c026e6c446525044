import pytest

from wakeplan_nodes.studies.papers.delay import STUDY, trials


@pytest.mark.parametrize("experiment", STUDY.experiments, ids=lambda experiment: experiment.name)
def test_a_trial_gives_every_measure_that_is_shown(experiment):
    point = dict(experiment.points[0])
    point |= {key: value for key, value in (("nodes", 8), ("budget", 3)) if key in point}
    shown = {measure for plot in experiment.plots for measure in plot.measures}
    shown.update(finding.measure for finding in experiment.findings)
    found = experiment.trial(point, 0)
    assert shown <= set(found)
    assert all(0 < value <= 100.0001 for name, value in found.items() if "percent" in name)


def test_the_first_loss_comes_when_the_lifetime_ends():
    point = {"nodes": 12, "cost": "x^50", "step_days": 2}
    first, last = (trials.losses(point | {"lost_percent": n}, 3)["days"] for n in (1, 100))
    optimal = trials.optimal_gain(point, 3)["flow_days"]
    assert first == pytest.approx(optimal * trials.step_length(point, 3)["percent"] / 100)
    assert first < last
