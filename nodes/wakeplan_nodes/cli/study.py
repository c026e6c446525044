"""`wakeplan study`: a paper's experiments again."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wakeplan.cli.completion import completing
from wakeplan.cli.options import json_option, option, seed_option
from wakeplan.cli.output import print_json, print_table
from wakeplan.errors import InputError, WakeplanError
from wakeplan_nodes.cli.study_output import note, print_findings, run_progress

if TYPE_CHECKING:
    from wakeplan_nodes.studies.journal import Journal
    from wakeplan_nodes.studies.runs import Failure, Run

_EXIT_INTERRUPTED = 130
_FAILURES_SHOWN = 10


@completing
def _complete_study() -> list[str]:
    from wakeplan_nodes.studies.catalog import study_names

    return study_names()


@click.command()
@click.argument("name", required=False, shell_complete=_complete_study)
@click.option("--quick", is_flag=True, help="Fewer points and seeds: under a minute.")
@click.option(
    "--seeds",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help="Runs at each point, with seeds from --seed up.  [default: the experiment's]",
)
@seed_option
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path, readable=False),
    metavar="DIR",
    help="For runs, summaries and plots.  [default: study-NAME, or study-NAME-quick]",
)
@option(
    "--jobs",
    type=click.IntRange(1, 256),
    metavar="N",
    help="Local processes.  [default: one for each core]",
)
@option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@json_option
def study(
    name: str | None,
    quick: bool,
    seeds: int | None,
    seed: int,
    output: Path | None,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Run a paper's experiments again, or list the studies.

    The same command resumes a study that was interrupted. Exits with 1 if a run failed.
    """
    from wakeplan_nodes.studies.catalog import study_named
    from wakeplan_nodes.studies.journal import open_journal
    from wakeplan_nodes.studies.runs import planned_runs
    from wakeplan_nodes.studies.summary import write_summary

    if name is None:
        _list_studies(as_json)
        return
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty: write it as tcp://HOST:PORT")
    chosen = study_named(name)
    runs = planned_runs(chosen, quick=quick, seeds=seeds, first_seed=seed)
    folder = output or Path(f"study-{name}{'-quick' if quick else ''}")
    with open_journal(folder, name) as journal:
        try:
            failures = _finish(name, runs, journal, jobs, scheduler)
            summary = write_summary(chosen, runs, journal.finished, failures, folder, quick=quick)
        except KeyboardInterrupt:
            kept = sum(run.key in journal.finished for run in runs)
            note(f"interrupted with {kept} of {len(runs)} runs kept; the same command resumes")
            raise SystemExit(_EXIT_INTERRUPTED) from None
    if as_json:
        print_json(summary)
    else:
        print_findings(summary, folder)
    if failures:
        raise WakeplanError(
            f"{len(failures)} of {len(runs)} runs failed and are left out of the figures; "
            "summary.json lists them, and the same command tries them again"
        )


def _list_studies(as_json: bool) -> None:
    from wakeplan_nodes.studies.catalog import study_named, study_names

    studies = [study_named(name) for name in study_names()]
    rows = [(s.name, [e.name for e in s.experiments], s.paper) for s in studies]
    if as_json:
        print_json([dict(zip(("study", "experiments", "paper"), r, strict=True)) for r in rows])
    else:
        print_table(((name, paper) for name, _, paper in rows), ("study", "paper"))


def _finish(
    name: str, runs: Sequence["Run"], journal: "Journal", jobs: int | None, scheduler: str | None
) -> list[tuple["Run", "Failure"]]:
    """Does the runs that the journal lacks, and gives those that failed."""
    from wakeplan.planning.search.threads import cores
    from wakeplan_nodes.studies.cluster import run_on_cluster
    from wakeplan_nodes.studies.local import run_locally
    from wakeplan_nodes.studies.runs import Failure

    left = [run for run in runs if run.key not in journal.finished]
    kept = len(runs) - len(left)
    others = len(journal.finished) - kept
    note(
        f"study {name}: {len(runs)} runs"
        + (f", {kept} finished earlier" if kept else "")
        + (f"; {others} stored runs of other points, seeds or code are not used" if others else "")
    )
    failures: list[tuple[Run, Failure]] = []
    if not left:
        return failures
    ends = run_on_cluster(left, scheduler) if scheduler else run_locally(left, jobs or cores())
    with closing(ends), run_progress(name, len(runs)) as progress:
        for done, (run, outcome) in enumerate(ends, kept + 1):
            if isinstance(outcome, Failure):
                failures.append((run, outcome))
                if len(failures) <= _FAILURES_SHOWN:
                    point = ", ".join(f"{key}={value}" for key, value in run.point.items())
                    note(f"{run.experiment} failed at {point}, seed {run.seed}: {outcome.why}")
            else:
                journal.add(run, outcome)
            progress(done)
    return failures
