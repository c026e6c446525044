"""Keeps the rule that a schedule is on the disk before it is on the bus.

To the controller a withheld schedule is one that the mesh has lost, which every rollout allows for.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from math import inf
from time import monotonic

from wakeplan.bus.messages import Schedule
from wakeplan.control.ledger import Account, Orders
from wakeplan.control.records import Records, read_records
from wakeplan.errors import WakeplanError
from wakeplan.service.log import log
from wakeplan.service.store import Store

_FIRST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 30.0


class Journal:
    """`latest` gives the controller's latest schedules. `error` says why saving fails, if so."""

    def __init__(
        self,
        store: Store,
        publish: Callable[[Schedule], None],
        latest: Callable[[], list[Schedule]],
    ) -> None:
        self._store, self._publish, self._latest = store, publish, latest
        self._unsaved: Records = {}
        # While saving fails: the accounts as the disk has them.
        self._stored: dict[str, Account] = {}
        self._withheld: set[str] = set()
        self._retry_at_s, self._pause_s = inf, _FIRST_PAUSE_S
        self.error: str | None = None

    def save(self, records: Mapping[str, bytes | None]) -> None:
        """What cannot be saved now goes with the next try, so the disk never holds half a step."""
        self._unsaved.update(records)
        try:
            self._store.save(self._unsaved)
        except WakeplanError as error:
            self._note_failure(str(error))
            return
        if self.error is not None:
            log.info("state_saved_again", withheld=len(self._withheld))
        self._unsaved, self._stored, self.error = {}, {}, None
        self._retry_at_s, self._pause_s = inf, _FIRST_PAUSE_S

    def publish(self, schedule: Schedule) -> None:
        if self.error is None or self._is_stored(schedule):
            self._withheld.discard(schedule.node)
            self._publish(schedule)
        else:
            self._withheld.add(schedule.node)

    def publish_latest(self, is_wanted: Callable[[Schedule], bool]) -> None:
        for schedule in filter(is_wanted, self._latest()):
            self.publish(schedule)

    def wait_s(self) -> float:
        """How long until `retry` has something to do."""
        return 0.0 if self._withheld and self.error is None else self._retry_at_s - monotonic()

    def retry(self) -> None:
        """Called on each turn of the loop."""
        if monotonic() >= self._retry_at_s:
            self.save({})
        if self._withheld and self.error is None:
            withheld, self._withheld = self._withheld, set()
            self.publish_latest(lambda schedule: schedule.node in withheld)

    def _note_failure(self, error: str) -> None:
        if self.error is None:
            log.error("state_not_saved", error=error, hint="new schedules wait until it can be")
            # If the disk cannot be read either, every schedule waits.
            with suppress(WakeplanError):
                self._stored = read_records(self._store.load()).accounts
        self.error = error
        self._retry_at_s = monotonic() + self._pause_s
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)

    def _is_stored(self, schedule: Schedule) -> bool:
        account = self._stored.get(schedule.node, Account())
        orders = Orders(schedule.interval_s, schedule.routes, schedule.sensing)
        return (account.latest_version, account.latest) == (schedule.version, orders)
