"""The line of 30 numbers that a collect-view sink prints for each packet."""

import re
from dataclasses import dataclass
from typing import Literal

from wakeplan_adapters.contiki.platforms import Platform

Stack = Literal["rime", "rpl"]

_WORDS = 30
_RIME_ETX, _RPL_ETX = 8, 128
_INFINITE_RANK = 0xFFFF
_PREFIX = re.compile(
    r"\s*(?:(?P<host_ms>\d{9,18})\s+(?!ID:)"
    r"|(?:(?P<cooja_ms>\d{1,18})|(?P<clock>(?:\d{1,6}:){1,2}\d\d\.\d{3}))\s+ID:\d+\s+)?"
    r"(?:\d+\.\d+: Contiki> *)*(?=30\s)",
    re.ASCII,
)
_WORD = re.compile(r"\d{1,5}", re.ASCII)


class DamagedLine(ValueError):
    """A line that begins as a record does, and is none."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Record:
    """None stands for what the line does not say. `logged_s` is the time that a logger put first.

    `ticks` are ratios only: the mote halves them until they fit, and does not say how often.
    """

    logged_s: float | None
    sink_time_s: int
    node: str
    seq: int
    hops: int
    node_clock: int
    ticks: dict[str, int]
    parent: str | None
    link_etx: float | None
    parent_is_root: bool
    voltage_v: float | None

    def power_w(self, platform: Platform) -> float | None:
        # The radio's time overlaps that of the processor.
        total = self.ticks["cpu"] + self.ticks["lpm"]
        if not total:
            return None
        return sum(platform.power_w(state, min(1.0, n / total)) for state, n in self.ticks.items())


def parse_record(text: str, stack: Stack) -> Record | None:
    """None for the other text that shares the port."""
    prefix = _PREFIX.match(text)
    if prefix is None:
        return None
    fields = text[prefix.end() :].split()
    if len(fields) != _WORDS or not all(map(_WORD.fullmatch, fields)):
        raise DamagedLine
    words = [int(field) for field in fields]
    if max(words) > 0xFFFF or words[4] in (0, words[15]) or words[5] > 0xFF or words[8] != 22:
        raise DamagedLine
    if stack == "rime":
        etx, parent_is_root = words[16] / _RIME_ETX, words[17] - words[16] < _RIME_ETX
    else:
        # Here word 16 is half the parent's rank, and a root's rank is 128 or 256.
        step = 0 if words[17] == _INFINITE_RANK else words[17] - 2 * words[16]
        etx, parent_is_root = step / _RPL_ETX, words[16] <= _RPL_ETX
    return Record(
        logged_s=_logged_s(prefix),
        sink_time_s=words[1] << 16 | words[2],
        node=_node_id(words[4]),
        seq=words[5],
        hops=words[6],
        node_clock=words[9],
        ticks=dict(zip(("cpu", "lpm", "tx", "rx"), words[11:15], strict=True)),
        parent=_node_id(words[15]) if words[15] else None,
        link_etx=etx if etx > 0 else None,
        parent_is_root=parent_is_root,
        voltage_v=words[20] * 5 / 4096 if 0 < words[20] < 4096 else None,
    )


def _node_id(word: int) -> str:
    return f"{word & 0xFF}.{word >> 8}"


def _logged_s(prefix: re.Match[str]) -> float | None:
    if clock := prefix["clock"]:
        return sum(float(part) * 60.0**i for i, part in enumerate(reversed(clock.split(":"))))
    time_ms = prefix["host_ms"] or prefix["cooja_ms"]
    return int(time_ms) / 1000 if time_ms else None
