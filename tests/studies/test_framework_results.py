import csv
import json
from importlib.metadata import version
from pathlib import Path
from random import Random

import pytest
from scipy import stats

from wakeplan.errors import InputError
from wakeplan_nodes.cli.study_output import print_findings
from wakeplan_nodes.studies.catalog import study_named, study_names
from wakeplan_nodes.studies.journal import FILE_NAME, open_journal
from wakeplan_nodes.studies.plots import curves_of, draw_experiment
from wakeplan_nodes.studies.results import Sample, estimate, matches, our_figure
from wakeplan_nodes.studies.runs import Failure, Run, attempt, code_mark, planned_runs
from wakeplan_nodes.studies.study import Experiment, Finding, Plot, Study, grid
from wakeplan_nodes.studies.summary import write_summary

FIXTURE = Path(__file__).parents[1] / "fixtures" / "runs-1.jsonl"
SAMPLES = [
    Sample({"size": 1, "way": "new"}, {"days": {0: 2.0, 1: 20.0}}),
    Sample({"size": 2, "way": "new"}, {"days": {0: 6.0, 1: 60.0}}),
    Sample({"size": 1, "way": "old"}, {"days": {0: 1.0, 1: 10.0}}),
    Sample({"size": 2, "way": "old"}, {"days": {0: 1.0, 1: 10.0}}),
]


def trial(point, seed):
    return {"days": seed, "none": float("nan"), "endless": float("inf")}


@pytest.mark.parametrize("count", [2, 3, 10, 200])
def test_the_interval_is_that_of_scipys_t_test(count):
    random = Random(count)
    values = [random.gauss(5, 2) for _ in range(count)]
    found = estimate(values)
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert (found.mean - found.margin, found.mean + found.margin) == pytest.approx(expected)


def test_one_value_has_no_interval_and_none_has_no_mean():
    assert (estimate([3.0]).mean, estimate([3.0]).margin, estimate([])) == (3, None, None)


def test_findings_count_seeds_not_points_and_take_ratios_seed_by_seed():
    def ours(**fields):
        return our_figure(Finding("", "", "days", **fields), SAMPLES)

    new = {"way": "new"}
    assert (ours(where=new).mean, ours(where=new).seeds) == (22, 2)
    assert (ours(where=new, pick="min").mean, ours(where=new, pick="max").mean) == (11, 33)
    ratio = ours(where=new, relative_to={"way": "old"})
    assert (ratio.mean, ratio.margin) == (4, 0)
    assert ours(where={"size": 3}, pick="max") is None


def test_seeds_follow_the_options_except_without_chance():
    chance = Experiment("chance", "", trial, grid(x=(1, 2, 2)), 3, grid(x=(1,)))
    study = Study("toy", "", (chance, Experiment("fixed", "", trial, grid(x=(1,)), 1)))

    def seeds(**options):
        return [run.seed for run in planned_runs(study, **options)]

    assert seeds(quick=False, seeds=None, first_seed=0) == [0, 0, 1, 1, 2, 2, 0]
    assert seeds(quick=True, seeds=None, first_seed=7) == [7, 8, 7]
    assert seeds(quick=True, seeds=3, first_seed=2**32 - 1) == [2**32 - 1, 0, 1, 2**32 - 1]


def test_a_worker_drops_what_is_no_number_and_refuses_to_run_other_code():
    assert attempt(Run("toy", trial, code_mark(trial), {}, 4)) == {"days": 4}
    assert isinstance(attempt(Run("toy", trial, "other", {}, 4)), Failure)


def test_a_stored_file_cut_at_any_byte_keeps_its_whole_runs_and_takes_more(tmp_path):
    stored, later = FIXTURE.read_bytes(), Run("size", trial, "code", {"nodes": 9}, 0)
    first = Run("size", trial, "0123456789ab", {"way": "new", "nodes": 20}, 0)
    for length in range(len(stored) + 1):
        (tmp_path / FILE_NAME).write_bytes(stored[:length])
        with open_journal(tmp_path, "toy") as journal:
            journal.add(later, {"days": 0.1})
        with open_journal(tmp_path, "toy") as journal:
            assert len(journal.finished) == stored[:length].count(b"}}") + 1
            assert journal.finished[later.key] == {"days": 0.1}
    assert journal.finished[first.key] == {"days": 331.25}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"format": "wakeplan-runs/2"}\n', "its format is 'wakeplan-runs/2'"),
        (b'{"format": "wakeplan-runs/1", "study": "other"}\n', "runs of study 'other'"),
        (b"\xff notes", "not a file of runs"),
    ],
)
def test_a_file_that_is_not_this_studys_is_left_as_it_is(tmp_path, content, message):
    (tmp_path / FILE_NAME).write_bytes(content)
    with pytest.raises(InputError, match=message), open_journal(tmp_path, "toy"):
        pass
    assert (tmp_path / FILE_NAME).read_bytes() == content


def test_the_stored_runs_give_the_stored_summary_and_its_tables(tmp_path):
    point, life = {"nodes": 20, "way": "new"}, Finding("life", "300", "days", unit="days")
    study = Study("toy", "A toy", [Experiment("size", "Size", trial, [point], 3, findings=[life])])
    runs = [Run("size", trial, "0123456789ab", point, seed) for seed in range(3)]
    failures = [(runs[2], Failure("its process ended (Killed)"))]
    (tmp_path / FILE_NAME).write_bytes(FIXTURE.read_bytes())
    with open_journal(tmp_path, "toy") as journal:
        write_summary(study, runs, journal.finished, failures, tmp_path, quick=False)

    def read(path):
        return json.loads(path.read_text(), parse_float=lambda text: round(float(text), 3))

    stored = read(FIXTURE.with_name("study-1.json")) | {"wakeplan": version("wakeplan")}
    assert read(tmp_path / "summary.json") == stored
    headers = {
        path.name: ",".join(next(csv.reader(path.read_text("utf-8-sig").splitlines())))
        for path in tmp_path.glob("*.csv")
    }
    assert headers == {
        "findings.csv": "experiment,label,published,unit,mean,margin,seeds",
        "size.csv": "nodes,way,measure,mean,margin,seeds",
    }


@pytest.mark.parametrize(
    ("mean", "margin", "text"),
    [(1.5e-7, None, "0 %"), (-1e-8, 2e-7, "0 %"), (99.9611, 0.002, "99.9611 +/- 0.0020 %")],
)
def test_a_solvers_noise_is_not_printed_as_a_figure(capsys, mean, margin, text):
    found = {"label": "saved", "published": "35", "mean": mean, "margin": margin, "unit": "%"}
    summary = {"paper": "A toy", "confidence": 0.95, "quick": False}
    print_findings(summary | {"findings": [found | {"seeds": 2}]}, Path())
    assert f"saved 35 {text} 2" in " ".join(capsys.readouterr().out.split())


def test_two_studies_cannot_share_a_folder(tmp_path):
    refused = pytest.raises(InputError, match="another study is running")
    with open_journal(tmp_path, "toy"), refused, open_journal(tmp_path, "toy"):
        pass


def test_plots_show_each_series_and_write_log_ticks_as_plain_numbers(tmp_path):
    lines = Plot("size", "size", ("days",), "days", series="way", log_x=True, log_y=True)
    bars = Plot("way", "way", {"days": "$life$"}, "days", where={"size": 2}, kind="bars")
    empty = Plot("size", "size", ("absent",), "days", log_y=True)

    def means(plot):
        return {k: [e.mean for e in v.values()] for k, v in curves_of(plot, SAMPLES).items()}

    assert means(lines) == {"new": [11, 33], "old": [5.5, 5.5]}
    assert means(bars) == {"$life$": [33, 5.5]}
    experiment = Experiment("toy", "Toy", trial, (), 2, plots=(lines, bars, empty))
    draw_experiment(experiment, SAMPLES, tmp_path / "toy.svg")
    drawn = (tmp_path / "toy.svg").read_text()
    assert "no run gave this measure" in drawn
    assert "mathdefault" not in drawn


@pytest.mark.parametrize("name", study_names())
def test_every_plot_and_finding_of_a_paper_has_points(name):
    study = study_named(name)
    names = [experiment.name for experiment in study.experiments]
    assert study.name == name
    assert len({*names, "findings"}) == len(names) + 1
    for experiment in study.experiments:
        for plot in experiment.plots:
            assert any(plot.x in p and matches(p, plot.where) for p in experiment.points), plot
        for finding in experiment.findings:
            for where in (finding.where, {**finding.where, **(finding.relative_to or {})}):
                assert any(matches(point, where) for point in experiment.points), finding
