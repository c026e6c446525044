"""Plans one network in several ways, and measures every plan by the same formulas."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from time import perf_counter
from typing import Literal

from wakeplan.errors import InputError, WakeplanError
from wakeplan.model.network import Network
from wakeplan.model.plan import Plan
from wakeplan.model.power import mean_powers_w
from wakeplan.model.profiles import DEFAULT_PROFILE, profile_named
from wakeplan.model.rounds import total_rounds
from wakeplan.model.timeliness import worst_timeliness
from wakeplan.planning import planner
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.strategy import Progress, ignore_progress

BASELINE = "bfs+uniform"


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    """One way to plan. Without a plan it has no figures, and `why` gives the reason."""

    strategy: str
    deadline_s: float
    status: Literal["planned", "unfit", "failed"] = "planned"
    why: str | None = None
    lifetime_s: float | None = None
    lifetime_ratio: float | None = None
    wake_power_w: float | None = None
    total_power_w: float | None = None
    worst_delay_s: float | None = None  # Among the nodes that are served.
    unserved: int | None = None
    phases: int | None = None
    rounds: int | None = None
    objective: str | None = None
    achieved: float | None = None
    bound: float | None = None
    gap: float | None = None
    planning_s: float | None = None
    loading_s: float | None = None


def compare(
    network: Network,
    options: PlanOptions,
    entries: Mapping[str, PlanOptions],
    progress: Progress = ignore_progress,
) -> list[Row]:
    """A row for the baseline under `options`, then one for each of the labelled entries."""
    baseline = replace(options, strategy="bfs", intervals="uniform", settings={})
    ways = {BASELINE: baseline} | {label: way for label, way in entries.items() if way != baseline}
    rows: list[Row] = []
    for label, way in ways.items():
        rows.append(_row(network, label, way, lambda s: progress((len(rows) + s) / len(ways))))
    return [replace(row, lifetime_ratio=_ratio(row.lifetime_s, rows[0].lifetime_s)) for row in rows]


def compare_deadlines(
    network: Network,
    options: PlanOptions,
    entries: Mapping[str, PlanOptions],
    deadlines_s: Sequence[float],
    progress: Progress = ignore_progress,
) -> list[Row]:
    """The rows of `compare` for each deadline in turn, each ratio to that deadline's baseline."""
    rows: list[Row] = []
    for done, deadline_s in enumerate(deadlines_s):

        def advance(share: float, done: int = done) -> None:
            progress((done + share) / len(deadlines_s))

        ways = {label: replace(way, deadline_s=deadline_s) for label, way in entries.items()}
        rows += compare(network, replace(options, deadline_s=deadline_s), ways, advance)
    return rows


def _row(network: Network, label: str, options: PlanOptions, progress: Progress) -> Row:
    row = Row(strategy=label, deadline_s=options.deadline_s)
    try:
        began_s = perf_counter()
        _rehearse(options.strategy)
        loaded_s = perf_counter()
        # A copy has no cached links, so the first strategy does not pay for the rest.
        plan = planner.plan(replace(network), options, progress=progress)
        planned_s = perf_counter()
    except InputError as error:
        return replace(row, status="unfit", why=str(error))
    except WakeplanError as error:
        return replace(row, status="failed", why=str(error))
    except Exception as error:  # A strategy can be anyone's.
        return replace(row, status="failed", why=f"{type(error).__name__}: {error}")
    return replace(
        row,
        lifetime_s=plan.lifetime_s,
        wake_power_w=plan.wake_power_w,
        total_power_w=sum(mean_powers_w(network, plan.phases).values()),
        worst_delay_s=max(_served_delays_s(network, plan), default=None),
        unserved=len(plan.unserved),
        phases=len(plan.phases),
        rounds=total_rounds(plan.phases) or None,
        objective=plan.objective,
        achieved=plan.achieved,
        bound=plan.bound,
        gap=plan.gap,
        planning_s=planned_s - loaded_s,
        loading_s=loaded_s - began_s,
    )


def _rehearse(strategy: str) -> None:
    """Plans four nodes, so that imports and compilation count in no time and no time limit."""
    hardware = profile_named(DEFAULT_PROFILE)
    nodes = (
        hardware.node("gateway", gateway=True, x=0.0, y=0.0),
        hardware.node("east", x=1.0, y=0.0),
        hardware.node("north", x=0.0, y=1.0),
        hardware.node("far", x=1.0, y=1.0, covers=("event",)),
    )
    links = [(relay, end) for relay in ("east", "north") for end in ("gateway", "far")]
    prr = {pair: 0.9 for link in links for pair in (link, link[::-1])}
    with suppress(WakeplanError):
        planner.plan(Network(hardware.radio, {n.id: n for n in nodes}, prr), strategy=strategy)


def _served_delays_s(network: Network, plan: Plan) -> Iterable[float]:
    # One route at a time: that which strains its own deadline most need not be the slowest.
    for phase in plan.phases:
        for tree in phase.trees:
            alone = [replace(phase, trees=(tree,))]
            routes = worst_timeliness(network, alone, plan.deadline_s, plan.confidence)
            yield from (routes[node].delay_s for node in routes if node not in plan.unserved)


def _ratio(lifetime_s: float | None, baseline_s: float | None) -> float | None:
    if lifetime_s is None or not baseline_s or inf in (lifetime_s, baseline_s):
        return None
    return lifetime_s / baseline_s
