"""The adapter's logic, with no I/O: topics and payloads in, reports and publications out."""

import json
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from wakeplan.bus.messages import NodeReport
from wakeplan.errors import InputError
from wakeplan.formats.schema import checked
from wakeplan.formats.zigbee_map import ZigbeeMap, device_address, parse_map
from wakeplan_adapters.zigbee2mqtt.mesh import Mesh
from wakeplan_adapters.zigbee2mqtt.scans import Scans

_MAP_REQUEST, _MAP_REPLY = "bridge/request/networkmap", "bridge/response/networkmap"
_AVAILABILITY = "/availability"
_MOST_HELD, _MOST_HELD_BYTES = 4096, 8192


@dataclass(frozen=True, slots=True)
class Publication:
    topic: str
    payload: bytes
    retained: bool = False


@dataclass(frozen=True, slots=True)
class Trouble:
    """Something that the operator should read."""

    text: str


Output = NodeReport | Publication | Trouble


class Translator:
    """`now_s` is a steady clock. The only thing that it ever publishes is a request for a map."""

    def __init__(self, base_topic: str, scan_period_s: float, label: str) -> None:
        self.counters: Counter[str] = Counter()
        self.is_bridge_online = False
        self._prefix = f"{base_topic}/"
        self._mesh, self._scans = Mesh(self.counters), Scans(scan_period_s, label, self.counters)
        # The last message on each topic that names no device. The list of devices may come later.
        self._held: dict[str, Publication] = {}

    @property
    def healthy(self) -> bool:
        return self.is_bridge_online and not self._scans.is_failing

    def disconnected(self) -> None:
        """A scan stays in flight: it goes on in the mesh, whatever becomes of the broker."""
        self.is_bridge_online = False

    def retell(self, now_s: float) -> list[Output]:
        return [*self._mesh.retell(now_s)]

    def tick(self, now_s: float) -> list[Output]:
        is_overdue = self._scans.is_overdue(now_s, self._mesh.routers)
        outputs = self._fail(now_s, "no reply came") if is_overdue else []
        if self.is_bridge_online:
            outputs += self._mesh.vouch(now_s)
            if transaction := self._scans.start_if_due(now_s):
                request = {"type": "raw", "routes": False, "transaction": transaction}
                outputs += [Publication(self._prefix + _MAP_REQUEST, json.dumps(request).encode())]
        return outputs

    def take(self, now_s: float, message: Publication) -> list[Output]:
        if not message.topic.startswith(self._prefix):
            return []
        self.counters["messages"] += 1
        return self._take_or_drop(now_s, message)

    def take_map(self, now_s: float, found: ZigbeeMap) -> list[Output]:
        self.counters["maps"] += 1
        self.counters["dropped_links"] += found.skipped_links
        return [*self._mesh.take_map(now_s, found), *self._take_held(now_s)]

    def _take_or_drop(self, now_s: float, message: Publication) -> list[Output]:
        topic = message.topic.removeprefix(self._prefix)
        try:
            if topic.startswith("bridge/"):
                return self._from_bridge(now_s, topic, message)
            return self._from_device(now_s, topic, message)
        except InputError:
            self.counters["dropped_payloads"] += 1
            return []

    def _from_bridge(self, now_s: float, topic: str, message: Publication) -> list[Output]:
        if topic == "bridge/state":
            self.is_bridge_online = _availability(message.payload) == "online"
            if not self.is_bridge_online:
                return [Trouble("Zigbee2MQTT is offline")]
            if not message.retained:
                self._mesh.bridge_started(now_s)
                self._scans.bridge_started(now_s)
        elif topic == "bridge/devices":
            self._mesh.take_listings(_decoded(message.payload, list))
            return self._take_held(now_s)
        elif message.retained:
            return []  # an event or a map of unknown age
        elif topic == "bridge/event":
            event = _decoded(message.payload, dict)
            if event.get("type") in ("device_joined", "device_announce"):
                written = checked(checked(event.get("data"), dict).get("ieee_address"), str)
                return [*self._mesh.take_announcement(now_s, device_address(written) or "")]
        elif topic == _MAP_REQUEST:
            # A request may also be a bare word, such as `graphviz`.
            request = _decoded(message.payload, dict) if message.payload.startswith(b"{") else {}
            if not self._scans.is_ours(request.get("transaction")):
                self._scans.another_asked(now_s, self._mesh.routers)
        elif topic == _MAP_REPLY:
            return self._take_reply(now_s, _decoded(message.payload, dict))
        return []

    def _take_reply(self, now_s: float, reply: dict[str, Any]) -> list[Output]:
        transaction = reply.get("transaction")
        try:
            found = parse_map(reply)
            if not found.has_links:
                raise InputError("the map has no links")
        except InputError as error:
            self.counters["dropped_maps"] += 1
            return self._fail(now_s, str(error)) if self._scans.is_ours(transaction) else []
        self._scans.mapped(now_s, transaction)
        return self.take_map(now_s, found)

    def _fail(self, now_s: float, cause: str) -> list[Output]:
        self._scans.failed(now_s)
        return [Trouble(f"no network map, so the known links stay: {cause}")]

    def _from_device(self, now_s: float, topic: str, message: Publication) -> list[Output]:
        """Names may hold `/`, so a topic is looked up whole and never split."""
        mesh, payload, retained = self._mesh, message.payload, message.retained
        if (device := mesh.named.get(topic)) is not None:
            if not payload:
                return []
            return [*mesh.take_state(now_s, device, _decoded(payload, dict), retained)]
        if (device := mesh.named.get(topic.removesuffix(_AVAILABILITY))) is not None:
            # An empty payload only clears the old name's topic, after a rename.
            if not payload:
                return []
            return [*mesh.take_availability(now_s, device, _availability(payload), retained)]
        self._held.pop(topic, None)
        if 0 < len(payload) <= _MOST_HELD_BYTES:
            self._held[topic] = replace(message, retained=True)
            if len(self._held) > _MOST_HELD:
                del self._held[next(iter(self._held))]
                self.counters["dropped_topics"] += 1
        return []

    def _take_held(self, now_s: float) -> list[Output]:
        held, self._held = self._held, {}
        return [output for each in held.values() for output in self._take_or_drop(now_s, each)]


def _decoded(payload: bytes, shape: type) -> Any:
    try:
        return msgspec.json.decode(payload, type=shape)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(str(error)) from None


def _availability(payload: bytes) -> str:
    """Older releases send the bare word."""
    is_json = payload.lstrip().startswith(b"{")
    word = _decoded(payload, dict).get("state") if is_json else payload.decode("latin-1").strip()
    if word not in ("online", "offline"):
        raise InputError("neither online nor offline")
    return str(word)
