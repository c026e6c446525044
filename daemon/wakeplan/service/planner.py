"""The daemon's side of the planner worker: starts it, feeds it, and replaces it when it dies."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf
from queue import SimpleQueue
from threading import Thread
from time import monotonic
from typing import IO

from wakeplan.control.events import Event, PlanFailed, Replan, RequestPlan
from wakeplan.planning.options import PlanOptions
from wakeplan.service.jobs import Answer, Warm
from wakeplan.service.log import log
from wakeplan.service.mailbox import Mailbox
from wakeplan.service.tally import Tally

_FIRST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 60.0


class Planner:
    """Threads move the pickles, so no call here waits. `deliver` is called on the loop."""

    def __init__(
        self, options: PlanOptions, mailbox: Mailbox, tally: Tally, deliver: Callable[[Event], None]
    ) -> None:
        self._options = options
        self._mailbox = mailbox
        self._tally = tally
        self._deliver = deliver
        self._process: subprocess.Popen[bytes] | None = None
        self._outbox: SimpleQueue[PlanOptions | RequestPlan | None] = SimpleQueue()
        self._open_request: RequestPlan | None = None
        self._start_at_s = 0.0
        self._pause_s = _FIRST_PAUSE_S
        self._replan_owed = False
        self.warm = False

    def submit(self, request: RequestPlan) -> None:
        # A fresh copy leaves behind what the network has cached, which the loop may yet add to.
        self._open_request = replace(request, network=replace(request.network))
        if self._process is not None:
            self._outbox.put(self._open_request)

    def wait_s(self) -> float:
        """How long until `keep_running` has something to do."""
        return inf if self._process is not None else self._start_at_s - monotonic()

    def keep_running(self) -> None:
        """Call this from the main thread: Linux ends the worker with the thread that started it."""
        if self.wait_s() > 0:
            return
        try:
            # A session of its own keeps a terminal's Ctrl-C for the daemon to handle.
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-m", "wakeplan.service.worker", str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
        except OSError as error:
            self._replace(f"could not start: {error}")
            return
        self._outbox = SimpleQueue()
        self._outbox.put(self._options)
        if self._open_request is not None:
            self._outbox.put(self._open_request)
        Thread(target=_write, args=(self._outbox, process.stdin), daemon=True).start()
        Thread(target=self._read, args=(process,), daemon=True).start()
        log.debug("planner_started", pid=process.pid)

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._outbox.put(None)
            self._process = None

    def _read(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout is not None
        # A pickle that was cut off can raise nearly anything.
        with suppress(Exception), process.stdout as pipe:
            while True:
                self._mailbox.post(partial(self._on_message, pickle.load(pipe)))
        process.kill()
        self._mailbox.post(partial(self._replace, f"ended with status {process.wait()}"))

    def _on_message(self, message: Answer | Warm) -> None:
        if isinstance(message, Warm):
            self.warm = True
            log.info("planner_ready", duration_s=round(message.duration_s, 2))
            if message.error:
                log.error("planner_not_compiled", error=message.error)
        else:
            self._open_request, self._pause_s = None, _FIRST_PAUSE_S
            self._replan_owed = message.stand_in
            self._tally.planner_duration.observe(message.duration_s)
            if message.traceback:
                log.error("planner_error", exception=message.traceback)
            self._deliver(message.event)
        if self.warm and self._replan_owed:
            self._replan_owed = False
            self._deliver(Replan("planner ready"))

    def _replace(self, what_happened: str) -> None:
        log.error("planner_lost", cause=what_happened, restart_in_s=self._pause_s)
        self.close()
        self.warm = False
        self._tally.planner_restarts += 1
        self._start_at_s = monotonic() + self._pause_s
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)
        request, self._open_request = self._open_request, None
        if request is not None:
            self._deliver(PlanFailed(request.job, f"the planner {what_happened}"))


def _write(outbox: SimpleQueue[PlanOptions | RequestPlan | None], pipe: IO[bytes]) -> None:
    """If this fails, the closed pipe ends the worker, and its reader reports that."""
    with suppress(OSError), pipe:
        while (message := outbox.get()) is not None:
            pickle.dump(message, pipe)
            pipe.flush()
