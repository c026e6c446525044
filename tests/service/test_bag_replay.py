"""Replays of bags with a fault in them, against the simulated mesh that made the bag."""

from dataclasses import replace

import pytest
from msgspec.structs import replace as with_keys

from tests.service.rig import links_reports
from tests.support import make_network
from wakeplan.bus.documents import OptionsDocument, StatusDocument
from wakeplan.bus.messages import AppliedReport, Clock, NodeReport, Route, Schedule
from wakeplan.bus.wire import encode
from wakeplan.control.settings import ControlSettings
from wakeplan.formats.bag_file import BagReader, BagWriter, Entry
from wakeplan.planning.options import PlanOptions
from wakeplan.service.bags.replay import Replay
from wakeplan.service.bags.timeline import Timeline
from wakeplan.service.options_document import settings_from_dict, settings_to_dict
from wakeplan_nodes.loop import ClosedLoop

SETTINGS = ControlSettings(options=PlanOptions(strategy="bfs"))
BRANCHES = make_network([("gw", "a"), ("a", "b"), ("b", "c"), ("gw", "x"), ("x", "y")])
DIAMOND = make_network([("gw", "a"), ("gw", "b"), ("a", "c"), ("b", "c", 0.8)])
HOUR_S = 3600


class RecordedLoop(ClosedLoop):
    """No schedule reaches `deaf` before `until_s`."""

    def __init__(self, deaf=None, until_s=0):
        super().__init__(BRANCHES, SETTINGS)
        self.heard, self._deaf, self._until_s = [], deaf, until_s

    def tell(self, event):
        if isinstance(event, NodeReport):
            self.heard.append((self.agenda.now_s, event))
        super().tell(event)

    def _publish(self, schedule):
        self.heard.append((self.agenda.now_s, schedule))
        if schedule.node != self._deaf or self.agenda.now_s >= self._until_s:
            super()._publish(schedule)


def options(settings):
    return OptionsDocument(content=settings_to_dict(settings))


def replayed(folder, heard, **changes):
    """The final status of each node, the schedules, and the times at which rollouts ended."""
    path = folder / f"{len(list(folder.iterdir()))}.mcap"
    with BagWriter(path) as bag:
        bag.add(Entry(0, *encode(options(SETTINGS))))
        for time_s, message in sorted(heard, key=lambda pair: pair[0]):
            bag.add(Entry(0, *encode(Clock(time_s=time_s))))
            bag.add(Entry(0, *encode(message)))
    seen = []
    status = Replay(
        Timeline(BagReader(path)),
        lambda settings: replace(settings, options=replace(settings.options, **changes)),
        lambda *pair: seen.append(pair),
    ).run(300)
    schedules = [pair for pair in seen if isinstance(pair[1], Schedule)]
    done_s = [time_s for time_s, it in seen if getattr(it, "event", "") == "rollout_done"]
    return {node["id"]: node for node in status["nodes"]}, schedules, done_s


def routed(nodes):
    return {name for name, node in nodes.items() if node["routed"]}


@pytest.mark.parametrize("strategy", ["bfs", "cds"])
@pytest.mark.parametrize("start_s", [0, HOUR_S])
def test_a_rollout_sticks_on_the_node_that_never_confirmed(tmp_path, strategy, start_s):
    loop = RecordedLoop("a", until_s=9 * HOUR_S)
    loop.agenda.run_until(start_s)
    # A recording that starts late is greeted with the latest schedules.
    loop.heard = [(start_s, schedule) for schedule in loop.controller.schedules()]
    loop.agenda.run_until(start_s + 3 * HOUR_S)
    truth = {node.id for node in loop.snapshot().nodes if node.routed}

    nodes, schedules, _ = replayed(tmp_path, loop.heard, strategy=strategy)
    assert routed(nodes) == truth == {"x", "y"}
    assert nodes["a"]["version_applied"] == 0 < nodes["a"]["version_sent"]
    assert sum(schedule.node == "a" for _, schedule in schedules) > 3


def test_a_mesh_that_ran_before_the_recording_is_there_from_the_start(tmp_path):
    loop = RecordedLoop()
    loop.agenda.run_until(2 * HOUR_S)
    loop.heard = [(2 * HOUR_S, schedule) for schedule in loop.controller.schedules()]
    loop.agenda.run_until(4 * HOUR_S)
    _, schedules, _ = replayed(tmp_path, loop.heard)
    early = {schedule.node for time_s, schedule in schedules if time_s < 2 * HOUR_S + 60}
    assert early == set(BRANCHES.nodes)


def test_a_node_confirms_as_late_as_it_did(tmp_path):
    for until_s in (0, HOUR_S):
        loop = RecordedLoop("a", until_s)
        loop.agenda.run_until(3 * HOUR_S)
        confirmed_s = next(
            time_s
            for time_s, it in loop.heard
            if isinstance(it, NodeReport) and it.node == "a" and it.version
        )
        nodes, schedules, _ = replayed(tmp_path, loop.heard)
        assert routed(nodes) == {"a", "b", "c", "x", "y"}
        released_s = next(time_s for time_s, it in schedules if it.node == "b" and it.routes)
        assert released_s == pytest.approx(confirmed_s, abs=15)


def steady(parents, hours=2, version=7):
    """DIAMOND, which has long run the schedules that the recorder is greeted with."""
    heard = []
    for node, parent in {"a": "gw", "b": "gw", "c": "a"}.items():
        route = Route(gateway="gw", parent=parent, parent_interval_s=1, backups=())
        heard.append((0, Schedule(node=node, version=7, via=(), interval_s=1, routes=(route,))))
    for time_s in range(1, hours * HOUR_S, 600):
        for report in links_reports(DIAMOND):
            parent = {"a": "gw", "b": "gw", "c": parents(time_s)}.get(report.node)
            heard.append((time_s, with_keys(report, boot=1, version=version, parent=parent)))
    return heard


def given_parents(schedules):
    return [it.routes[0].parent for _, it in schedules if it.node == "c" and it.routes]


def test_a_node_that_strayed_strays_again_and_is_given_the_parent_that_it_chose(tmp_path):
    nodes, schedules, _ = replayed(tmp_path, steady(lambda time_s: "a"))
    assert set(given_parents(schedules)) == {"a"}

    nodes, schedules, _ = replayed(tmp_path, steady(lambda time_s: "a" if time_s < 2000 else "b"))
    assert nodes["c"]["reported_parent"] == "b"
    assert (given_parents(schedules)[0], given_parents(schedules)[-1]) == ("a", "b")


def test_an_obedient_node_follows_other_orders_such_as_a_recorded_pin(tmp_path):
    pin = StatusDocument(content={"mode": "steering", "overrides": {"pinned": {"c": "b"}}})
    nodes, _, done_s = replayed(tmp_path, [(0, pin), *steady(lambda time_s: "a")])
    assert (nodes["c"]["pinned_parent"], nodes["c"]["reported_parent"]) == ("b", "b")
    assert done_s

    unpin = StatusDocument(content={"mode": "steering", "overrides": {}})
    nodes, _, _ = replayed(tmp_path, [(0, pin), (900, unpin), *steady(lambda time_s: "a")])
    assert nodes["c"]["pinned_parent"] is None


def test_a_reboot_a_pause_and_a_reload_happen_again(tmp_path):
    heard = steady(lambda time_s: "a")

    def sent_after(time_s, *more):
        schedules = replayed(tmp_path, [*heard, *more])[1]
        return {schedule.node for sent_s, schedule in schedules if sent_s >= time_s}

    assert sent_after(6700) == set()
    assert "c" in sent_after(6700, (6700, AppliedReport(node="c", boot=2, version=0)))
    reload = 6700, options(replace(SETTINGS, options=replace(SETTINGS.options, deadline_s=1)))
    assert "a" in sent_after(6700, reload)
    assert sent_after(6700, (6650, StatusDocument(content={"mode": "paused"})), reload) == set()


def test_a_confirmation_does_not_keep_a_dead_node_alive(tmp_path):
    heard = steady(lambda time_s: "a", hours=4)
    heard = [(time_s, it) for time_s, it in heard if it.node != "a" or time_s < 100]
    reload = 7200, options(replace(SETTINGS, options=replace(SETTINGS.options, deadline_s=1)))
    nodes, schedules, _ = replayed(tmp_path, [*heard, reload])
    assert any(schedule.node == "a" and time_s > 7200 for time_s, schedule in schedules)
    assert nodes["a"]["state"] == "dead"


def test_a_wild_clock_is_leapt_to(tmp_path):
    late = 1e15, AppliedReport(node="a", boot=1, version=7)
    nodes, _, _ = replayed(tmp_path, [*steady(lambda time_s: "a"), late])
    assert nodes["a"]["last_heard_s"] == 1e15


def test_the_options_come_back_whole():
    plan_options = PlanOptions(deadline_s=2, settings={"a": "1"}, seed=4, time_limit_s=3)
    site = make_network([], nodes={"a": {"energy_j": 5.0}}, profile="mica")
    settings = ControlSettings(
        options=plan_options,
        gateways=("gw",),
        profile="mica",
        site=site,
        period_s=5,
        silence_s=6,
        battery="3xnimh",
        link_margin=0.1,
        observe_only=True,
    )
    assert settings_from_dict(settings_to_dict(settings)) == settings
