"""Runs wakeplan's commands as child processes that never outlive their parent."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from wakeplan.bus.endpoints import Endpoints
from wakeplan.errors import WakeplanError
from wakeplan.planning.options import PlanOptions
from wakeplan.service.orphans import end_with_parent

_GRACE_S = 10.0


class Child:
    """A running `wakeplan` command, whose output goes to `log`."""

    def __init__(self, arguments: Iterable[object], log: Path) -> None:
        words = [str(argument) for argument in arguments]
        self._name, self._log = words[0], log
        # The parent has read these already, and passes on what the child needs as flags.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("WAKEPLAN_")}
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "wakeplan", *words],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment,
                # Ctrl-C is for the parent alone, which then stops its children in order.
                start_new_session=True,
                preexec_fn=end_with_parent,
            )

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def check(self) -> None:
        """Raises, with the child's last words, if it has ended."""
        if self.process.poll() is not None:
            lines = self._log.read_text(errors="replace").strip().splitlines() or ["no message"]
            last = lines[-1].removeprefix("wakeplan: ")
            raise WakeplanError(f"`wakeplan {self._name}` stopped: {last}")


def endpoint_flags(endpoints: Endpoints) -> list[str]:
    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in asdict(endpoints).items()
        if value
    ]


def planning_flags(options: PlanOptions) -> list[str]:
    return [
        f"--deadline={options.deadline_s}",
        f"--confidence={options.confidence}",
        f"--strategy={options.strategy}",
        f"--intervals={options.intervals}",
        f"--reach={options.reach}",
        f"--seed={options.seed}",
        *(f"--set={key}={value}" for key, value in options.settings.items()),
        *([f"--time-limit={options.time_limit_s}"] if options.time_limit_s else []),
    ]


def free_endpoints() -> Endpoints:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(4)]
        reports, schedules, services, http = (f"127.0.0.1:{s.getsockname()[1]}" for s in held)
    return Endpoints(f"tcp://{reports}", f"tcp://{schedules}", f"tcp://{services}", http)
