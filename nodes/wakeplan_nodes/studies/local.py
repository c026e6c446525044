"""Does runs in processes on this machine.

Each worker has one run at a time, so a crash is laid at the door of the run that caused it. A
process pool would lose all the runs in hand, and could not be stopped in the middle of one.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from threading import Thread

from wakeplan_nodes.studies.runs import Failure, Outcome, Run, attempt


def run_locally(runs: Sequence[Run], jobs: int) -> Generator[tuple[Run, Outcome], None, None]:
    """Gives each run as it ends. Closing the generator ends the workers."""
    waiting, workers = deque(runs), [_Worker() for _ in runs[:jobs]]
    busy: dict[_Worker, Run] = {}
    try:
        while waiting or busy:
            for worker in workers:
                if waiting and worker not in busy:
                    busy[worker] = waiting.popleft()
                    worker.begin(busy[worker])
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                yield busy.pop(worker), worker.outcome()
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A process that starts with its first run, and again after a crash."""

    pipe: Connection

    def __init__(self) -> None:
        self._process: multiprocessing.context.SpawnProcess | None = None

    def begin(self, run: Run) -> None:
        if self._process is None:
            self._start()
        with suppress(ConnectionError):  # `outcome` reports a worker that has died.
            self.pipe.send(run)

    def outcome(self) -> Outcome:
        try:
            outcome: Outcome = self.pipe.recv()
        except (EOFError, ConnectionError):
            status = self.stop(grace_s=5)
            how = signal.strsignal(-status) if status < 0 else f"status {status}"
            return Failure(f"its process ended ({how})")
        return outcome

    def stop(self, grace_s: float = 0) -> int:
        process, self._process = self._process, None
        if process is None:
            return 0
        process.join(grace_s)
        process.kill()
        process.join()
        self.pipe.close()
        return process.exitcode or 0

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,))
        # Ctrl-C is for the parent alone, so the worker inherits it blocked. Starting the tracker
        # would unblock it.
        resource_tracker.ensure_running()
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            process.start()
            self._process = process
        finally:
            theirs.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Connection) -> None:
    Thread(target=_end_with_parent, daemon=True).start()
    os.dup2(2, 1)  # What a solver prints must not end up in the parent's JSON.
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(attempt(pipe.recv()))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
