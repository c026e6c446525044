"""Does runs on a Dask cluster, whose scheduler and workers have this wakeplan installed."""

import logging
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from importlib import import_module
from typing import Any

from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan_nodes.studies.runs import Failure, Outcome, Run, attempt

_CONNECT_S = 10
_FIRST_WORKER_S = 120


def run_on_cluster(runs: Sequence[Run], address: str) -> Generator[tuple[Run, Outcome], None, None]:
    """Gives each run as it ends. Closing the generator withdraws those that have not begun."""
    place = f"--scheduler {quoted(address, 200)}"
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(f"{place}: needs Dask; pip install 'wakeplan[cluster]'") from None
    # It logs, with tracebacks, the faults that are reported here in one line.
    for logger in ("distributed", "distributed.client"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    with _connected(distributed, address, place) as client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise WakeplanError(f"{place}: no worker joined in {_FIRST_WORKER_S} s") from None
        try:
            futures = client.map(attempt, runs, pure=False)
            run_of = {future.key: run for future, run in zip(futures, runs, strict=True)}
            for future in distributed.as_completed(futures, loop=client.loop):
                yield run_of[future.key], _outcome(future)
        except (CancelledError, OSError):
            raise WakeplanError(f"{place}: the scheduler was lost, or cancelled the runs") from None


def _connected(distributed: Any, address: str, place: str) -> Any:
    try:
        if not distributed.comm.get_address_host_port(address)[0]:
            raise ValueError("no host")
        return distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except OSError:
        raise WakeplanError(f"{place}: no Dask scheduler answered in {_CONNECT_S} s") from None
    except (ValueError, TypeError, NotImplementedError) as error:
        raise InputError(f"{place}: write it as tcp://HOST:PORT ({quoted(error, 200)})") from None


def _outcome(future: Any) -> Outcome:
    if future.status == "error":
        error = future.exception()
        return Failure(f"{type(error).__name__}: {error}")
    outcome: Outcome = future.result()
    return outcome
