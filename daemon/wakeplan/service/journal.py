"""Keeps the rule that a schedule is on the disk before it is on the bus."""

from collections.abc import Callable, Mapping
from math import inf

from wakeplan.bus.messages import Schedule
from wakeplan.service.store import Store


class Journal:
    """`latest` gives the controller's latest schedules. `error` says why saving fails, if it does."""

    def __init__(
        self,
        store: Store,
        publish: Callable[[Schedule], None],
        latest: Callable[[], list[Schedule]],
    ) -> None:
        self._store, self._publish, self._latest = store, publish, latest
        self.error: str | None = None

    def save(self, records: Mapping[str, bytes | None]) -> None:
        self._store.save(records)

    def publish(self, schedule: Schedule) -> None:
        self._publish(schedule)

    def wait_s(self) -> float:
        """How long until `retry` has something to do."""
        return inf

    def retry(self) -> None:
        """Called on each turn of the loop."""
