"""From the numbers of single runs to means with Student-t 95% intervals."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import fmean, stdev

from wakeplan_nodes.studies.runs import Measures, Run, RunKey
from wakeplan_nodes.studies.study import Finding, Point

CONFIDENCE = 0.95

BySeed = dict[int, float]


@dataclass(frozen=True)
class Estimate:
    """The interval is `mean` plus or minus `margin`. One seed gives none."""

    mean: float
    margin: float | None
    seeds: int


@dataclass(frozen=True)
class Sample:
    """The finished runs at one point."""

    point: Point
    measures: dict[str, BySeed]


def estimate(values: Collection[float]) -> Estimate | None:
    from scipy.special import stdtrit

    count = len(values)
    if count < 2:
        return Estimate(fmean(values), None, 1) if values else None
    quantile = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
    return Estimate(fmean(values), quantile * stdev(values) / sqrt(count), count)


def samples_of(
    experiment: str, runs: Iterable[Run], finished: Mapping[RunKey, Measures]
) -> list[Sample]:
    """In the order of `runs`, so that it does not matter which ended first."""
    samples: dict[str, Sample] = {}
    for run in (run for run in runs if run.experiment == experiment):
        key = run.key
        sample = samples.setdefault(key.point, Sample(run.point, {}))
        for measure, value in finished.get(key, {}).items():
            sample.measures.setdefault(measure, {})[run.seed] = value
    return list(samples.values())


def matches(point: Point, where: Point) -> bool:
    return all(name in point and point[name] == value for name, value in where.items())


def averaged(samples: Iterable[Sample], measure: str) -> BySeed:
    """One value for each seed: points that share a seed are not independent of each other."""
    values = defaultdict(list)
    for sample in samples:
        for seed, value in sample.measures.get(measure, {}).items():
            values[seed].append(value)
    return {seed: fmean(found) for seed, found in values.items()}


def our_figure(finding: Finding, samples: Sequence[Sample]) -> Estimate | None:
    values = _picked(finding, samples, finding.where)
    if finding.relative_to is not None:
        divisors = _picked(finding, samples, {**finding.where, **finding.relative_to})
        values = {seed: values[seed] / divisors[seed] for seed in values if divisors.get(seed)}
    return estimate(values.values())


def _picked(finding: Finding, samples: Sequence[Sample], where: Point) -> BySeed:
    found = [s for s in samples if matches(s.point, where) and finding.measure in s.measures]
    if finding.pick == "mean" or not found:
        return averaged(found, finding.measure)
    extreme = min if finding.pick == "min" else max
    return extreme((s.measures[finding.measure] for s in found), key=lambda v: fmean(v.values()))
