"""The packets that a mote has yet to pass up, each on the air to one neighbour at a time."""

from collections.abc import Callable
from dataclasses import dataclass

from wakeplan_adapters.compact.packets import Packet
from wakeplan_nodes.mote.discovery import Discovery
from wakeplan_nodes.mote.frames import Path, Up
from wakeplan_nodes.mote.port import MoteConfig, Port
from wakeplan_nodes.mote.uplinks import Uplink, Uplinks

# After missing this many wake-ups on its source route, a packet takes the relay's own way.
_PATH_PATIENCE = 8


@dataclass(slots=True)
class Waiting:
    """`to` is the neighbour that the packet is on the air to, if it is."""

    packet: Packet
    lane: str | None
    hops: int
    first_hop: str | None
    path: Path = ()
    misses: int = 0
    to: str | None = None


class Outbox:
    def __init__(
        self,
        config: MoteConfig,
        port: Port,
        ways: Uplinks,
        discovery: Discovery,
        new_token: Callable[[], int],
    ) -> None:
        self._config, self._port, self._new_token = config, port, new_token
        self._ways, self._discovery = ways, discovery
        self.waiting: dict[int, Waiting] = {}
        # Of the mote's schedule. Each frame tells the parent, who may be holding a newer one.
        self.version = 0

    @property
    def is_full(self) -> bool:
        return len(self.waiting) >= self._config.queue_size

    def add(self, now_ms: int, waiting: Waiting) -> None:
        token = self._new_token()
        self.waiting[token] = waiting
        self.launch(now_ms, token)

    def drop_older(self, oldest_ms: int) -> None:
        self.waiting = {t: w for t, w in self.waiting.items() if w.packet.born_ms >= oldest_ms}

    def drop_own_status(self) -> None:
        for token, waiting in list(self.waiting.items()):
            if waiting.to is None and waiting.hops == 0 and waiting.packet.kind == "status":
                del self.waiting[token]

    def flush(self, now_ms: int) -> None:
        for token in list(self.waiting):
            self.launch(now_ms, token)

    def launch(self, now_ms: int, token: int) -> None:
        """Sends the packet, unless it is gone or on the air."""
        waiting = self.waiting.get(token)
        if waiting is None or waiting.to is not None:
            return
        me, way = self._config.id, self._ways.choose(waiting.lane)
        if waiting.path and waiting.misses < _PATH_PATIENCE:
            way = waiting.lane, Uplink(*waiting.path[0], _PATH_PATIENCE, path=waiting.path[1:])
        if self._config.gateway and (way is None or way[0] != waiting.lane):
            # The other gateway is out of reach, and this one serves as well.
            del self.waiting[token]
            first_hop = waiting.first_hop or me
            self._port.deliver(Up(me, token, 0, waiting.packet, me, waiting.hops, first_hop))
        elif way is None:
            self._discovery.search(now_ms)
        else:
            lane, uplink = way
            waiting.lane, waiting.to = lane, uplink.node
            first_hop, hops = waiting.first_hop or uplink.node, waiting.hops + 1
            frame = Up(me, token, self.version, waiting.packet, lane, hops, first_hop, uplink.path)
            self._port.send(uplink.node, frame, uplink.interval_s, uplink.slot)
