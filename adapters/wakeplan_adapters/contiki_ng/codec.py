"""Sorts lines by the node that printed them, and polls the shell of the cabled one."""

import logging
import re
from collections.abc import Iterator
from ipaddress import IPv6Network
from math import inf

from wakeplan_adapters.codec import Output
from wakeplan_adapters.contiki.lines import END, LineCodec, slip_frame
from wakeplan_adapters.contiki.platforms import PLATFORMS, Platform
from wakeplan_adapters.contiki_ng.console import Console, Mesh
from wakeplan_adapters.contiki_ng.names import MAX_NODES, Names
from wakeplan_adapters.contiki_ng.topology import Topology
from wakeplan_adapters.links import ASSUMED_ETX

# The empty line brings a prompt, which names the node.
_POLL = (b"\n", b"rpl-nbr\n", b"routes\n")
# The shell has a small buffer, and reads no command while it answers another.
_COMMAND_GAP_S = 1.0
_CABLED = ""

_PREFIX = re.compile(
    r"\s*\d[\d:.]*(?:\s+(?:ID:)?(?P<number>\d{1,5})\s|;(?P<label>[-\w.]{1,64});)", re.ASCII
)
_PROMPT = re.compile(r"#([-.\w]{4,19})> ?", re.ASCII)
_OWN_ADDRESS = re.compile(r"Link-layer address:? (\S+)|-- (\S+) +\(DODAG root\)")

_log = logging.getLogger(__name__)


class ContikiNgCodec(LineCodec):
    """`first_boot` must differ from run to run, for the energy counts start again with each."""

    def __init__(
        self,
        *,
        platform: Platform = PLATFORMS["sky"],
        node: str | None = None,
        poll_s: float = 0.0,
        assumed_etx: float = ASSUMED_ETX,
        full_ids: bool = False,
        decimal_compact: bool = False,
        prefix: IPv6Network | None = None,
        first_boot: int = 0,
    ) -> None:
        super().__init__()
        self._names = Names(self.counters, full_ids=full_ids, decimal_compact=decimal_compact)
        self._mesh = Mesh(self._names, Topology(assumed_etx), platform, self.counters, first_boot)
        self._consoles: dict[str, Console] = {}
        self._poll_s, self._prefix = poll_s, prefix
        self._command_due_s, self._commands_sent = inf, 0
        if node is not None:
            self._name(_CABLED, self._names.of_address(node) or node)

    def opened(self, now_s: float) -> list[Output]:
        for console in self._consoles.values():
            console.interrupt()
        self._command_due_s, self._commands_sent = now_s if self._poll_s else inf, 0
        return super().opened(now_s)

    def tick(self, now_s: float) -> list[Output]:
        outputs = super().tick(now_s)
        if now_s >= self._command_due_s:
            outputs.append(_POLL[self._commands_sent])
            self._commands_sent = (self._commands_sent + 1) % len(_POLL)
            gap_s = min(_COMMAND_GAP_S, self._poll_s / len(_POLL))
            if not self._commands_sent:
                self.counters["polls"] += 1
                gap_s = self._poll_s - gap_s * (len(_POLL) - 1)
            self._command_due_s = now_s + gap_s
        return outputs

    def ended(self, now_s: float) -> list[Output]:
        outputs = super().ended(now_s)
        if self.counters["dropped_unnamed_lines"] and not self._consoles:
            _log.warning("no line says which node printed this log; name it with --node ID")
        return outputs

    def line(self, now_s: float, text: str) -> Iterator[Output]:
        label = _CABLED
        if prefix := _PREFIX.match(text):
            label, text = prefix["number"] or prefix["label"], text[prefix.end() :]
            if prefix["number"] and label not in self._consoles:
                self._name(label, self._names.of_number(int(label)))
        # A prompt has no line end, so it stands before whatever comes next.
        while prompt := _PROMPT.match(text):
            self._name(label, self._names.of_address(prompt[1]))
            text = text[prompt.end() :]
        if own := _OWN_ADDRESS.search(text):
            self._name(label, self._names.of_address(own[1] or own[2]))
        if label in self._consoles:
            yield from self._consoles[label].line(now_s, text)
        else:
            self.counters["dropped_unnamed_lines"] += 1

    def frame(self, payload: bytes) -> Iterator[Output]:
        if payload.startswith(b"!M"):
            self._name(_CABLED, self._names.of_address(payload[2:].decode("latin-1")))
        elif payload == b"?P":
            self.counters["prefix_requests"] += 1
            if self._prefix is not None:
                # The first mark ends whatever the router has made of our shell commands.
                yield END + slip_frame(b"!P" + self._prefix.network_address.packed[:8])

    def quiet(self) -> Iterator[Output]:
        for console in self._consoles.values():
            yield from console.end_table()

    def _name(self, label: str, node: str | None) -> None:
        known = self._consoles.get(label)
        is_news = known.node != node if known else len(self._consoles) < MAX_NODES
        if node is not None and is_news:
            self._consoles[label] = Console(self._mesh, node)
