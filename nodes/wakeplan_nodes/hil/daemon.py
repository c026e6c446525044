"""A real `wakeplan run --sim-time` on free ports, for one test."""

from pathlib import Path
from time import monotonic
from typing import Any

from wakeplan.bus.client import MeshClient, call
from wakeplan.errors import InputError, WakeplanError
from wakeplan_nodes.processes import Child, endpoint_flags, free_endpoints

# On the wall's clock. It only ends a test that would otherwise hang.
PATIENCE_S = 120.0

_CHECK_GAP_S = 0.1


class Daemon:
    """Public, but for `check` and `folder`, which holds its log and its state."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.log_path = folder, folder / "daemon.log"
        self.endpoints = free_endpoints()
        self._child: Child | None = None

    def start(self, *flags: str) -> None:
        """Returns when it answers. `flags` are those of `wakeplan run`, and override ours."""
        if self.log_path.exists():
            raise InputError("a test's daemon starts only once, and wakeplan_mesh starts it itself")
        ours = "--sim-time", "--strategy=bfs", "--log-level=debug", f"--state={self.folder}/state"
        self._child = Child(["run", *ours, *endpoint_flags(self.endpoints), *flags], self.log_path)
        until_s = monotonic() + PATIENCE_S
        with MeshClient(self.endpoints) as client:
            while not client.wait_ready(_CHECK_GAP_S):
                self.check(until_s, "start")

    def stop(self) -> None:
        if self._child is not None:
            self._child.stop()
            self._child = None

    def check(self, until_s: float, task: str) -> None:
        """Raises if the daemon has ended, or if the monotonic clock has passed `until_s`."""
        if self._child is None:
            raise WakeplanError("the daemon is not running")
        self._child.check()
        if monotonic() > until_s:
            raise WakeplanError(f"the daemon did not {task} within {PATIENCE_S:g} s")

    def ask(self, command: str, **arguments: Any) -> dict[str, Any]:
        """Gives the result of one of the bus's commands."""
        self.check(monotonic() + PATIENCE_S, "answer")
        return call(self.endpoints, command, arguments, PATIENCE_S)

    def status(self) -> dict[str, Any]:
        return self.ask("status")

    def node(self, node: str) -> dict[str, Any] | None:
        """Its entry in the status, or None while the daemon does not know it."""
        return next((entry for entry in self.status()["nodes"] if entry["id"] == node), None)
