"""The daemon's side of the planner worker: starts it, feeds it, and replaces it if it fails."""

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
# A job has hung once it has taken this long, plus a few of its time limits.
_PATIENCE_S = 900.0
_TIME_LIMITS_ALLOWED = 4
# The allowance doubles after each hang, so that a job that is merely slow gets done in the end.
_LONGEST_STRETCH = 64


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
        self._answer_by_s = self._warm_by_s = inf
        self._stretch = 1
        self.warm = False

    def configure(self, options: PlanOptions) -> None:
        """Another strategy gets a new worker, which prepares for it and takes over the open job."""
        is_other = options.strategy != self._options.strategy
        self._options = options
        if is_other:
            self.close()
            self._start_at_s, self._pause_s, self._stretch = 0.0, _FIRST_PAUSE_S, 1
            if self._open_request is not None:
                self._open_request = replace(self._open_request, options=options)

    def submit(self, request: RequestPlan) -> None:
        # A fresh copy leaves behind what the network has cached, which the loop may yet add to.
        self._open_request = replace(request, network=replace(request.network))
        if self._process is not None:
            self._hand_over(self._open_request)

    def wait_s(self) -> float:
        """How long until `keep_running` has something to do."""
        if self._process is None:
            return self._start_at_s - monotonic()
        return min(self._answer_by_s, self._warm_by_s) - monotonic()

    def keep_running(self) -> None:
        """Call this from the main thread: Linux ends the worker with the thread that started it."""
        if self.wait_s() > 0:
            return
        if self._process is None:
            self._start()
        else:
            self._stretch = min(2 * self._stretch, _LONGEST_STRETCH)
            self._replace("gave no answer in time")

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._outbox.put(None)
            self._process = None
        self._answer_by_s = self._warm_by_s = inf
        self.warm = False

    def _start(self) -> None:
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
        self._warm_by_s = monotonic() + self._stretch * _PATIENCE_S
        if self._open_request is not None:
            self._hand_over(self._open_request)
        Thread(target=_write, args=(self._outbox, process.stdin), daemon=True).start()
        Thread(target=self._read, args=(process,), daemon=True).start()
        log.debug("planner_started", pid=process.pid)

    def _hand_over(self, request: RequestPlan) -> None:
        allowed_s = _PATIENCE_S + _TIME_LIMITS_ALLOWED * (request.options.time_limit_s or 0.0)
        self._answer_by_s = monotonic() + self._stretch * allowed_s
        self._outbox.put(request)

    def _read(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout is not None
        # A pickle that was cut off can raise nearly anything.
        with suppress(Exception), process.stdout as pipe:
            while True:
                self._post(process, partial(self._on_message, pickle.load(pipe)))
        process.kill()
        self._post(process, partial(self._replace, f"ended with status {process.wait()}"))

    def _post(self, process: subprocess.Popen[bytes], work: Callable[[], None]) -> None:
        """The last words of a worker that has been replaced must not be taken for its heir's."""
        self._mailbox.post(lambda: work() if process is self._process else None)

    def _on_message(self, message: Answer | Warm) -> None:
        if isinstance(message, Warm):
            self.warm, self._warm_by_s = True, inf
            log.info("planner_ready", duration_s=round(message.duration_s, 2))
            if message.error:
                log.error("planner_not_compiled", error=message.error)
        else:
            self._open_request, self._pause_s = None, _FIRST_PAUSE_S
            self._answer_by_s, self._replan_owed = inf, message.stand_in
            if not message.stand_in and message.duration_s < _PATIENCE_S / 2:
                self._stretch = 1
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
