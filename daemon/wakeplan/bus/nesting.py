"""How deep a msgpack body nests. Accepted reports are passed on whole, unknown keys included."""

from collections.abc import Callable, Iterable
from itertools import chain
from types import GenericAlias
from typing import Any

import msgpack
import msgspec

from wakeplan.bus.messages import Heard

MAX_NESTING = 32


class _Depth(int):
    """Stands for a list or a map that has been read."""


def known_keys_decoder(shape: type[msgspec.Struct]) -> Callable[[bytes], Any]:
    """Reads `v`, and fails on any key that `shape` lacks.

    A body that passes this and then decodes as `shape` is shallow, and need not be measured.
    """
    neighbours = {"heard": GenericAlias(list, _only_keys_of(Heard))}
    typed = neighbours if "heard" in shape.__struct_fields__ else {}
    return msgspec.msgpack.Decoder(_only_keys_of(shape, v=int, **typed)).decode


def is_too_deep(body: bytes) -> bool:
    """Raises ValueError if `body` is not msgpack."""
    try:
        depth = msgpack.unpackb(
            body,
            raw=True,
            strict_map_key=False,
            list_hook=_around,
            object_pairs_hook=lambda pairs: _around(chain.from_iterable(pairs)),
        )
    except msgpack.StackError:
        return True
    return type(depth) is _Depth and depth > MAX_NESTING


def _around(items: Iterable[object]) -> _Depth:
    return _Depth(1 + max((item for item in items if type(item) is _Depth), default=0))


def _only_keys_of(shape: type[msgspec.Struct], **typed: Any) -> Any:
    kinds = dict.fromkeys(shape.__struct_fields__, msgspec.Raw) | typed
    fields = [(key, kind, None) for key, kind in kinds.items()]
    return msgspec.defstruct("KnownKeys", fields, forbid_unknown_fields=True, gc=False)
