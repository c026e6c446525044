"""One run of a trial: what names it, which runs a study has, and doing one."""

import inspect
import json
import traceback
from dataclasses import dataclass
from functools import cache, partial
from hashlib import sha256
from importlib.metadata import version
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from wakeplan_nodes.studies import papers
from wakeplan_nodes.studies.study import Point, Study, Trial

Measures = dict[str, float]


class RunKey(NamedTuple):
    """All that a run's numbers depend on."""

    experiment: str
    code: str
    point: str
    seed: int


@dataclass(frozen=True)
class Run:
    experiment: str
    trial: Trial
    code: str
    point: Point
    seed: int

    @property
    def key(self) -> RunKey:
        return RunKey(self.experiment, self.code, point_key(self.point), self.seed)


@dataclass(frozen=True)
class Failure:
    why: str
    trace: str | None = None


Outcome = Measures | Failure


def point_key(point: Point) -> str:
    return json.dumps(dict(point), sort_keys=True)


def planned_runs(study: Study, *, quick: bool, seeds: int | None, first_seed: int) -> list[Run]:
    """Each run once. An experiment without chance in it runs one seed, whatever is asked."""
    runs = []
    for experiment in study.experiments:
        points = (experiment.quick_points if quick else None) or experiment.points
        usual = min(experiment.quick_seeds, experiment.seeds) if quick else experiment.seeds
        code = code_mark(experiment.trial)
        runs += [
            Run(experiment.name, experiment.trial, code, dict(point), (first_seed + index) % 2**32)
            for index in range(1 if experiment.seeds == 1 else seeds or usual)
            for point in points
        ]
    return list({run.key: run for run in runs}.values())


def code_mark(trial: Trial) -> str:
    """Changes with wakeplan's version and the study's source, whose constants are parameters."""
    while isinstance(trial, partial):
        trial = trial.func
    return _source_mark(Path(inspect.getfile(inspect.unwrap(trial))))


@cache
def _source_mark(source: Path) -> str:
    folder = Path(papers.__file__).parent
    own = source.parent.glob("*.py") if source.parent.parent == folder else [source]
    digest = sha256(version("wakeplan").encode())
    for path in (*sorted(own), *sorted(folder.glob("_*.py"))):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def attempt(run: Run) -> Outcome:
    """What a worker does."""
    try:
        if code_mark(run.trial) != run.code:
            return Failure("the worker has another version of wakeplan or of the study")
        measures = {name: float(value) for name, value in run.trial(run.point, run.seed).items()}
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())
    return {name: value for name, value in measures.items() if isfinite(value)}
