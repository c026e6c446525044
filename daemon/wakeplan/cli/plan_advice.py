"""Puts the trials behind `wakeplan plan --advice` into words, or into JSON."""

from collections.abc import Iterator, Sequence
from math import inf

from wakeplan.cli.output import counted, duration
from wakeplan.errors import quoted
from wakeplan.formats.schema import null_if_unlimited
from wakeplan.model.plan import Plan
from wakeplan.model.rounds import total_rounds
from wakeplan.planning.advice import Trial, merit

# A smaller gain may as well come from searching again.
_LEAST_GAIN = 1.01


def advice_rows(plan: Plan, trials: Sequence[Trial]) -> Iterator[tuple[str, str]]:
    if on_mains := [trial for trial in trials if trial.mains is not None]:
        if outcome := _outcome(plan, on_mains[0].plan):
            yield "on mains", f"{quoted(on_mains[0].mains)} would give {outcome}"
        else:
            tried = ", ".join(quoted(trial.mains) for trial in on_mains)
            yield "on mains", f"no gain found from any one of {tried}"
    for longer in (trial.plan for trial in trials if trial.mains is None):
        flag, outcome = f"--deadline {longer.deadline_s:g}", _outcome(plan, longer)
        yield "more time", f"{flag} would give {outcome}" if outcome else f"no gain found at {flag}"


def advice_records(trials: Sequence[Trial]) -> list[dict[str, object]]:
    return [
        {
            "mains": trial.mains,
            "deadline_s": trial.plan.deadline_s,
            "lifetime_s": null_if_unlimited(trial.plan.lifetime_s),
            "rounds": total_rounds(trial.plan.phases) or None,
            "unserved": len(trial.plan.unserved),
        }
        for trial in trials
    ]


def _outcome(plan: Plan, changed: Plan) -> str | None:
    before, after = merit(plan), merit(changed)
    more_served = len(plan.unserved) - len(changed.unserved)
    if after <= _LEAST_GAIN * before and not more_served:
        return None
    if after == inf:
        text = "unlimited rounds" if plan.objective == "rounds" else "an unlimited lifetime"
    else:
        text = counted(after, "round") if plan.objective == "rounds" else duration(after)
        text += f" ({after / before - 1:+.0%})" if before else ""
    return text + (f" and serve {more_served} more" if more_served else "")
