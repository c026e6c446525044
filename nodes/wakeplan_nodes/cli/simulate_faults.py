"""`wakeplan simulate --faults`."""

from dataclasses import asdict, replace
from statistics import median

import click

from wakeplan.cli.output import duration, print_json, print_table, printable, progress_bar
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import WakeplanError
from wakeplan.model.network import Network

_FAULTS_SHOWN = 6


def simulate_faults(
    network: Network,
    settings: ControlSettings,
    seeds: range,
    duration_s: float,
    report_period_s: float,
    as_json: bool,
) -> None:
    from wakeplan_nodes.faults.run import run_with_faults

    runs = []
    with progress_bar("Simulating faults") as progress:
        for seed in seeds:
            # The planner takes the same seed, so that --seed alone repeats a failure.
            seeded = replace(settings, options=replace(settings.options, seed=seed))
            runs.append(run_with_faults(network, seeded, seed, duration_s, report_period_s))
            progress(len(runs) / len(seeds))
    failed = [run for run in runs if run.failure]
    if as_json:
        print_json({"failed_seeds": [run.seed for run in failed], "runs": list(map(asdict, runs))})
    else:
        mended_s = [time_s for run in runs for _, time_s in run.mendings] or [0.0]
        print_table(
            [
                ("seeds", len(runs)),
                ("simulated", duration(sum(run.duration_s for run in runs))),
                ("faults", sum(len(run.story) for run in runs)),
                ("schedules applied and checked", sum(run.schedules_checked for run in runs)),
                (
                    "mended: median, longest",
                    f"{duration(median(mended_s))}, {duration(max(mended_s))}",
                ),
                ("seeds that broke a promise", len(failed)),
            ]
        )
        for run in failed:
            lines = [*run.story[-_FAULTS_SHOWN:], str(run.failure)]
            click.echo("\n  ".join([f"\nseed {run.seed}:", *map(printable, lines)]))
    if failed:
        raise WakeplanError(f"a promise was broken; --seed {failed[0].seed} repeats it")
