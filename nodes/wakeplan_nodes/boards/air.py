"""What motes say to each other, as the bytes that the C agent sends. See docs/compact.md."""

from wakeplan_adapters.compact.fields import (
    Reader,
    Unfit,
    address,
    interval_of,
    node_id,
    optional_id,
    own_ticks,
    packed,
    packed_hops,
    unwrapped_ms,
    wrapped_ms,
)
from wakeplan_adapters.compact.packets import packet_bytes, read_packet
from wakeplan_adapters.compact.schedules import read_schedule, schedule_bytes
from wakeplan_nodes.mote.frames import Ack, Beacon, Down, Frame, Offer, Up

_BEACON, _UP, _DOWN, _OFFER, _ACK = range(3, 8)
_TAKEN, _HOLDING, _HAS_SURVEY = 1, 2, 4


def beacon_bytes(beacon: Beacon) -> bytes:
    way = beacon.rank, beacon.proof_s, address(beacon.parent), own_ticks(beacon.interval_s)
    return packed("BHBIHHB", _BEACON, address(beacon.sender), *way, beacon.copies)


def read_beacon(reader: Reader) -> Beacon:
    kind, sender, rank, proof_s, parent, ticks, copies = reader.take("BHBIHHB")
    if kind != _BEACON:
        raise Unfit("the message is not a beacon")
    return Beacon(node_id(sender), rank, proof_s, optional_id(parent), interval_of(ticks), copies)


def frame_bytes(frame: Frame) -> bytes:
    head = packed("HH", address(frame.sender), frame.token)
    if isinstance(frame, Offer):
        return bytes([_OFFER]) + head
    if isinstance(frame, Down):
        return bytes([_DOWN]) + head + schedule_bytes(frame.schedule)
    way = address(frame.lane), frame.hops, address(frame.first_hop), len(frame.path)
    head += packed("IHBHB", frame.version, *way)
    return bytes([_UP]) + head + packed_hops(frame.path) + packet_bytes(frame.packet)


def read_frame(reader: Reader, now_ms: int) -> Frame:
    kind, short, token = reader.take("BHH")
    sender = node_id(short)
    if kind == _OFFER:
        return Offer(sender, token)
    if kind == _DOWN:
        return Down(sender, token, read_schedule(reader))
    if kind != _UP:
        raise Unfit("the frame is of no known kind")
    version, lane, hops, first_hop, path_hops = reader.take("IHBHB")
    path, packet = reader.hops(path_hops), read_packet(reader, now_ms)
    return Up(sender, token, version, packet, optional_id(lane), hops, node_id(first_hop), path)


def ack_bytes(ack: Ack) -> bytes:
    flags = _TAKEN * ack.taken | _HOLDING * ack.holding | _HAS_SURVEY * (ack.survey_ms is not None)
    return packed("BBIBI", _ACK, ack.rank, ack.proof_s, flags, wrapped_ms(ack.survey_ms or 0))


def read_ack(reader: Reader, now_ms: int) -> Ack:
    kind, rank, proof_s, flags, survey = reader.take("BBIBI")
    if kind != _ACK:
        raise Unfit("the message is not an ack")
    survey_ms = unwrapped_ms(survey, now_ms) if flags & _HAS_SURVEY else None
    return Ack(rank, proof_s, survey_ms, bool(flags & _TAKEN), bool(flags & _HOLDING))
