"""What firmware authors' tests rely on. A name is never taken away."""

from tests.signatures import arguments_of, methods_of
from wakeplan_nodes.hil.mesh import Transmission


def test_the_options(pytestconfig):
    assert pytestconfig.getoption("--rig") == "sim"
    assert pytestconfig.getoption("--rig-logs") is None


def test_the_fixtures(wakeplan_mesh, wakeplan_daemon):
    assert arguments_of(wakeplan_mesh) == (
        "(network, *, real=(), deadline_s=5.0, report_period_s=300.0, seed=0, daemon_flags=())"
    )
    mesh = wakeplan_mesh([("0", "1")])
    assert (mesh.now_s, mesh.deadline_s, mesh.report_period_s, mesh.air) == (0, 5, 300, [])
    assert Transmission._fields == ("time_s", "to", "frame", "ack")
    assert methods_of(type(mesh)) == {
        "run_for": "(span_s)",
        "wait_for": "(condition, within_s)",
        "fade": "(a, b, prr=0.0, *, both_ways=True)",
        "drain": "(node, left_j=0.0)",
        "kill": "(node)",
        "reboot": "(node)",
        "raise_alarm": "(node)",
        "send": "(schedule)",
        "reports": "(kind, node, since_s=0.0)",
        "schedule": "(node)",
        "interval_s": "(node)",
        "energy_j": "(node)",
        "is_on": "(node)",
        "is_searching": "(node)",
    }

    assert wakeplan_daemon.log_path.is_file()
    assert list(wakeplan_daemon.endpoints.addresses) == ["reports", "schedules", "services", "http"]
    public = {
        "start": "(*flags)",
        "stop": "()",
        "ask": "(command, **arguments)",
        "status": "()",
        "node": "(node)",
    }
    assert methods_of(type(wakeplan_daemon)).items() >= public.items()
