"""What the controller has decided while handling one event."""

from typing import Literal

from wakeplan.control.events import Action, Note
from wakeplan.control.records import Records


class Outbox:
    def __init__(self) -> None:
        self.actions: list[Action] = []
        # Records to be saved ahead of all the actions.
        self.unsaved: Records = {}

    def note(
        self, level: Literal["info", "warning", "error"], event: str, **fields: object
    ) -> None:
        self.actions.append(Note(level, event, fields))
