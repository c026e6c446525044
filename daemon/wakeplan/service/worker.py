"""The planner worker: a process that reads jobs on standard input and answers on its output."""

import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from time import monotonic

from wakeplan.control.events import PlanFailed, PlanReady, RequestPlan
from wakeplan.errors import WakeplanError
from wakeplan.planning.options import PlanOptions
from wakeplan.planning.planner import plan
from wakeplan.service.jobs import Answer, Warm
from wakeplan.service.orphans import end_with_parent

# For each compiled strategy, the module that warms it up and the strategy that stands in meanwhile.
COMPILED_STRATEGIES = {
    "energy": ("wakeplan.planning.search", "bfs"),
    "lifetime": ("wakeplan.planning.search", "bfs"),
    "rounds": ("wakeplan.planning.rounds.reshaping", "lra"),
}

Send = Callable[[Answer | Warm], None]


def main() -> None:
    _die_with(int(sys.argv[1]))
    send, warm = _take_output(), threading.Event()
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
        options: PlanOptions = pickle.load(sys.stdin.buffer)
        if options.strategy in COMPILED_STRATEGIES:
            module, _ = COMPILED_STRATEGIES[options.strategy]
            threading.Thread(target=_warm_up, args=(module, warm, send), daemon=True).start()
        else:
            warm.set()
            send(Warm(0.0))
        while True:
            send(_answer(pickle.load(sys.stdin.buffer), warm))
    os._exit(0)


def _die_with(daemon_pid: int) -> None:
    """The end of the input would tell us too, but only after the job in hand."""
    end_with_parent(signal.SIGKILL)
    if os.getppid() != daemon_pid:
        sys.exit()


def _take_output() -> Send:
    """Keeps the pipe for answers. Whatever a strategy or a solver prints goes to the log."""
    pipe, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)

    def send(message: Answer | Warm) -> None:
        pickled = pickle.dumps(message)
        with lock:
            pipe.write(pickled)
            pipe.flush()

    return send


def _warm_up(module: str, warm: threading.Event, send: Send) -> None:
    started_s, failure = monotonic(), None
    try:
        import_module(module).warm_up()
    except Exception as error:
        failure = repr(error)
    warm.set()
    send(Warm(monotonic() - started_s, failure))


def _answer(request: RequestPlan, warm: threading.Event) -> Answer:
    options, previous = request.options, request.previous
    if previous is not None and previous.strategy == options.strategy:
        # After a restart, a stand-in would reroute a well-planned mesh twice for nothing.
        warm.wait()
    stand_in = not warm.is_set() and options.strategy in COMPILED_STRATEGIES
    if stand_in:
        options = replace(options, strategy=COMPILED_STRATEGIES[options.strategy][1], settings={})
    started_s, trace = monotonic(), None
    event: PlanReady | PlanFailed
    try:
        event = PlanReady(request.job, plan(request.network, options, previous=previous))
    except WakeplanError as error:
        event = PlanFailed(request.job, str(error))
    except Exception as error:
        event, trace = PlanFailed(request.job, repr(error)), traceback.format_exc()
    return Answer(event, monotonic() - started_s, stand_in, trace)


if __name__ == "__main__":
    main()
