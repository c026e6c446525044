"""What a bag shows of the daemon's operator: its options, its pauses and its word on nodes."""

from collections.abc import Callable
from contextlib import suppress

import msgspec

from wakeplan.bus.documents import OptionsDocument, StatusDocument
from wakeplan.control.events import Event, NodeAction, NodeCommand, Pause
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import InputError
from wakeplan.formats.schema import at, checked
from wakeplan.service.bags.timeline import Timeline
from wakeplan.service.options_document import settings_from_dict

_UNDOING: dict[NodeAction, NodeAction] = {"pin": "unpin", "forbid": "unforbid", "drain": "undrain"}


class _Overrides(msgspec.Struct):
    pinned: dict[str, str] = {}
    forbidden: list[str] = []
    drained: list[str] = []


class _Status(msgspec.Struct):
    mode: str = "steering"
    overrides: _Overrides = msgspec.field(default_factory=_Overrides)


def recorded_settings(timeline: Timeline) -> ControlSettings | None:
    """Those of the daemon when the recording began."""
    documents = (m.message for m in timeline if isinstance(m.message, OptionsDocument))
    return next((settings_in(timeline, document) for document in documents), None)


def settings_in(timeline: Timeline, document: OptionsDocument) -> ControlSettings:
    with at(f"{timeline.bag.name}, options/"):
        return settings_from_dict(document.content)


class Operator:
    """Commands are not on the bus, but each status shows those in force. This gives them again."""

    def __init__(self, timeline: Timeline, tell: Callable[[Event], None]) -> None:
        self._place, self._tell = f"{timeline.bag.name}, status/", tell
        self._in_force: list[NodeCommand] = []
        self._waiting: list[NodeCommand] = []
        self._is_paused = False

    def follow(self, document: StatusDocument) -> None:
        with at(self._place):
            status: _Status = checked(document.content, _Status)
        if self._is_paused != (status.mode == "paused"):
            self._is_paused = not self._is_paused
            self._tell(Pause(self._is_paused))
        wanted = [
            *(NodeCommand("pin", node, parent) for node, parent in status.overrides.pinned.items()),
            *(NodeCommand("forbid", node) for node in status.overrides.forbidden),
            *(NodeCommand("drain", node) for node in status.overrides.drained),
        ]
        for command in [command for command in self._in_force if command not in wanted]:
            self._in_force.remove(command)
            with suppress(InputError):
                self._tell(NodeCommand(_UNDOING[command.action], command.node))
        self._waiting = [command for command in wanted if command not in self._in_force]
        for command in list(self._waiting):
            self._give(command)

    def hear(self, node: str) -> None:
        """A new controller refuses a command until it knows the nodes and the link in it."""
        for command in [c for c in self._waiting if node in (c.node, c.parent)]:
            self._give(command)

    def _give(self, command: NodeCommand) -> None:
        with suppress(InputError):
            self._tell(command)
            self._waiting.remove(command)
            self._in_force.append(command)
