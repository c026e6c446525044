"""Puts the daemon together, runs it until a signal comes, and takes it apart."""

import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

from wakeplan.bus.server import BusServer
from wakeplan.errors import WakeplanError
from wakeplan.service.configuration import Configuration, Reloader
from wakeplan.service.log import log
from wakeplan.service.loop import Loop
from wakeplan.service.mailbox import Mailbox
from wakeplan.service.pages import pages
from wakeplan.service.store import Store
from wakeplan.service.web import WebServer

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def run_daemon(first: Configuration, reread: Callable[[], Configuration]) -> None:
    settings, endpoints, state_dir = first.settings, first.endpoints, first.state_dir
    # The addresses come first: a second daemon fails on them before it opens the first one's store.
    with (
        closing(BusServer(endpoints)) as bus,
        WebServer(endpoints.http) as web,
        closing(Store(state_dir)) as store,
        closing(Mailbox()) as mailbox,
    ):
        loop = Loop(Reloader(first, reread), bus, store, mailbox, sim_time=first.sim_time)
        with _obeying_signals(loop), web.serving(pages(loop)):
            log.info(
                "started",
                **endpoints.addresses,
                keys=endpoints.key is not None,
                state=str(state_dir),
                strategy=settings.options.strategy,
                deadline_s=settings.options.deadline_s,
            )
            loop.run()
    log.info("stopped")


@contextmanager
def _obeying_signals(loop: Loop) -> Iterator[None]:
    """The handlers stay afterwards, so that a second signal cannot cut the shutdown short."""

    def reload() -> None:
        # A failure is logged and counted, and a signal has nobody to answer.
        with suppress(WakeplanError):
            loop.reload()

    signal.signal(signal.SIGHUP, lambda *_: loop.mailbox.post(reload))
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: loop.stop())
    # Any thread may be the one to take a signal, and the loop must wake all the same.
    signal.set_wakeup_fd(loop.mailbox.bell.fileno(), warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(-1)
