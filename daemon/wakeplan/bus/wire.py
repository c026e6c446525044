"""Messages to frames and back: a topic, then a msgpack map with `"v": 1`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeVar

import msgspec

from wakeplan.bus.documents import Document
from wakeplan.bus.messages import Message
from wakeplan.bus.nesting import MAX_NESTING, is_too_deep, known_keys_decoder
from wakeplan.bus.topics import TOPICS, find_topic, names, topic_frame
from wakeplan.errors import WakeplanError, quoted

WIRE_VERSION = 1
MAX_FRAME_BYTES = 1 << 20

BadReason = Literal[
    "frames", "too_large", "too_deep", "topic", "encoding", "version", "invalid", "wrong_node"
]

_T = TypeVar("_T")

_MAX_DETAIL_LENGTH = 200
_TOO_DEEP = f"lists and maps nest more than {MAX_NESTING} deep"
_NOT_MSGPACK = (msgspec.DecodeError, ValueError, TypeError, OverflowError)
_FULL_FIXMAP = 0x8F
_encode = msgspec.msgpack.Encoder().encode
_VERSION_ENTRY = _encode("v") + _encode(WIRE_VERSION)


class BadMessage(WakeplanError):
    """Frames that are no message. `reason` is one of a few words; the text gives the cause."""

    def __init__(self, reason: BadReason, detail: str = "") -> None:
        super().__init__(detail[:_MAX_DETAIL_LENGTH] or reason)
        self.reason = reason


class _Versioned(msgspec.Struct, gc=False):
    v: int


_decode_version = msgspec.msgpack.Decoder(_Versioned).decode
_decode_map = msgspec.msgpack.Decoder(dict[str, Any]).decode
_DECODERS = {topic.kind: msgspec.msgpack.Decoder(topic.message).decode for topic in TOPICS}
_KNOWN_KEYS = {topic.kind: known_keys_decoder(topic.message) for topic in TOPICS if topic.inbound}


def encode(message: Message) -> list[bytes]:
    if isinstance(message, Document):
        return [topic_frame(message), encode_map(message.content)]
    body = _encode(message)
    if body[0] < _FULL_FIXMAP:
        # A short map counts its entries in its first byte, so `v` goes in without building a dict.
        return [topic_frame(message), b"%c%b%b" % (body[0] + 1, _VERSION_ENTRY, body[1:])]
    return [topic_frame(message), encode_map(msgspec.to_builtins(message))]


def decode(frames: Sequence[bytes]) -> Message:
    """The validated message in `frames`. Whatever they hold, the only error is `BadMessage`."""
    if len(frames) != 2:
        raise BadMessage("frames", f"a message has 2 frames, not {len(frames)}")
    frame, body = frames
    topic = find_topic(frame)
    if topic is None:
        raise BadMessage("topic", f"{_shown(frame)} is no topic")
    if topic.inbound and max(len(frame), len(body)) > MAX_FRAME_BYTES:
        raise BadMessage("too_large", f"a frame is over {MAX_FRAME_BYTES} bytes")
    if not topic.inbound and issubclass(topic.message, Document):
        return topic.message(content=decode_map(body))
    message = _decode_usual(body, topic.kind) if topic.inbound else None
    if message is None:
        message = _decode_body(body, _DECODERS[topic.kind])
        check_nesting(body)
    if topic.id_key is not None:
        name = getattr(message, topic.id_key)
        if not names(topic, frame, name):
            raise BadMessage("wrong_node", f"the body of {_shown(frame)} names {quoted(name)}")
    return message


def encode_map(content: Mapping[str, Any]) -> bytes:
    """A body with free keys, as documents, requests and replies have."""
    return _encode({**content, "v": WIRE_VERSION})


def decode_map(body: bytes) -> dict[str, Any]:
    content = _decode_body(body, _decode_map)
    del content["v"]
    return content


def check_nesting(body: bytes) -> None:
    try:
        if is_too_deep(body):
            raise BadMessage("too_deep", _TOO_DEEP)
    except _NOT_MSGPACK as error:
        raise BadMessage("encoding", f"the body is not msgpack: {error}") from None


def _decode_usual(body: bytes, kind: str) -> Message | None:
    """The quick way, for a valid body with no unknown key. The slow way names a fault."""
    try:
        if _KNOWN_KEYS[kind](body).v == WIRE_VERSION:
            message: Message = _DECODERS[kind](body)
            return message
    except (*_NOT_MSGPACK, RecursionError):
        pass
    return None


def _decode_body(body: bytes, decoder: Callable[[bytes], _T]) -> _T:
    stage: BadReason = "version"
    try:
        version = _decode_version(body).v
        if version != WIRE_VERSION:
            raise BadMessage("version", f"v is {version}; only {WIRE_VERSION} is understood")
        stage = "invalid"
        return decoder(body)
    except msgspec.ValidationError as error:
        if stage == "version" and str(error).startswith("Expected `object`"):
            raise BadMessage("encoding", f"the body is not a msgpack map: {error}") from None
        raise BadMessage(stage, _explained(str(error))) from None
    except RecursionError:
        raise BadMessage("too_deep", _TOO_DEEP) from None
    except _NOT_MSGPACK as error:
        raise BadMessage("encoding", f"the body is not msgpack: {error}") from None


def _explained(complaint: str) -> str:
    if complaint.startswith("Expected `str") and "got `int`" in complaint:
        return f'{complaint}; ids and keys are text, so send 7 as "7"'
    return complaint


def _shown(frame: bytes) -> str:
    return quoted(frame[:_MAX_DETAIL_LENGTH].decode(errors="replace"))
