from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations, product
from math import inf
from random import Random
from statistics import fmean

import pytest

from tests.support import lossy_field, make_network
from wakeplan.errors import InputError
from wakeplan.model.verify import verify
from wakeplan.planning.gathering import slot_program
from wakeplan.planning.gathering.greedy import grown_tree
from wakeplan.planning.planner import plan

BOTH = pytest.mark.parametrize("strategy", ["r2ob-latency", "r2ob-energy"])


def play(network, phase):
    """Runs the slots on a shared channel, and gives the sources whose data reach a gateway."""
    holding = {node: {node} & set(phase.sources) for node in network.nodes}
    for slot in phase.slots:
        on_air = {src: holding[src] for src, _ in slot}
        assert len(on_air) == len(slot) > 0
        holding.update({src: set() for src in on_air})
        for src, dst in slot:
            assert dst not in on_air
            assert [other for other in on_air if network.prr.get((other, dst))] == [src]
            assert on_air[src]
            holding[dst] |= on_air[src]
    return set().union(*(holding[gateway] for gateway in network.gateways))


def played(network, strategy, time_limit_s=None, **settings):
    """A plan, once every one of its schedules has delivered all data."""
    options = {"deadline_s": 600, "time_limit_s": time_limit_s, "settings": settings}
    result = plan(network, strategy=strategy, **options)
    assert verify(network, result) == []
    for phase in result.phases:
        assert play(network, phase) == set(phase.sources) - set(result.unserved)
    return result


def small_mesh(seed):
    """Some links are lossy, and some too poor to route over but still heard."""
    random = Random(seed)
    gateways = ("gw", "gw2")[: 1 + (seed % 4 == 0)]
    ids = [*gateways, *"abcdef"]
    links = {pair: random.choice([1, 0.8, 0.2]) for pair in combinations(ids, 2)}
    links = {pair: prr for pair, prr in links.items() if random.random() < 0.35}
    links |= {(random.choice(ids[max(0, i - 2) : i]), ids[i]): 1 for i in range(1, len(ids))}
    sources = random.sample("abcdef", random.randint(2, 5))
    fields = {
        node: {"energy_j": random.uniform(5, 5.01), "covers": ("e",) * (node in sources)}
        for node in "abcdef"
    }
    return make_network([(*pair, p) for pair, p in links.items()], gateways=gateways, nodes=fields)


def all_trees(network, sources):
    motes = [node for node in network.nodes if node not in network.gateways]
    trees = set()
    for choice in product(*(network.uplinks[mote] for mote in motes)):
        parents, hops = dict(zip(motes, choice, strict=True)), set()
        for node in sources:
            for _ in motes:
                if node in parents:
                    hops.add((node, node := parents[node]))
            if node in parents:
                break
        else:
            trees.add(frozenset(hops))
    return trees


def fewest_slots(network, tree):
    @cache
    def to_finish(left):
        ready = [(src, dst) for src, dst in left if all(src != to for _, to in left)]
        slots = [
            slot
            for size in range(1, len(ready) + 1)
            for slot in combinations(ready, size)
            if not any(a != b and network.prr.get((a[0], b[1])) for a in slot for b in slot)
        ]
        return 1 + min(to_finish(left.difference(slot)) for slot in slots) if left else 0

    return to_finish(tree)


def charges_j(network, src, dst):
    sending_j = network.nodes[src].tx_cost_j / network.links[src][dst]
    return {src: sending_j, dst: network.nodes[dst].rx_cost_j}


def cost_j(network, left_j, tree):
    """Equations (7) to (10)."""
    poorer_j = [
        min(left_j.get(node, inf) - j for node, j in charges_j(network, *hop).items())
        for hop in tree
    ]
    return sum(abs(energy_j - fmean(left_j.values())) for energy_j in poorer_j)


def events_of(network, result):
    """Each phase's links and slots, with the batteries that it starts from."""
    left_j = Counter({node.id: node.energy_j for node in network.nodes.values() if not node.mains})
    for phase in result.phases:
        tree = frozenset(hop for slot in phase.slots for hop in slot)
        yield tree, len(phase.slots), dict(left_j)
        for hop in tree:
            left_j.subtract({n: j for n, j in charges_j(network, *hop).items() if n in left_j})


@pytest.fixture(params=["greedy start", "poor start"])
def start(request, monkeypatch):
    """With one link to a slot as its start, the integer program has to do all the work."""

    def one_at_a_time(event, *_):
        parents = dict(map(event.ends.__getitem__, tree := grown_tree(event, event.cost_j)))

        def depth(node):
            return 1 + depth(parents[node]) if node in parents else 0

        return [[arc] for arc in sorted(tree, key=lambda arc: -depth(event.ends[arc][0]))]

    if request.param == "poor start":
        monkeypatch.setattr(slot_program, "greedy_slots", one_at_a_time)


@pytest.mark.parametrize("seed", range(12))
def test_latency_first_matches_exhaustive_search(seed, start):
    network = small_mesh(seed)
    result = played(network, "r2ob-latency", events=2)
    slots_of = {t: fewest_slots(network, t) for t in all_trees(network, result.phases[0].sources)}
    assert result.achieved == result.bound == min(slots_of.values())
    for tree, slots, left_j in events_of(network, result):
        best = min((count, cost_j(network, left_j, other)) for other, count in slots_of.items())
        assert (slots, cost_j(network, left_j, tree)) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(12))
def test_energy_first_matches_exhaustive_search(seed, start):
    network = small_mesh(seed)
    result = played(network, "r2ob-energy", events=2)
    trees, least_j = all_trees(network, result.phases[0].sources), []
    for tree, slots, left_j in events_of(network, result):
        least_j.append(min(cost_j(network, left_j, other) for other in trees))
        assert cost_j(network, left_j, tree) == pytest.approx(least_j[-1])
        assert slots == fewest_slots(network, tree)
    assert (result.achieved, result.bound) == pytest.approx((least_j[0], least_j[0]))


@pytest.mark.parametrize("seed", range(12))
def test_bounds_hold_when_there_is_no_time_for_the_programs(seed):
    network = small_mesh(seed)
    for strategy in ("r2ob-latency", "r2ob-energy"):
        hurried, best = played(network, strategy, time_limit_s=1e-6), played(network, strategy)
        assert hurried.bound - 1e-12 <= best.achieved <= hurried.achieved + 1e-12


@BOTH
def test_with_no_source_named_every_mote_reports_and_a_seed_repeats(strategy):
    network = lossy_field(50, gateways=2, seed=1)
    result = played(network, strategy)
    assert len(result.phases[0].sources) == 48
    assert result == played(network, strategy)


@BOTH
def test_events_go_on_through_other_relays_until_the_batteries_are_spent(strategy):
    # Relaying costs 1 mJ, so a has two events in it and b three.
    nodes = {"s": {"covers": ("e",)}, "a": {"energy_j": 2.1e-3}, "b": {"energy_j": 3.1e-3}}
    network = make_network([("s", "a"), ("s", "b"), ("a", "gw"), ("b", "gw")], nodes=nodes)
    result = played(network, strategy, events=9)
    assert Counter(phase.trees[0].parents["s"] for phase in result.phases) == {"a": 2, "b": 3}
    assert {(phase.rounds, phase.share) for phase in result.phases} == {(1, 0.2)}


@BOTH
def test_a_relay_that_cannot_pay_for_all_its_children_is_passed_over(strategy):
    links = [("s", "a"), ("t", "a"), ("a", "gw"), ("s", "b"), ("t", "b"), ("b", "c"), ("c", "gw")]
    nodes = {node: {"energy_j": 2e-3} for node in "bc"} | {"a": {"energy_j": 1.4e-3}}
    nodes |= {node: {"covers": ("e",), "energy_j": 1.4e-3} for node in "st"}
    (phase,) = played(make_network(links, nodes=nodes), strategy).phases
    assert phase.rounds == 1
    assert list(phase.trees[0].parents.values()).count("a") < 2


@BOTH
@pytest.mark.parametrize(
    ("fields", "rounds"),
    [({"energy_j": 0}, 0), ({"mains": True}, 1), ({"tx_cost_j": 0, "rx_cost_j": 0}, 1)],
)
def test_odd_batteries_still_give_a_schedule(strategy, fields, rounds):
    network = small_mesh(1)
    network = network.with_nodes(replace(node, **fields) for node in network.nodes.values())
    assert [phase.rounds for phase in played(network, strategy).phases] == [rounds]


@BOTH
def test_only_sources_can_be_unserved(strategy):
    nodes = {"far": {"covers": ("e",)}, "idle": {}}
    assert played(make_network([], nodes=nodes), strategy).unserved == {"far": "unreachable"}
    assert played(make_network([]), strategy).phases[0].slots == ()


@BOTH
def test_radiated_energy_needs_positions_and_favours_short_hops(strategy):
    links = [("s", "near"), ("s", "off"), ("near", "gw"), ("off", "gw")]
    with pytest.raises(InputError, match="has no x and y"):
        played(make_network(links), strategy, beta=1e-3)
    places = {"gw": (0, 0), "off": (1, 3), "near": (1, 0), "s": (2, 0)}
    nodes = {n: {"x": x, "y": y, "covers": ("e",) * (n == "s")} for n, (x, y) in places.items()}
    result = played(make_network(links, nodes=nodes), strategy, beta=1e-3)
    assert result.phases[0].trees[0].parents["s"] == "near"
    assert result.achieved == pytest.approx(2 if strategy == "r2ob-latency" else 3e-3)
