"""What a mote tells the gateway: as a value, as bytes, and as the reports that the bus carries."""

from typing import Any, Literal, get_args

from msgspec import Struct

from wakeplan.bus.messages import (
    AppliedReport,
    EnergyReport,
    EventReport,
    Heard,
    LinksReport,
    NodeReport,
)
from wakeplan_adapters.compact.fields import (
    Reader,
    Unfit,
    address,
    node_id,
    packed,
    unwrapped_ms,
    wrapped_ms,
)

Kind = Literal["alarm", "status", "applied"]
Gauge = Literal["energy_j", "consumed_j", "voltage_v"]

_KINDS: tuple[Kind, ...] = get_args(Kind)
# A battery's reading travels in thousandths. Gauge 0 is mains.
_GAUGES: tuple[Gauge, ...] = get_args(Gauge)
_KIND_BITS, _EXHAUSTIVE_BIT, _GAUGE_SHIFT = 3, 4, 3
_MOST_READING = 2**32 - 1
# All that the bus carries. The daemon ignores volts that no battery gives.
_MOST_MILLIVOLTS = 1_000_000


class Packet(Struct, frozen=True, gc=False):
    """A status takes two numbers, `seq` and the next. Its `battery` is None on mains."""

    kind: Kind
    origin: str
    boot: int
    seq: int
    version: int
    born_ms: int
    heard: tuple[Heard, ...] = ()
    exhaustive: bool = False
    battery: float | None = None
    gauge: Gauge = "energy_j"


def battery_fields(reading: float | None, gauge: Gauge = "energy_j") -> tuple[int, int]:
    if reading is None:
        return 0, 0
    return 1 + _GAUGES.index(gauge), min(_MOST_READING, round(1000 * reading))


def packet_bytes(packet: Packet) -> bytes:
    gauge, reading = battery_fields(packet.battery, packet.gauge)
    flags = _KINDS.index(packet.kind) | _EXHAUSTIVE_BIT * packet.exhaustive | gauge << _GAUGE_SHIFT
    numbers = packet.boot, packet.seq, packet.version, wrapped_ms(packet.born_ms)
    head = packed("BHHIII", flags, address(packet.origin), *numbers)
    if packet.kind != "status":
        return head
    return head + packed("I", reading) + b"".join(map(_heard_bytes, packet.heard))


def read_packet(reader: Reader, now_ms: int) -> Packet:
    """It takes all that is left."""
    flags, origin, boot, seq, version, born = reader.take("BHHIII")
    kind, gauge = flags & _KIND_BITS, flags >> _GAUGE_SHIFT
    if kind >= len(_KINDS) or gauge > len(_GAUGES):
        raise Unfit("the packet is of no known kind")
    head = _KINDS[kind], node_id(origin), boot, seq, version, unwrapped_ms(born, now_ms)
    if _KINDS[kind] != "status":
        if reader.left:
            raise Unfit("the packet is too long")
        return Packet(*head)
    (reading,), heard = reader.take("I"), []
    while reader.left:
        node, received, frames, tried, acked = reader.take("HBBBB")
        if received > frames or acked > tried:
            raise Unfit("a neighbour's counts do not add up")
        prr = received / max(1, frames)
        heard.append(Heard(node=node_id(node), prr=prr, frames=frames, tried=tried, acked=acked))
    if gauge and _GAUGES[gauge - 1] == "voltage_v":
        reading = min(reading, _MOST_MILLIVOLTS)
    battery = (reading / 1000, _GAUGES[gauge - 1]) if gauge else (None, _GAUGES[0])
    return Packet(*head, tuple(heard), bool(flags & _EXHAUSTIVE_BIT), *battery)


def _heard_bytes(heard: Heard) -> bytes:
    frames = heard.frames or 0
    received = round((heard.prr or 0.0) * frames)
    return packed("HBBBB", address(heard.node), received, frames, heard.tried, heard.acked)


def reports_of(
    now_ms: int, gateway: str, packet: Packet, hops: int, first_hop: str
) -> list[NodeReport]:
    """For a packet that has reached `gateway`. `first_hop` is the parent that its origin used."""
    head: dict[str, Any] = {"node": packet.origin, "boot": packet.boot, "version": packet.version}
    if packet.kind == "alarm":
        # An alarm names no parent: it takes the gateways in turn, and schedules follow reports.
        delay_s = max(0, now_ms - packet.born_ms) / 1000
        return [EventReport(**head, seq=packet.seq, delay_s=delay_s, hops=hops, gateway=gateway)]
    head["parent"] = first_hop if hops else None
    if packet.kind == "applied":
        return [AppliedReport(**head, seq=packet.seq)]
    battery: dict[str, Any] = {packet.gauge: packet.battery, "mains": packet.battery is None}
    return [
        LinksReport(
            **head,
            seq=packet.seq,
            heard=packet.heard,
            # Such a table lacks neighbours for want of room or of a survey, not for silence.
            partial=not packet.exhaustive,
            exhaustive=packet.exhaustive,
            gateway=packet.origin == gateway,
        ),
        EnergyReport(**head, seq=packet.seq + 1, **battery),
    ]
