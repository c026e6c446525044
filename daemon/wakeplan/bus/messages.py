"""The messages of the bus, as typed and validated values. docs/bus.md describes each key."""

from typing import Annotated

from msgspec import Meta, Struct

from wakeplan.model.network import MAX_ID_LENGTH

# A mote listens at least this often until it has a schedule, and whenever it has lost its way.
JOIN_INTERVAL_S = 1.0

MAX_NEIGHBOURS = 1024
MAX_COUNTERS = 64

# Every number has two bounds, which also shuts out NaN and infinity.
NodeId = Annotated[str, Meta(min_length=1, max_length=MAX_ID_LENGTH)]
Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Ratio = Annotated[float, Meta(ge=0, le=1)]
Amount = Annotated[float, Meta(ge=0, le=1e15)]
Number = Annotated[float, Meta(ge=-1e15, le=1e15)]
CounterName = Annotated[str, Meta(pattern=r"\A[a-z][a-z0-9_]{0,63}\Z")]


class Message(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """A message's body, less the `v` key that the wire adds."""


class NodeReport(Message, frozen=True, kw_only=True):
    """The keys that all of a node's reports share. No `version`: the node takes no schedules."""

    node: NodeId
    boot: Count | None = None
    seq: Count | None = None
    version: Count | None = None
    parent: NodeId | None = None


class Heard(Message, frozen=True, kw_only=True):
    """One neighbour. `tried` and `acked` count the frames lately sent to it and acknowledged."""

    node: NodeId
    prr: Ratio | None = None
    rssi_dbm: Annotated[float, Meta(ge=-200, le=50)] | None = None
    lqi: Annotated[float, Meta(ge=0, le=255)] | None = None
    frames: Count | None = None
    tried: Count = 0
    acked: Count = 0

    def __post_init__(self) -> None:
        if self.prr is None and self.rssi_dbm is None and self.lqi is None:
            raise ValueError("a neighbour needs prr, rssi_dbm or lqi")
        if self.acked > self.tried:
            raise ValueError("acked is above tried")


class LinksReport(NodeReport, frozen=True, kw_only=True):
    """A node's neighbour table. `exhaustive` says that it had room, so no one else was heard."""

    heard: Annotated[tuple[Heard, ...], Meta(max_length=MAX_NEIGHBOURS)]
    partial: bool = False
    exhaustive: bool = False
    gateway: bool = False
    can_relay: bool | None = None
    x: Number | None = None
    y: Number | None = None


class EnergyReport(NodeReport, frozen=True, kw_only=True):
    energy_j: Amount | None = None
    consumed_j: Amount | None = None
    voltage_v: Annotated[float, Meta(ge=0, le=1000)] | None = None
    level: Ratio | None = None
    mains: bool = False

    def __post_init__(self) -> None:
        readings = (self.energy_j, self.consumed_j, self.voltage_v, self.level)
        if not self.mains and all(reading is None for reading in readings):
            raise ValueError("needs energy_j, consumed_j, voltage_v, level or mains")


class AppliedReport(NodeReport, frozen=True, kw_only=True):
    """Sent on applying a schedule."""


class EventReport(NodeReport, frozen=True, kw_only=True):
    """An alarm as it reached a gateway."""

    delay_s: Amount
    hops: Count | None = None
    gateway: NodeId | None = None


class AdapterReport(Message, frozen=True, kw_only=True):
    """The health of an adapter or a fleet. `counters` only rise while it runs.

    One that is `retired` has ended for good, so its silence from then on is no fault.
    """

    name: NodeId
    healthy: bool = True
    retired: bool = False
    counters: Annotated[dict[CounterName, Amount], Meta(max_length=MAX_COUNTERS)] = {}


Report = LinksReport | EnergyReport | AppliedReport | EventReport | AdapterReport


class Route(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Where a node sends the packets that are bound for `gateway`.

    `backup_intervals_s` goes with `backups`, item by item, and `path_intervals_s` with `path`,
    which starts with the parent. The node sends only in its `slots`, of `frame_slots` that repeat.
    """

    gateway: NodeId
    parent: NodeId
    parent_interval_s: Amount
    backups: tuple[NodeId, ...]
    backup_intervals_s: tuple[Amount, ...] = ()
    path: tuple[NodeId, ...] = ()
    path_intervals_s: tuple[Amount, ...] = ()
    slots: tuple[Count, ...] = ()
    frame_slots: Count = 0

    @property
    def hops(self) -> tuple[str, ...]:
        """The part of the way that this route itself names."""
        return self.path or (self.parent,)

    @property
    def expected_intervals_s(self) -> list[tuple[str, float]]:
        """Each node that must listen for this route, and the interval that it is taken to have."""
        return [
            (self.parent, self.parent_interval_s),
            *zip(self.backups, self.backup_intervals_s, strict=True),
            *zip(self.path, self.path_intervals_s, strict=True),
        ]


class Schedule(Message, frozen=True, kw_only=True):
    """What one node is to do. An `interval_s` of None means sleep.

    `via` is the way down, from a gateway to the last relay. With `hold` the node is asleep, and
    that relay keeps the schedule until the node next sends to it. Without `sensing` the node raises
    no alarms, for other sources cover its events.
    """

    node: NodeId
    version: Count
    via: tuple[NodeId, ...]
    interval_s: Amount | None
    routes: tuple[Route, ...]
    hold: bool = False
    sensing: bool = True


class Clock(Message, frozen=True, kw_only=True):
    """Simulated time: a fleet tells it, and a daemon that follows it publishes its own."""

    time_s: Amount
