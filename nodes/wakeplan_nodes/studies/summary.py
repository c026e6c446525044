"""What a study leaves in its folder: a JSON summary, and tables and plots of each experiment."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wakeplan.cli.csv_file import write_csv
from wakeplan.formats.write import write_atomically
from wakeplan_nodes.studies.plots import draw_experiment
from wakeplan_nodes.studies.results import (
    CONFIDENCE,
    Estimate,
    Sample,
    estimate,
    our_figure,
    samples_of,
)
from wakeplan_nodes.studies.runs import Failure, Measures, Run, RunKey
from wakeplan_nodes.studies.study import Experiment, Study

FORMAT = "wakeplan-study/1"

Document = dict[str, Any]


def write_summary(
    study: Study,
    runs: Sequence[Run],
    finished: Mapping[RunKey, Measures],
    failures: Sequence[tuple[Run, Failure]],
    folder: Path,
    *,
    quick: bool,
) -> Document:
    """Gives what it wrote as summary.json."""
    samples = {e.name: samples_of(e.name, runs, finished) for e in study.experiments}
    findings = [
        {"experiment": e.name, "label": f.label, "published": f.published, "unit": f.unit}
        | _fields(our_figure(f, samples[e.name]))
        for e in study.experiments
        for f in e.findings
    ]
    summary: Document = {
        "format": FORMAT,
        "wakeplan": version("wakeplan"),
        "study": study.name,
        "paper": study.paper,
        "quick": quick,
        "first_seed": runs[0].seed,
        "confidence": CONFIDENCE,
        "runs": len(runs),
        "findings": findings,
        "experiments": [_described(e, samples[e.name]) for e in study.experiments],
        "failures": [
            {"experiment": run.experiment, "point": run.point, "seed": run.seed} | asdict(failure)
            for run, failure in failures
        ],
    }
    write_atomically(folder / "summary.json", json.dumps(summary, indent=2).encode() + b"\n")
    write_csv(findings, folder / "findings.csv")
    for experiment, described in zip(study.experiments, summary["experiments"], strict=True):
        write_csv(_table(described["points"]), folder / f"{experiment.name}.csv")
        if experiment.plots:
            draw_experiment(experiment, samples[experiment.name], folder / f"{experiment.name}.png")
    return summary


def _described(experiment: Experiment, samples: Sequence[Sample]) -> Document:
    points = [
        {
            "point": sample.point,
            "measures": {m: _fields(estimate(v.values())) for m, v in sample.measures.items()},
        }
        for sample in samples
    ]
    return {"name": experiment.name, "title": experiment.title, "points": points}


def _fields(found: Estimate | None) -> Document:
    return asdict(found) if found else {"mean": None, "margin": None, "seeds": 0}


def _table(points: Sequence[Document]) -> list[Document]:
    """A row for each point and measure. A parameter named as a fixed column gets a prefix."""
    fixed = ("measure", *_fields(None))
    columns = {
        name: f"point_{name}" if name in fixed else name for at in points for name in at["point"]
    }
    return [
        {column: at["point"].get(name) for name, column in columns.items()}
        | {"measure": measure, **fields}
        for at in points
        for measure, fields in at["measures"].items()
    ]
