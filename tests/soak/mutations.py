"""Seeded damage to valid inputs: to their bytes, or to the values inside them."""

from math import inf, nan

import msgpack

_FLOATS = (0.0, 5e-324, 1e-300, 1e-9, 0.5, 1.0, 3.0, 255.0, 1e9, 1e15, -1e15, -1.0, inf, nan)
_INTEGERS = (0, 1, 2, 8, 255, 256, 2**31, 2**31 + 1, 2**63 - 1, 2**64 - 1, -1)
_TEXTS = ("", "gw", "a", "b", "c", "d", "stranger", "a/b", "%2F", "\0\n\x1b", "é" * 128, "x" * 129)
_OTHERS = (None, True, False, b"\xff", [], {}, [[[]]], {1: 2}, msgpack.ExtType(5, b"x"))
_HEADERS = (b"\x91" * 40, b"\x81\xa1k" * 1100, b"\xdd\xff\xff\xff\xff", b"\xdb\xff\xff\xff\xff")


def damaged_bytes(draw, data):
    for _ in range(draw.randint(1, 3)):
        start = draw.randint(0, len(data))
        end = min(len(data), start + draw.choice((0, 1, 1, 1, 4, 40, len(data))))
        choices = (b"", draw.randbytes(end - start), data[start:end] * 2, draw.choice(_HEADERS))
        data = data[:start] + draw.choice(choices) + data[end:]
    return data


def damaged_value(draw, value):
    """Mostly an extreme of the same type, so that much of the damage gets past validation."""
    if isinstance(value, dict) and value and draw.random() < 0.97:
        key = draw.choice(list(value))
        if draw.random() < 0.1:
            return {k: v for k, v in value.items() if k != key}
        return {**value, key: damaged_value(draw, value[key])}
    if isinstance(value, list) and value and draw.random() < 0.9:
        at = draw.randrange(len(value))
        return [*value[: at + draw.randint(0, 1)], damaged_value(draw, value[at]), *value[at + 1 :]]
    alike = {float: _FLOATS, int: _INTEGERS, str: _TEXTS, bool: (True, False)}.get(type(value))
    return draw.choice(alike if alike and draw.random() < 0.9 else _OTHERS + _FLOATS + _TEXTS)


def damaged_frames(draw, frames):
    topic, body = frames
    match draw.randrange(8):
        case 0:
            return [damaged_bytes(draw, topic), body]
        case 1:
            return draw.choices([topic, body, b""], k=draw.randint(1, 4))
        case 2 | 3 | 4:
            return [topic, damaged_bytes(draw, body)]
    return [topic, msgpack.packb(damaged_value(draw, msgpack.unpackb(body)))]
