"""The layouts of the Collection Tree Protocol. An ETX is in tenths of a transmission.

Each reader raises `Unfit` for a payload that is cut short.
"""

from typing import NamedTuple

from wakeplan_adapters.compact.fields import Reader

BEACON, DATA, RELAYED_DATA = 0x70, 0x71, 0xEE
DEBUG_TYPES = (0x16, 0x72)
CTP_TYPES = (BEACON, DATA, RELAYED_DATA, *DEBUG_TYPES)

STOCK_REPORT_BYTES = 15
_STOCK_MARK = 0xCAFE


class Data(NamedTuple):
    """`etx` is the last sender's, and `hops` counts receptions."""

    hops: int
    etx: int
    origin: int
    seq: int
    collection: int
    payload: bytes


class StockReport(NamedTuple):
    """What TestNetwork puts in its data."""

    parent: int
    etx: int


class Beacon(NamedTuple):
    """`qualities` gives, for some neighbours, 250 times the share of their beacons received."""

    parent: int
    etx: int
    qualities: dict[int, int]


class Debug(NamedTuple):
    event: int
    arguments: tuple[int, int, int]


def read_data(payload: bytes) -> Data:
    reader = Reader(payload)
    hops, etx, origin, seq, collection = reader.take("xBHHBB")
    return Data(hops, etx, origin, seq, collection, reader.rest())


def read_stock_report(data: Data) -> StockReport | None:
    """None for another application's data."""
    if len(data.payload) < STOCK_REPORT_BYTES:
        return None
    source, parent, etx, mark = Reader(data.payload).take("H2xHHH")
    return StockReport(parent, etx) if (source, mark) == (data.origin, _STOCK_MARK) else None


def read_beacon(payload: bytes) -> Beacon:
    reader = Reader(payload)
    flags, parent, etx = reader.take("B2xHH")
    return Beacon(parent, etx, dict(reader.take("HB") for _ in range(flags & 0x0F)))


def read_debug(payload: bytes) -> Debug:
    event, first, second, third = Reader(payload).take("BHHH2x")
    return Debug(event, (first, second, third))
