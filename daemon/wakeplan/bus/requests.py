"""The frames of the services socket: a command as the topic, and a map each way."""

from collections.abc import Mapping, Sequence
from typing import Any

from wakeplan.bus.wire import BadMessage, check_nesting, decode_map, encode_map
from wakeplan.errors import InputError, WakeplanError, quoted

MAX_REQUEST_BYTES = 1 << 16


def encode_request(command: str, arguments: Mapping[str, Any]) -> list[bytes]:
    try:
        return [command.encode() + b"/", encode_map(arguments)]
    except UnicodeEncodeError as error:
        raise InputError(f"{quoted(error.object)} is not valid Unicode") from None


def split_envelope(frames: Sequence[bytes]) -> tuple[list[bytes], list[bytes]]:
    """What a ROUTER got, as the way back and the request. REQ adds an empty frame; DEALER may."""
    end = frames.index(b"") + 1 if b"" in frames[:-1] else 1
    return list(frames[:end]), list(frames[end:])


def decode_request(frames: Sequence[bytes]) -> tuple[str, dict[str, Any]]:
    if any(len(frame) > MAX_REQUEST_BYTES for frame in frames):
        raise BadMessage("too_large", f"a frame of a request is over {MAX_REQUEST_BYTES} bytes")
    command, arguments = _word_and_map(frames)
    check_nesting(frames[1])
    return command, arguments


def encode_result(result: Mapping[str, Any]) -> list[bytes]:
    return [b"ok/", encode_map(result)]


def encode_error(error: WakeplanError) -> list[bytes]:
    bad_request = isinstance(error, InputError | BadMessage)
    return [b"error/", encode_map({"error": str(error), "bad_request": bad_request})]


def decode_reply(frames: Sequence[bytes]) -> dict[str, Any]:
    """The result, or the daemon's error raised again."""
    outcome, content = _word_and_map(frames)
    if outcome == "ok":
        return content
    if not (isinstance(content.get("error"), str) and content["error"]):
        raise BadMessage("invalid", "the reply is neither a result nor an error")
    raise (InputError if content.get("bad_request") else WakeplanError)(content["error"])


def _word_and_map(frames: Sequence[bytes]) -> tuple[str, dict[str, Any]]:
    if len(frames) != 2:
        raise BadMessage("frames", f"a request has 2 frames, not {len(frames)}")
    return frames[0].decode(errors="replace").removesuffix("/"), decode_map(frames[1])
