"""Whichever schedules arrive, in whatever order, the rules hold."""

from random import Random

import pytest

from tests.control.harness import Harness
from tests.support import make_network
from wakeplan.bus.messages import Heard, LinksReport, Schedule
from wakeplan.control.events import Replan, Save
from wakeplan.model.layouts import random_field
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.timeliness import worst_timeliness
from wakeplan.planning.intervals import assign_intervals
from wakeplan_nodes.rules import Rules

DEADLINE_S = 40.0


def plan_of(network, options, trees):
    phase = Phase(intervals=assign_intervals(network, trees, options), trees=tuple(trees))
    routes = worst_timeliness(network, [phase], options.deadline_s, options.confidence)
    return Plan(
        strategy="test",
        deadline_s=options.deadline_s,
        confidence=options.confidence,
        phases=(phase,),
        unserved={node: "late" for node, route in routes.items() if not route.served},
    )


def random_trees(network, random, reach):
    """Trees grown at random, so that one plan's parents are often the next one's children."""

    def grow(roots):
        root_of, parents = {root: root for root in roots}, {}
        while edges := [
            (child, parent)
            for parent in root_of
            for child, success in network.links[parent].items()
            if child not in root_of and success > 0.5
        ]:
            child, parents[child] = edge = random.choice(edges)
            root_of[child] = root_of[edge[1]]
        return [Tree(r, {n: p for n, p in parents.items() if root_of[n] == r}) for r in roots]

    if reach == "any":
        return grow(network.gateways)
    return [tree for gateway in network.gateways for tree in grow([gateway])]


def assert_rules_hold(mesh):
    rules = Rules(mesh.running, mesh.network.gateways)
    assert list(rules.breaches(mesh.running)) == []
    for node, schedule in mesh.running.items():
        for route in schedule.routes if node not in mesh.network.gateways else ():
            way = rules.way(node, route.gateway)
            assert rules.is_on_time(mesh.network, way, DEADLINE_S, 0.99), way


def assert_runs_the_plan(mesh):
    (phase,) = mesh.plan.phases
    for node, schedule in mesh.running.items():
        wanted = {t.gateway: t.route(node)[0] for t in phase.trees if node in t.members}
        assert {route.gateway: route.parent for route in schedule.routes} == wanted
        assert all(r.parent_interval_s == phase.intervals[r.parent] for r in schedule.routes)
        if not mesh.network.nodes[node].mains:
            assert schedule.interval_s == phase.intervals.get(node)
    assert mesh.controller.snapshot(mesh.now_s).rollout_stage == "idle"


def connected_field(seed, gateways):
    for attempt in range(100):
        network = random_field(
            14, 32, 50, gateways=gateways, mains=seed % 4 > 0, seed=100 * seed + attempt
        )
        if all(len(tree.parents) == 13 for tree in random_trees(network, Random(0), "all")):
            return network
    raise AssertionError("no field")


@pytest.mark.parametrize("seed", range(36))
def test_rules_hold_under_loss_delay_repeats_new_plans_and_restarts(seed):
    random = Random(seed)
    network = connected_field(seed, gateways=1 + seed % 3)
    reaches = [["all"], ["any"], ["all", "any"]][seed // 3 % 3]

    def planner(job):
        trees = random_trees(job.network, random, random.choice(reaches))
        if seed % 5 == 4 and random.random() < 0.6:
            trees = [Tree(t.gateway, paths={n: t.route(n) for n in t.parents}) for t in trees]
        return plan_of(job.network, job.options, trees)

    mesh = Harness(
        network, planner=planner, deadline_s=DEADLINE_S, silence_s=1e9, period_s=1e9
    ).start()
    assert_runs_the_plan(mesh)
    nodes = list(network.nodes)
    for step in range(700):
        dice = random.random()
        if step == 0 or dice < 0.008:
            mesh.tell(Replan("test"))
        elif dice < 0.012:
            mesh.restart()
        elif dice < 0.6 and mesh.in_flight:
            schedule = random.choice(mesh.in_flight)
            if random.random() < 0.8:
                mesh.in_flight.remove(schedule)
            if random.random() < 0.7 and mesh.apply(schedule):
                assert_rules_hold(mesh)
                if random.random() < 0.7:
                    mesh.confirm(schedule.node)
        else:
            mesh.confirm(random.choice(nodes))
        mesh.wait(random.expovariate(1.0))
    mesh.wait(DEADLINE_S)
    mesh.report()
    mesh.settle()
    assert_rules_hold(mesh)
    assert_runs_the_plan(mesh)
    contents = {}
    for s in (action for action in mesh.actions if isinstance(action, Schedule)):
        assert contents.setdefault((s.node, s.version), (s.interval_s, s.routes)) == (
            s.interval_s,
            s.routes,
        )


TWO_BRANCHES = [
    ("gw", "a"),
    ("gw", "b"),
    ("a", "x"),
    ("b", "x"),
    ("gw", "c"),
    ("gw", "d"),
    ("c", "y"),
    ("d", "y"),
]


def two_branches():
    firsts = dict.fromkeys("abcd", "gw")
    choices = [{"x": "b", "y": "d"}, {"x": "a", "y": "c"}]

    def planner(job):
        parents = firsts | (choices.pop() if len(choices) > 1 else choices[0])
        return plan_of(job.network, job.options, [Tree("gw", parents)])

    return Harness(make_network(TWO_BRANCHES), planner=planner).start()


def test_the_three_stages_come_in_order():
    mesh = two_branches()
    mesh.actions.clear()
    mesh.tell(Replan("test"))
    mesh.settle()
    sent = [(s.node, s.interval_s is not None) for s in mesh.actions if isinstance(s, Schedule)]
    assert [each for each in sent if each[0] in "abx"] == [("b", True), ("x", False), ("a", False)]


def test_a_node_that_never_confirms_holds_up_only_those_that_depend_on_it():
    mesh = two_branches()
    mesh.tell(Replan("test"))
    mesh.settle(deaf={"b"})
    assert (mesh.parent("x"), mesh.parent("y")) == ("a", "d")
    assert mesh.running["a"].interval_s is not None
    assert mesh.running["c"].interval_s is None


def test_a_schedule_is_saved_before_it_is_published():
    mesh = two_branches()
    saved = set()
    for action in mesh.actions:
        if isinstance(action, Save):
            saved.update(action.records)
        elif isinstance(action, Schedule):
            assert f"account/{action.node}" in saved


def test_a_schedule_is_sent_again_to_a_node_that_is_behind_at_most_once_a_deadline():
    mesh = two_branches()
    mesh.tell(Replan("test"))
    mesh.settle(deaf={"b"})
    for _ in range(120):
        mesh.confirm("b")
        mesh.wait(0.1)
    assert [(s.node, s.hold, s.via) for s in mesh.in_flight] == [("b", True, ("gw",))] * 2


def test_nodes_that_only_report_are_advised_at_once_and_never_waited_for():
    network = make_network([("gw", "a"), ("a", "b"), ("b", "c")])
    mesh = Harness(network)
    for node, neighbours in network.links.items():
        mesh.tell(LinksReport(node=node, heard=tuple(Heard(node=n, prr=1.0) for n in neighbours)))
    mesh.wait(60)
    assert sorted(s.node for s in mesh.in_flight) == ["a", "b", "c", "gw"]
    assert next(s.via for s in mesh.in_flight if s.node == "c") == ("gw", "a", "b")


def test_a_rebooted_node_gets_its_schedule_under_a_new_version():
    mesh = two_branches()
    before = mesh.running.pop("a")
    mesh.boot["a"] += 1
    mesh.report(["a"])
    mesh.settle()
    after = mesh.running["a"]
    assert after.version > before.version
    assert (after.interval_s, after.routes) == (before.interval_s, before.routes)


def test_backups_listen_and_are_nearer_the_gateway():
    network = random_field(40, 20, 35, seed=3)
    mesh = Harness(network, deadline_s=20).start()
    rules = Rules(mesh.running, network.gateways)
    pairs = [(n, b) for n, s in mesh.running.items() for r in s.routes for b in r.backups]
    assert len(pairs) > 10
    for node, backup in pairs:
        assert mesh.running[backup].interval_s is not None
        assert len(rules.way(backup, "0")) < len(rules.way(node, "0"))
