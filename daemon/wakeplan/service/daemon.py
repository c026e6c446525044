"""Puts the daemon together, runs it until a signal comes, and takes it apart."""

import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path

from wakeplan.bus.endpoints import Endpoints
from wakeplan.bus.server import BusServer
from wakeplan.control.settings import ControlSettings
from wakeplan.service.log import log
from wakeplan.service.loop import Loop
from wakeplan.service.mailbox import Mailbox
from wakeplan.service.pages import pages
from wakeplan.service.store import Store
from wakeplan.service.web import WebServer

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def run_daemon(
    settings: ControlSettings, endpoints: Endpoints, state_dir: Path, *, sim_time: bool
) -> None:
    # The addresses come first: a second daemon fails on them before it opens the first one's store.
    with (
        closing(BusServer(endpoints)) as bus,
        WebServer(endpoints.http) as web,
        closing(Store(state_dir)) as store,
        closing(Mailbox()) as mailbox,
    ):
        loop = Loop(settings, bus, store, mailbox, sim_time=sim_time)
        with _stopped_by_signals(loop), web.serving(pages(loop)):
            log.info(
                "started",
                **asdict(endpoints),
                state=str(state_dir),
                strategy=settings.options.strategy,
                deadline_s=settings.options.deadline_s,
            )
            loop.run()
    log.info("stopped")


@contextmanager
def _stopped_by_signals(loop: Loop) -> Iterator[None]:
    """The handlers stay afterwards, so that a second signal cannot cut the shutdown short."""
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: loop.stop())
    # Any thread may be the one to take a signal, and the loop must wake all the same.
    signal.set_wakeup_fd(loop.mailbox.bell.fileno(), warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(-1)
