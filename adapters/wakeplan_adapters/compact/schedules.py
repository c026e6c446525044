"""A schedule as bytes."""

from wakeplan.bus.messages import Route, Schedule
from wakeplan_adapters.compact.fields import (
    Reader,
    Unfit,
    address,
    interval_of,
    node_id,
    own_ticks,
    packed,
    packed_hops,
)

_HOLD, _IDLE = 1, 2


def schedule_bytes(schedule: Schedule) -> bytes:
    flags = _HOLD * schedule.hold | _IDLE * (not schedule.sensing)
    head = address(schedule.node), schedule.version, own_ticks(schedule.interval_s), flags
    counts = len(schedule.via), len(schedule.routes)
    way_down = packed(f"HIHBBB{len(schedule.via)}H", *head, *counts, *map(address, schedule.via))
    return way_down + b"".join(map(_route_bytes, schedule.routes))


def read_schedule(reader: Reader) -> Schedule:
    """It takes all that is left."""
    node, version, ticks, flags, relays, routes = reader.take("HIHBBB")
    schedule = Schedule(
        node=node_id(node),
        version=version,
        interval_s=interval_of(ticks),
        hold=bool(flags & _HOLD),
        sensing=not flags & _IDLE,
        via=tuple(map(node_id, reader.take(f"{relays}H"))),
        routes=tuple(_read_route(reader) for _ in range(routes)),
    )
    if reader.left:
        raise Unfit("the schedule is too long")
    return schedule


def _route_bytes(route: Route) -> bytes:
    # The parent, the backups and the whole path, whose first hop is the parent again.
    hops, backups = route.expected_intervals_s, len(route.backups)
    onward, slots = hops[backups + 2 :], route.slots if route.frame_slots else ()
    head = packed("HBBB", address(route.gateway), backups, len(onward), len(slots))
    frame = packed(f"H{len(slots)}H", route.frame_slots, *slots) if slots else b""
    return head + packed_hops((*hops[: backups + 1], *onward)) + frame


def _read_route(reader: Reader) -> Route:
    gateway, backup_count, onward_count, slot_count = reader.take("HBBB")
    (parent,), backups, onward = map(reader.hops, (1, backup_count, onward_count))
    path = (parent, *onward) if onward else ()
    frame_slots, *slots = reader.take(f"H{slot_count}H") if slot_count else (0,)
    return Route(
        gateway=node_id(gateway),
        parent=parent[0],
        parent_interval_s=parent[1],
        backups=tuple(node for node, _ in backups),
        backup_intervals_s=tuple(interval_s for _, interval_s in backups),
        path=tuple(node for node, _ in path),
        path_intervals_s=tuple(interval_s for _, interval_s in path),
        slots=tuple(slots),
        frame_slots=frame_slots,
    )
