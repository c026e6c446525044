"""Frames of a TinyOS mote. The vectors were checked with TinyOS's serialsource.c."""

import struct

from wakeplan_adapters.framing import framed

VECTORS = {
    number: bytes.fromhex(text)
    for number, text in {
        1: "7e 43 26 3b 1c 7e",
        2: "7e 43 7d 5e c6 c7 7e",
        3: "7e 45 00 ff ff 00 01 04 22 06 01 02 03 04 ca 36 7e",
        4: "7e 45 00 ff ff 00 00 00 00 06 1d b9 7e",
        5: "7e 45 00 ff ff 00 7d 5e 05 22 06 7d 5e 7d 5d 5e 5d 20 f7 8a 7e",
        6: "7e 44 26 00 00 05 00 00 04 22 50 00 02 02 00 d7 d4 7e",
        7: "7e 45 00 ff ff 00 01 02 22 06 00 31 7d 5e 9a 7e",
        8: "7e 45 00 ff ff 00 01 02 22 06 00 0c 80 7d 5d 7e",
        9: "7e 45 00 00 01 00 03 0a 22 71 00 01 00 0c 00 07 2a ee 0f 0a c3 73 7e",
        10: "7e 45 00 ff ff 00 07 0a 22 70 01 09 00 00 03 00 19 00 03 e6 c8 f1 7e",
        11: "7e 45 00 ff ff 00 00 09 00 16 31 00 03 00 0c 00 19 00 64 af d3 7e",
    }.items()
}


def ack(seq):
    return framed(bytes((0x43, seq)), 0)


def packet(am_type, payload, source=0, destination=0xFFFF):
    return struct.pack(">BHHBBB", 0, destination, source, len(payload), 0, am_type) + payload


def frame(*fields, **addresses):
    return framed(b"\x45" + packet(*fields, **addresses), 0)


def stock_report(origin, parent, etx, hops, seq=0, last_etx=None, more=b""):
    """As TestNetwork's root relays it."""
    header = struct.pack(">BBHHBB", 0, hops, last_etx or etx, origin, seq, 0xEE)
    return frame(0xEE, header + struct.pack(">5H5x", origin, seq, parent, etx, 0xCAFE) + more)


def beacon(sender, parent, etx, qualities):
    entries = b"".join(struct.pack(">HB", *entry) for entry in qualities.items())
    return frame(0x70, struct.pack(">BBBHH", len(qualities), 0, 0, parent, etx) + entries, sender)
