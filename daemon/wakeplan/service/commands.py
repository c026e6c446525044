"""The commands of the services socket."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

import msgspec

from wakeplan.bus.requests import decode_request, encode_error, encode_result, split_envelope
from wakeplan.control.events import Event, Replan
from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan.service.status import Status

_T = TypeVar("_T")


class _StatusArguments(msgspec.Struct):
    nodes: bool = True


class _ReplanArguments(msgspec.Struct):
    reason: Annotated[str, msgspec.Meta(max_length=200)] = "operator"


class Commands:
    def __init__(self, read_status: Callable[[], Status], deliver: Callable[[Event], None]) -> None:
        self._read_status = read_status
        self._deliver = deliver
        self._handlers = {"status": self._status, "replan": self._replan}

    def answer(self, frames: list[bytes]) -> list[bytes]:
        """Every request gets a reply, because a REQ client can do nothing until it has one."""
        way_back, request = split_envelope(frames)
        try:
            command, arguments = decode_request(request)
            if command not in self._handlers:
                known = ", ".join(self._handlers)
                raise InputError(f"{quoted(command)} is no command; choose from {known}")
            return way_back + encode_result(self._handlers[command](arguments))
        except WakeplanError as error:
            return way_back + encode_error(error)

    def _status(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        with_nodes = _checked(arguments, _StatusArguments).nodes
        return self._read_status().to_dict(with_nodes=with_nodes)

    def _replan(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        self._deliver(Replan(_checked(arguments, _ReplanArguments).reason))
        return {"requested": True}


def _checked(arguments: Mapping[str, Any], shape: type[_T]) -> _T:
    try:
        return msgspec.convert(arguments, shape)
    except msgspec.ValidationError as error:
        raise InputError(f"bad argument: {error}") from None
