"""The simulator as a second opinion on the planner and the controller."""

from dataclasses import replace

import pytest

from tests.support import make_network
from wakeplan.bus.messages import Route, Schedule
from wakeplan.control.settings import ControlSettings
from wakeplan.formats.read import read_network
from wakeplan.model.layouts import random_field
from wakeplan.planning.options import PlanOptions
from wakeplan_nodes.loop import ClosedLoop
from wakeplan_nodes.radio.mesh import Mesh
from wakeplan_nodes.simulation import DAY_S, simulate

HOUR_S = 3600


def loop_on(network, seed=0, **options):
    settings = ControlSettings(options=PlanOptions(**{"strategy": "bfs", **options}), site=network)
    return ClosedLoop(network, settings, seed=seed)


@pytest.mark.parametrize(
    ("profile", "gateways", "reach", "mains"),
    [
        ("telosb", 1, "all", True),
        ("telosb-lpl", 2, "all", True),
        ("cc2650", 2, "any", False),
        ("ideal", 1, "all", False),
    ],
)
def test_alarms_are_on_time_and_relays_drain_as_planned(profile, gateways, reach, mains):
    network = random_field(20, 15, 30, side=55, gateways=gateways, profile=profile, mains=mains)
    if profile == "ideal":
        network = network.with_nodes(replace(n, energy_j=1e9) for n in network.nodes.values())
    outcome = simulate(loop_on(network, deadline_s=10, reach=reach), 20 * DAY_S)
    assert (outcome.routed, outcome.unserved) == (outcome.motes, {})
    assert outcome.alarms.total > 8000
    assert outcome.alarms.on_time_share >= 0.99
    steady = [node for node in outcome.nodes if node.was_relay and node.predicted_j > 0]
    busiest = max(steady, key=lambda node: node.predicted_j)
    assert abs(busiest.drain_error) < 0.02
    assert profile == "ideal" or abs(outcome.worst_relay_drain_error) < 0.05


def test_on_the_grenoble_mesh(measured):
    network = read_network(measured("grenoble.k7.gz"), gateways=["0"])
    outcome = simulate(loop_on(network, deadline_s=30), 10 * DAY_S)
    assert outcome.routed == 49
    assert outcome.alarms.total > 10_000
    assert outcome.alarms.on_time_share >= 0.99


def test_a_seed_repeats_and_another_differs():
    network = random_field(12, 15, 30, side=45)
    first, again, other = (simulate(loop_on(network, seed), DAY_S) for seed in (1, 1, 2))
    assert first == again != other


def test_the_run_can_end_with_the_first_battery():
    network = make_network([("gw", "a"), ("a", "b")], nodes={"a": {"energy_j": 100.0}})
    outcome = simulate(loop_on(network), 100 * DAY_S, until_empty=True)
    assert outcome.first_empty == "a"
    assert outcome.lifetime_s == outcome.duration_s
    assert outcome.lifetime_s == pytest.approx(100 / (20e-6 + 0.564e-3 / 4.96), rel=0.03)


def test_a_mote_whose_only_other_neighbour_sleeps_rejoins_before_the_daemon_knows():
    loop = loop_on(make_network([("gw", "a"), ("gw", "b", 0.9), ("a", "c"), ("b", "c", 0.9)]))
    loop.agenda.run_until(5 * HOUR_S)
    motes = {node: station.mote for node, station in loop.mesh.stations.items()}
    assert (motes["c"].schedule.routes[0].parent, motes["b"].schedule.interval_s) == ("a", None)
    loop.mesh.stations["a"].switch_off()
    loop.mesh.raise_alarm("c")
    loop.agenda.run_until(6 * HOUR_S + 60)
    assert not motes["c"].is_searching
    loop.agenda.run_until(12 * HOUR_S)
    assert motes["c"].schedule.routes[0].parent == "b"
    assert motes["b"].schedule.interval_s is not None


def chain_with(relay_interval_s, expected_s, prr=1.0, alarms=3000):
    """A mesh with no daemon, whose two motes are told their schedules directly."""
    quiet = {node: {"rate_hz": 0} for node in "ab"}
    mesh = Mesh(
        make_network([("gw", "a"), ("a", "b", prr)], nodes=quiet),
        lambda _: None,
        deadline_s=relay_interval_s + 0.05,
    )
    mesh.agenda.run_until(600)
    for node, parent, own_s, parent_s in (
        ("a", "gw", relay_interval_s, 0),
        ("b", "a", None, expected_s),
    ):
        route = Route(gateway="gw", parent=parent, parent_interval_s=parent_s, backups=())
        schedule = Schedule(node=node, version=1, via=(), interval_s=own_s, routes=(route,))
        mesh.stations[node].mote.take_schedule(mesh.agenda.now_ms, schedule)
    for index in range(alarms):
        mesh.agenda.at(700 + 100 * index + mesh.random.uniform(0, 20), mesh.raise_alarm, "b")
    mesh.agenda.run_until(2000 + 100 * alarms)
    return mesh


def test_a_packet_waits_for_a_wake_up_and_misses_it_at_the_links_rate():
    mesh = chain_with(8.0, 8.0, prr=0.7)
    counts = mesh.alarms.counts(mesh.agenda.now_s)
    # The packet gets across with the first try that is heard, acknowledged or not.
    assert counts.late / counts.total == pytest.approx(0.3**4, abs=0.004)
    assert counts.mean_delay_s == pytest.approx(4.04 + 8 * 0.3**4, rel=0.04)


def test_a_child_that_is_wrong_about_its_parents_interval_misses_it():
    mesh = chain_with(8.0, 0.5, alarms=100)
    assert mesh.alarms.counts(mesh.agenda.now_s).on_time_share < 0.9
