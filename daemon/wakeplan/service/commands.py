"""The commands of the services socket."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Protocol, TypeVar

import msgspec

from wakeplan.bus.messages import NodeId
from wakeplan.bus.requests import decode_request, encode_error, encode_result, split_envelope
from wakeplan.control.events import Event, NodeAction, NodeCommand, Pause, Replan
from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan.model.network import Network
from wakeplan.service.preview import Preview
from wakeplan.service.status import Status

_T = TypeVar("_T")


class Commanded(Protocol):
    """What the commands need of the daemon's loop."""

    def status(self) -> Status: ...
    def network(self) -> Network: ...
    def preview(self) -> Preview: ...
    def reload(self) -> dict[str, list[str]]: ...
    def obey(self, event: Event) -> None: ...


class _StatusArguments(msgspec.Struct):
    nodes: bool = True


class _ReplanArguments(msgspec.Struct, forbid_unknown_fields=True):
    """An unknown key is refused: whoever sends `dry_run` must not get a real replan."""

    reason: Annotated[str, msgspec.Meta(max_length=200)] = "operator"


class _NodeArguments(msgspec.Struct, forbid_unknown_fields=True):
    action: NodeAction
    node: NodeId
    parent: NodeId | None = None


class Commands:
    def __init__(self, loop: Commanded) -> None:
        self._loop = loop
        self._handlers: dict[str, Callable[[Mapping[str, Any]], dict[str, Any]]] = {
            "status": self._status,
            "replan": self._replan,
            "preview": self._preview,
            "reload": self._reload,
            "node": self._node,
            "pause": lambda arguments: self._pause(arguments, paused=True),
            "resume": lambda arguments: self._pause(arguments, paused=False),
        }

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
        return self._loop.status().to_dict(with_nodes=with_nodes)

    def _replan(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        self._loop.obey(Replan(_checked(arguments, _ReplanArguments).reason))
        return {"requested": True}

    def _preview(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        _refuse_any(arguments)
        return self._loop.preview().to_dict()

    def _reload(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        _refuse_any(arguments)
        return self._loop.reload()

    def _node(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        given, loop = _checked(arguments, _NodeArguments), self._loop
        if (given.action == "pin") != (given.parent is not None):
            raise InputError("bad argument: `pin` needs a `parent`, and no other action takes one")
        overrides, reached = loop.status().overrides(), loop.network().within_reach()
        loop.obey(NodeCommand(given.action, given.node, given.parent))
        status, network = loop.status(), loop.network()
        return {
            "changed": given.action in ("new-battery", "forget") or status.overrides() != overrides,
            "stranded": sorted(reached - network.within_reach() - {given.node}),
            "gives_way": _gives_way(given, network),
            **_outcome(status),
        }

    def _pause(self, arguments: Mapping[str, Any], *, paused: bool) -> dict[str, Any]:
        _refuse_any(arguments)
        self._loop.obey(Pause(paused))
        return _outcome(self._loop.status())


def _gives_way(given: _NodeArguments, network: Network) -> bool:
    """Whether a pin or a drain is set aside for now, because it would strand a node."""
    node = network.nodes.get(given.node)
    if node is None:
        return False
    if given.action == "pin":
        return node.pinned_parent != given.parent
    return given.action == "drain" and node.can_relay


def _outcome(status: Status) -> dict[str, Any]:
    return {"mode": status.snapshot.mode, "store_error": status.store_error}


def _refuse_any(arguments: Mapping[str, Any]) -> None:
    if arguments:
        raise InputError(f"bad argument: {quoted(next(iter(arguments)))}; this command takes none")


def _checked(arguments: Mapping[str, Any], shape: type[_T]) -> _T:
    try:
        return msgspec.convert(arguments, shape)
    except msgspec.ValidationError as error:
        raise InputError(f"bad argument: {error}") from None
