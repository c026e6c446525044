from dataclasses import replace

from prometheus_client import generate_latest

from tests.control.harness import DIAMOND, Harness
from tests.support import ROOT, make_network
from wakeplan.bus.messages import AdapterReport, EnergyReport
from wakeplan.control.controller import Controller
from wakeplan.control.events import NodeCommand
from wakeplan.control.settings import ControlSettings
from wakeplan.planning.options import PlanOptions
from wakeplan.service.metrics import MAX_NODE_SERIES, metrics_registry
from wakeplan.service.status import Status
from wakeplan.service.tally import Tally


def status_for(node_count):
    controller, tally = Controller(ControlSettings()), Tally()
    for number in range(node_count):
        controller.handle(0.0, EnergyReport(node=str(number), level=1.0))
    return Status(
        snapshot=controller.snapshot(0.0),
        options=PlanOptions(),
        reports=tally.reports,
        rejected=tally.rejected,
        planner_ready=True,
        planner_restarts=0,
    )


def registry_for(node_count):
    status = status_for(node_count)
    return metrics_registry(lambda: status, Tally())


def test_series_for_each_node_are_capped_and_totals_are_not():
    registry = registry_for(MAX_NODE_SERIES + 5)
    assert generate_latest(registry).count(b"wakeplan_node_served{") == MAX_NODE_SERIES
    assert registry.get_sample_value("wakeplan_nodes_omitted") == 5
    assert registry.get_sample_value("wakeplan_nodes", {"state": "new"}) == MAX_NODE_SERIES + 5


def test_a_nodes_series_vanish_with_it():
    mesh = Harness(make_network(DIAMOND)).start()
    registry = metrics_registry(
        lambda: replace(status_for(0), snapshot=mesh.controller.snapshot(mesh.now_s)), Tally()
    )
    assert generate_latest(registry).count(b'{node="a"}') == 4, "no battery is known yet"
    mesh.energy("a", level=0.5)
    assert generate_latest(registry).count(b'{node="a"}') == 6
    mesh.tell(NodeCommand("forget", "a"))
    assert generate_latest(registry).count(b'{node="a"}') == 0


def test_the_manual_lists_every_family():
    page = (ROOT / "docs" / "monitoring.md").read_text()
    for family in registry_for(0).collect():
        name = family.name.removeprefix("wakeplan_") + "_total" * (family.type == "counter")
        assert f"`{name}" in page or name.startswith("process_")


def test_timestamps_follow_a_step_of_the_system_clock():
    mesh = Harness(make_network(DIAMOND)).start()
    mesh.tell(AdapterReport(name="sink"))
    status = replace(status_for(0), snapshot=mesh.controller.snapshot(mesh.now_s), clock_lag_s=1e6)
    stamps = {
        family.name: [sample.value for sample in family.samples]
        for family in metrics_registry(lambda: status, Tally()).collect()
        if family.name.endswith("_timestamp_seconds")
    }
    assert len(stamps) == 3
    assert all(1e6 <= min(values) <= max(values) < 1e6 + 5 for values in stamps.values())
