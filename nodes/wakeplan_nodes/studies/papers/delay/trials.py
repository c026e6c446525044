"""The study's runs. They follow the steps themselves, since a plan keeps only some of them."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from math import floor

from wakeplan.model.network import Network
from wakeplan.model.power import slots_needed
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan
from wakeplan.planning.routing.routers import LevelRouter, SlotRouter, TreeRouter
from wakeplan.planning.routing.settings import StepSettings
from wakeplan.planning.routing.steps import Step, steps_until_death
from wakeplan_nodes.studies.papers.delay.layouts import disc, lopsided, ring, square_grid
from wakeplan_nodes.studies.study import Point

_DAY_S = 86_400.0
_OPTIONS = PlanOptions()
# The paper's own node cost: the share of the battery that is used.
_PLAIN = StepSettings(cost="used", power=1, step_s=2 * _DAY_S)
# Steps of two days fall short of the optimum by up to this, whatever the limit.
_NEARLY_OPTIMAL = 0.99
_DEAD = 1 - 1e-9


def optimal_gain(point: Point, seed: int) -> dict[str, float]:
    network = _network(point, seed)
    flow, bfs = _planned_days(network, "flow"), _planned_days(network, "bfs")
    return {"flow_days": flow, "bfs_days": bfs, "gain_days": flow - bfs}


def step_length(point: Point, seed: int) -> dict[str, float]:
    network = _network(point, seed)
    router, settings = _method(network, point["cost"], point["step_days"] * _DAY_S)
    return {"percent": _percent_of_optimum(router, list(steps_until_death(router, settings)))}


def losses(point: Point, seed: int) -> dict[str, float]:
    """Routing goes on past each death, until this share of the motes is dead or cut off."""
    network = _network(point, seed)
    motes, elapsed_s = len(network.nodes) - 1, 0.0
    used: Mapping[str, float] = {}
    while 100 * (motes + 1 - len(network.nodes)) < point["lost_percent"] * motes:
        for step in steps_until_death(*_method(network, point["cost"], 2 * _DAY_S), used):
            elapsed_s, used = elapsed_s + step.duration_s, step.used
        network = network.without(node for node, share in used.items() if share >= _DEAD)
        network = network.without(set(network.nodes) - network.reachable_from("0"))
    return {"days": elapsed_s / _DAY_S}


def hop_limit(point: Point, seed: int) -> dict[str, float]:
    network = _network(point, seed)
    max_hops = _least_hops(network) + point["spare_hops"]
    router = LevelRouter(network, _OPTIONS, point["metric"], max_hops)
    steps = list(steps_until_death(router, StepSettings(step_s=_PLAIN.step_s)))
    return {"percent": _percent_of_optimum(router, steps), "hops": _most_hops(steps)}


def slot_budget(point: Point, seed: int) -> dict[str, float]:
    """Both methods under one budget. LR-ENR has no figure where it cannot connect every node."""
    network = _network(point, seed)
    max_slots = point["budget"] * _least_slots(network)
    found = {"hr_percent": _percent_under(SlotRouter(network, _OPTIONS, "max", max_slots))}
    rates_hz = [node.rate_hz for node in network.nodes.values() if not node.gateway]
    # The paper's (4): every packet is taken to travel the longest route.
    max_hops = floor(max_slots * min(rates_hz) / sum(rates_hz) + 1e-9)
    if max_hops >= _least_hops(network):
        found["lr_percent"] = _percent_under(LevelRouter(network, _OPTIONS, "max", max_hops))
    return found


def limits_needed(point: Point, seed: int) -> dict[str, float]:
    """The least limits that give nearly the optimum, and what routes use when they have none."""
    network = _network(point, seed)
    free = list(steps_until_death(LevelRouter(network, _OPTIONS, "max", 10**6), _PLAIN))
    most_hops = _most_hops(free)
    most_slots = round(max(slots_needed(network, step.phase) for step in free))
    least_hops, least_slots = _least_hops(network), round(_least_slots(network))
    hops = _least_enough(least_hops, most_hops, lambda n: LevelRouter(network, _OPTIONS, "max", n))
    found: dict[str, float] = {
        # The paper's levels count the sink.
        "levels_needed": hops + 1,
        "levels_free": most_hops + 1,
        "slots_to_connect": least_slots,
        "slots_free": most_slots,
    }
    if "layout" in point:
        found["slots_needed"] = _least_enough(
            least_slots, most_slots, lambda n: SlotRouter(network, _OPTIONS, "max", n)
        )
    return found


def _network(point: Point, seed: int) -> Network:
    if "nodes" in point:
        return disc(point["nodes"], seed)
    shape, rates = point["layout"].split(", ")
    network = ring() if shape == "ring" else square_grid()
    return network if rates == "same" else lopsided(network)


def _method(network: Network, cost: str, step_s: float) -> tuple[TreeRouter, StepSettings]:
    """The method that a legend calls `cost`: max, x^n or 1/(1-x)^n."""
    if cost == "max":
        return TreeRouter(network, _OPTIONS, "max"), StepSettings(step_s=step_s)
    base, _, power = cost.partition("^")
    settings = StepSettings("used" if base == "x" else "inverse", float(power or 1), step_s)
    return TreeRouter(network, _OPTIONS, "sum"), settings


def _planned_days(network: Network, strategy: str) -> float:
    return (plan(network, strategy=strategy).lifetime_s or 0.0) / _DAY_S


def _percent_of_optimum(router: TreeRouter, steps: list[Step]) -> float:
    days = sum(step.duration_s for step in steps) / _DAY_S
    return 100 * days / _planned_days(router.network, "flow")


def _percent_under(router: TreeRouter) -> float:
    return _percent_of_optimum(router, list(steps_until_death(router, _PLAIN)))


def _least_enough(least: int, most: int, router_for: Callable[[int], TreeRouter]) -> int:
    """By bisection, which takes a looser limit never to do worse. `most` if none is enough."""

    def is_enough(limit: int) -> bool:
        return _percent_under(router_for(limit)) >= 100 * _NEARLY_OPTIMAL

    if is_enough(least):
        return least
    return least + bisect_left(range(least, most), True, key=is_enough)


def _least_hops(network: Network) -> int:
    """On perfect links the default limits are the least."""
    return LevelRouter(network, _OPTIONS, "max", None).max_hops


def _least_slots(network: Network) -> float:
    return SlotRouter(network, _OPTIONS, "max", None).max_slots


def _most_hops(steps: list[Step]) -> int:
    trees = {id(tree): tree for step in steps for tree in step.phase.trees}.values()
    return max(len(tree.route(node)) for tree in trees for node in tree.members)
