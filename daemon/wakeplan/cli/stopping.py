"""A tidy end for commands that run until they are told to stop."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event


@contextmanager
def stop_signals() -> Iterator[Event]:
    """Turns Ctrl-C, SIGTERM and a closed terminal into an event, so that work ends tidily."""
    stop = Event()
    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under nohup the work is meant to outlast its terminal.
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = [signal.signal(number, lambda *_: stop.set()) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
