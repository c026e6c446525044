"""The pytest plugin. Every pytest run loads it, so it imports nothing more until it is used."""

import re
import shutil
import tempfile
from argparse import ArgumentTypeError
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from wakeplan_nodes.hil.bench import Bench
    from wakeplan_nodes.hil.daemon import Daemon
    from wakeplan_nodes.hil.rig import Rig

_LOGS_PROPERTY = "wakeplan_logs"
_NAME_LENGTH = 80


def pytest_addoption(parser: "pytest.Parser") -> None:
    group = parser.getgroup("wakeplan", "wakeplan's hardware in the loop")
    group.addoption(
        "--rig",
        dest="wakeplan_rig",
        type=_rig_name,
        default="sim",
        metavar="sim|host|qemu|serial:PORT",
        help="Where a mesh's real nodes run. Default: sim.",
    )
    group.addoption(
        "--rig-logs",
        dest="wakeplan_logs",
        metavar="DIR",
        help="Where a failed test leaves its logs. Default: the system's temporary folder.",
    )


def _rig_name(text: str) -> str:
    if not re.fullmatch(r"sim|host|qemu|serial:[^,]+(,[^,]+)*", text):
        raise ArgumentTypeError(f"{text!r} is not a rig; choose sim, host, qemu or serial:PORT")
    return text


@pytest.fixture(scope="session")
def _wakeplan_rig(
    pytestconfig: "pytest.Config", tmp_path_factory: "pytest.TempPathFactory"
) -> "Rig":
    from wakeplan.errors import WakeplanError
    from wakeplan_nodes.hil.rig import Rig

    try:
        return Rig(pytestconfig.getoption("wakeplan_rig"), tmp_path_factory.mktemp("firmware"))
    except WakeplanError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None


@pytest.fixture
def wakeplan_daemon(tmp_path_factory: "pytest.TempPathFactory") -> Iterator["Daemon"]:
    """A real `wakeplan run --sim-time`. `wakeplan_mesh` starts it, or else call `start`."""
    from wakeplan_nodes.hil.daemon import Daemon

    daemon = Daemon(tmp_path_factory.mktemp("daemon"))
    yield daemon
    daemon.stop()


@pytest.fixture
def wakeplan_mesh(_wakeplan_rig: "Rig", wakeplan_daemon: "Daemon") -> Iterator["Bench"]:
    """Call it with a network, or links, and `real`, the nodes that run on --rig."""
    from wakeplan_nodes.hil.bench import Bench

    with ExitStack() as cleanup:
        yield Bench(_wakeplan_rig, wakeplan_daemon, cleanup)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: "pytest.Item") -> Generator[None, Any, None]:
    report = (yield).get_result()
    fixtures = getattr(item, "funcargs", None) or {}
    daemon = fixtures.get("wakeplan_daemon")
    if not report.failed or daemon is None or not daemon.log_path.exists():
        return
    try:
        folder = _new_folder(item)
        shutil.copy(daemon.log_path, folder)
        if "wakeplan_mesh" in fixtures:
            fixtures["wakeplan_mesh"].save_traffic(folder)
        place = str(folder)
    except OSError as error:
        place = f"not saved: {error}"
    report.user_properties.append((_LOGS_PROPERTY, place))


def _new_folder(item: "pytest.Item") -> Path:
    parent = None
    if given := item.config.getoption("wakeplan_logs"):
        parent = item.config.invocation_params.dir / given
        parent.mkdir(parents=True, exist_ok=True)
    name = re.sub(r"[^A-Za-z0-9]+", "_", item.name)[:_NAME_LENGTH]
    return Path(tempfile.mkdtemp(prefix=f"wakeplan-{name}-", dir=parent))


def pytest_terminal_summary(terminalreporter: Any) -> None:
    lines = [
        f"{report.nodeid}: {place}"
        for outcome in ("failed", "error")
        for report in terminalreporter.stats.get(outcome, ())
        for name, place in getattr(report, "user_properties", ())
        if name == _LOGS_PROPERTY
    ]
    if lines:
        terminalreporter.section("wakeplan logs")
        terminalreporter.line("\n".join(lines))
