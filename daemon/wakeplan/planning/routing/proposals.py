"""Turns the LP's flows, or a lifetime of steps, into the phases of a plan."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from math import inf

from wakeplan.model.plan import Phase, Tree
from wakeplan.planning.countdown import Countdown
from wakeplan.planning.flows import split_into_trees
from wakeplan.planning.highs import Program
from wakeplan.planning.repair import repair_late
from wakeplan.planning.routing.batteries import live_batteries_j
from wakeplan.planning.routing.lifetime_flow import longest_flow, rough_bound_s
from wakeplan.planning.routing.routers import TreeRouter
from wakeplan.planning.routing.settings import StepSettings
from wakeplan.planning.routing.steps import Step, phase_on, routes_key, steps_until_death
from wakeplan.planning.strategy import Proposal, Task

# Each phase is a rollout, so a rotation with more than these is thinned.
_FEW_PHASES = 16
_LEAST_SHARE = 1e-9
# The shares of a time limit by which each stage ends. The planner needs the rest to verify.
_ROUTING_END, _BOUNDING_END, _PHASES_END = 0.6, 0.75, 0.8
# With more links, the LP for a bound would take longer than the steps that it judges.
_MOST_LINKS_TO_BOUND = 20_000


def flow_proposal(task: Task) -> Proposal:
    network, options = task.network, replace(task.options, reach="any")
    limit_s = options.time_limit_s
    solving, finishing = Countdown(limit_s, _ROUTING_END), Countdown(limit_s, _PHASES_END)
    flow = longest_flow(network, solving)
    task.progress(0.4)
    turns = split_into_trees(network, flow.flows_hz)
    # Should time run out, the turns that are dropped are the briefest.
    longest_first = sorted(range(len(turns)), key=lambda index: -turns[index][0])
    ready: dict[int, tuple[Hashable, Phase]] = {}
    for index in longest_first:
        trees: tuple[Tree, ...] = repair_late(network, turns[index][1], options)
        ready[index] = routes_key(trees), phase_on(network, trees, options)
        task.progress(0.4 + 0.5 * len(ready) / len(turns))
        if not finishing.left_s:
            break
    merged: dict[Hashable, tuple[Phase, float]] = {}
    for index, (key, phase) in sorted(ready.items()):
        merged[key] = phase, turns[index][0] + merged.get(key, (phase, 0.0))[1]
    return _proposal(list(merged.values()), flow.bound_s)


def stepped_proposal(task: Task, router: TreeRouter, settings: StepSettings) -> Proposal:
    """If time runs out, the steps so far are repeated for the whole lifetime."""
    network, limit_s = task.network, task.options.time_limit_s
    stepping, bounding = Countdown(limit_s, _ROUTING_END), Countdown(limit_s, _BOUNDING_END)
    steps: dict[int, Step] = {}
    for step in steps_until_death(router, settings):
        if step.duration_s == inf:
            steps = {0: replace(step, duration_s=1.0)}
            break
        earlier_s = steps[id(step.phase)].duration_s if id(step.phase) in steps else 0.0
        steps[id(step.phase)] = replace(step, duration_s=earlier_s + step.duration_s)
        task.progress(0.9 * max(step.used.values()))
        if not stepping.left_s:
            break
    turns = [(step.phase, step.duration_s) for step in steps.values()]
    if len(turns) > _FEW_PHASES:
        turns = _thinned(list(steps.values()), live_batteries_j(network)) or turns
    if sum(map(len, network.uplinks.values())) > _MOST_LINKS_TO_BOUND:
        return _proposal(turns, rough_bound_s(network))
    return _proposal(turns, longest_flow(network, bounding, shorten=False).bound_s)


def _thinned(steps: Sequence[Step], energies_j: Mapping[str, float]) -> list[tuple[Phase, float]]:
    """Some of the phases, with shares that last as long as the steps and spend least in all.

    A vertex of this LP has at most one phase more than there are batteries that end with it. It
    does not seek a longer lifetime: that stays the method's own.
    """
    total_s = sum(step.duration_s for step in steps)
    worst = max(
        sum(step.duration_s * step.powers_w[node] for step in steps) / energy_j
        for node, energy_j in energies_j.items()
    )
    program = Program()
    whole = program.row({}, 1.0, 1.0)
    batteries = {node: program.row({}, upper=1.0) for node in energies_j}
    for step in steps:
        used = {
            row: step.powers_w[node] * total_s / (energies_j[node] * worst)
            for node, row in batteries.items()
        }
        program.variable(sum(used.values()), rows=used | {whole: 1.0})
    shares = program.solve().values
    if shares is None:
        return []
    turns = zip(steps, shares.tolist(), strict=True)
    return [(step.phase, share) for step, share in turns if share > _LEAST_SHARE]


def _proposal(turns: Sequence[tuple[Phase, float]], bound_s: float) -> Proposal:
    total = sum(weight for _, weight in turns)
    return Proposal(
        tuple(replace(phase, share=weight / total) for phase, weight in turns),
        bound=bound_s if bound_s < inf else None,
        objective="lifetime_s",
        reach="any",
    )
