"""The format wakeplan-plan/1, to and from plain data. docs/files.md describes it.

Only the shape is checked here. A plan that breaks its promises loads, so that `verify` can name
them, and unknown keys are ignored, so that other planners can add their own.
"""

from collections.abc import Callable, Mapping
from math import inf
from typing import Annotated, Any, TypeVar

from msgspec import UNSET, Meta, Struct, UnsetType

from wakeplan.errors import InputError, quoted
from wakeplan.formats.schema import (
    Count,
    Finite,
    Name,
    Positive,
    at,
    check_format,
    checked,
    node_id,
    null_if_unlimited,
)
from wakeplan.model.plan import Phase, Plan, Reach, Tree, Unserved

PLAN_FORMAT = "wakeplan-plan/1"

_Value = TypeVar("_Value")


class _Tree(Struct):
    gateway: Name
    parents: dict[Any, Any] = {}
    paths: dict[Any, Any] = {}


class _Phase(Struct):
    intervals: dict[Any, Any]
    trees: list[_Tree]
    share: Finite = 1.0
    rounds: Count | None = None
    sources: list[Name] | None = None
    slots: list[list[tuple[Name, Name]]] | None = None


class _File(Struct):
    phases: list[_Phase]
    deadline_s: Positive
    confidence: Annotated[float, Meta(gt=0, le=1)] = 0.99
    strategy: str = "unknown"
    reach: Reach | None = None
    lifetime_s: Finite | UnsetType | None = UNSET
    wake_power_w: Finite | None = None
    objective: str | None = None
    achieved: Finite | UnsetType | None = UNSET
    bound: Finite | UnsetType | None = UNSET
    max_hops: Count | None = None
    max_slots: Finite | None = None
    limiting: list[Name] | None = None
    unserved: dict[Any, Any] = {}


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    """A claim that `plan` does not make is left out, and an infinite one is null."""
    claims = _present(
        reach=plan.reach,
        lifetime_s=plan.lifetime_s,
        wake_power_w=plan.wake_power_w,
        objective=plan.objective,
        achieved=plan.achieved,
        bound=plan.bound,
        gap=plan.gap,
        max_hops=plan.max_hops,
        max_slots=plan.max_slots,
        limiting=None if plan.limiting is None else list(plan.limiting),
    )
    return {
        "format": PLAN_FORMAT,
        "strategy": plan.strategy,
        "deadline_s": plan.deadline_s,
        "confidence": plan.confidence,
        **{key: null_if_unlimited(claim) for key, claim in claims.items()},
        "unserved": dict(plan.unserved),
        "phases": [_phase_to_dict(phase) for phase in plan.phases],
    }


def plan_from_dict(data: object) -> Plan:
    check_format(data, PLAN_FORMAT)
    file: _File = checked(data, _File)
    with at("limiting"):
        limiting = None if file.limiting is None else _ids(file.limiting)
    return Plan(
        strategy=file.strategy,
        deadline_s=file.deadline_s,
        confidence=file.confidence,
        phases=tuple(_phase(phase, f"phases[{i}]") for i, phase in enumerate(file.phases)),
        reach=file.reach,
        lifetime_s=_claim(file.lifetime_s),
        wake_power_w=file.wake_power_w,
        unserved=_by_node(file.unserved, Unserved, lambda reason: reason, "unserved"),
        objective=file.objective,
        achieved=_claim(file.achieved),
        bound=_claim(file.bound),
        max_hops=None if file.max_hops is None else int(file.max_hops),
        max_slots=file.max_slots,
        limiting=limiting,
    )


def _present(**values: object) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _phase_to_dict(phase: Phase) -> dict[str, Any]:
    sources, slots = phase.sources, phase.slots
    return _present(
        share=phase.share,
        rounds=phase.rounds,
        sources=None if sources is None else list(sources),
        intervals=dict(phase.intervals),
        trees=[_tree_to_dict(tree) for tree in phase.trees],
        slots=None if slots is None else [[list(pair) for pair in slot] for slot in slots],
    )


def _tree_to_dict(tree: Tree) -> dict[str, Any]:
    return _present(
        gateway=tree.gateway,
        parents=dict(tree.parents) if tree.parents or not tree.paths else None,
        paths={node: list(path) for node, path in tree.paths.items()} or None,
    )


def _claim(value: float | UnsetType | None) -> float | None:
    if value is UNSET:
        return None
    return inf if value is None else value


def _ids(names: list[Name]) -> tuple[str, ...]:
    return tuple(map(node_id, names))


def _phase(phase: _Phase, place: str) -> Phase:
    with at(f"{place}.sources"):
        sources = None if phase.sources is None else _ids(phase.sources)
    with at(f"{place}.slots"):
        slots = tuple(
            tuple((node_id(src), node_id(dst)) for src, dst in slot) for slot in phase.slots or ()
        )
    return Phase(
        share=phase.share,
        intervals=_by_node(phase.intervals, Finite, float, f"{place}.intervals"),
        trees=tuple(_tree(tree, f"{place}.trees[{i}]") for i, tree in enumerate(phase.trees)),
        rounds=None if phase.rounds is None else int(phase.rounds),
        sources=sources,
        slots=None if phase.slots is None else slots,
    )


def _tree(tree: _Tree, place: str) -> Tree:
    with at(f"{place}.gateway"):
        gateway = node_id(tree.gateway)
    return Tree(
        gateway,
        _by_node(tree.parents, Name, node_id, f"{place}.parents"),
        _by_node(tree.paths, list[Name], _ids, f"{place}.paths"),
    )


def _by_node(
    entries: Mapping[Any, Any], shape: Any, finish: Callable[[Any], _Value], place: str
) -> dict[str, _Value]:
    """Checks one entry at a time, because msgspec does not say under which key it failed."""
    result = {}
    try:
        for key, value in entries.items():
            result[node_id(key)] = finish(checked(value, shape))
    except InputError as error:
        raise InputError(f"{place}[{quoted(key)}]: {error}") from None
    return result
