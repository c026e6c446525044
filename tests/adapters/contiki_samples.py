"""What Contiki motes print, and a way to feed it to a codec in pieces."""

from itertools import pairwise

from wakeplan.bus.messages import EnergyReport, LinksReport

RIME = "30 0 3600 0 7 42 2 0 22 2048 0 1200 60240 60 480 "
RIME += "3 12 28 4 64 2400 0 120 140 6400 1200 0 0 0 0"
RPL = "30 1 10 0 1285 128 2 0 22 512 0 3000 58440 300 900 "
RPL += "514 128 400 3 524 2130 0 0 0 6100 0 0 0 0 0"
ORPHAN = "30 0 90 0 9 1 1 0 22 100 0 500 40000 0 300 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0"

ENERGEST = """\
[INFO: Energest  ] --- Period summary #0 (60 seconds)
[INFO: Energest  ] Total time  :    1966080
[INFO: Energest  ] CPU         :      19661/   1966080 (10 permil)
[INFO: Energest  ] LPM         :     294912/   1966080 (150 permil)
[INFO: Energest  ] Deep LPM    :    1651507/   1966080 (839 permil)
[INFO: Energest  ] Radio Tx    :       1966/   1966080 (0 permil)
[INFO: Energest  ] Radio Rx    :      29491/   1966080 (14 permil)
[INFO: Energest  ] Radio total :      31457/   1966080 (15 permil)
"""
LINK_STATS = (
    "[INFO: Link Stats] num packets: tx=40 ack=32 rx=17 queue_drops=0 to=0012.4b00.0000.0003\n"
)
NEIGHBOURS = """\
RPL neighbors:
fe80::212:4b00:0:3  256,   160 =>   416 -- 12  bafp (last tx 0 min ago)
fe80::212:4b00:0:1  128,   640 =>   768 --  2 r     (last tx 0 min ago)
"""
ROUTES = """\
Default route:
-- None
Routing links (3 in total):
-- fd00::212:4b00:0:1  (DODAG root) (lifetime: infinite)
-- fd00::212:4b00:0:3  to fd00::212:4b00:0:1 (lifetime: 1740 seconds)
-- fd00::212:4b00:0:7  to fd00::212:4b00:0:3 (lifetime: 1680 seconds)
"""
_WORDS = {
    "time": 2,
    "node": 4,
    "seq": 5,
    "hops": 6,
    "clock": 9,
    "parent": 15,
    "etx": 16,
    "path": 17,
}


def record(line=RIME, **changes):
    words = line.split()
    for name, value in changes.items():
        words[_WORDS[name]] = str(value)
    return " ".join(words).encode() + b"\n"


def decoded(codec, data, cuts=()):
    data = data.encode() if isinstance(data, str) else data
    pieces = [data[a:b] for a, b in pairwise([0, *sorted(cuts), len(data)])]
    return [out for piece in pieces for out in codec.feed(0.0, piece)] + list(codec.ended(0.0))


def decoded_however_split(make_codec, data):
    """The outputs, once they have proved the same whole, byte by byte, and cut at each place."""
    whole = decoded(make_codec(), data)
    for cuts in [range(len(data)), *([cut] for cut in range(len(data)))]:
        assert decoded(make_codec(), data, cuts) == whole
    return whole


def etx_by_link(outputs):
    tables = [out for out in outputs if isinstance(out, LinksReport)]
    return {(it.node, heard.node): heard.prr**-2 for it in tables for heard in it.heard}


def parents(outputs):
    return {it.node: it.parent for it in outputs if isinstance(it, LinksReport) and it.parent}


def gateways(outputs):
    return {it.node for it in outputs if isinstance(it, LinksReport) and it.gateway}


def energies(outputs):
    return [it for it in outputs if isinstance(it, EnergyReport)]
