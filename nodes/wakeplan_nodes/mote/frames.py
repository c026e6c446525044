"""What motes say to each other. Times are milliseconds on the mesh's clock."""

from msgspec import Struct

from wakeplan.bus.messages import Schedule
from wakeplan_adapters.compact.packets import Packet

# The rank of a node that has no way to a gateway. Any other rank counts hops.
NO_RANK = 255
HOP_LIMIT = 250

# Hops, each with the interval at which it wakes.
Path = tuple[tuple[str, float], ...]


class Beacon(Struct, frozen=True, gc=False):
    """Broadcast `copies` times in a row. With `NO_RANK` it asks listeners to answer.

    `proof_s`, here and in an ack, is the latest time at which a gateway's ack, passed on hop by
    hop, vouched for the sender's way. No node has a later proof than those that it sends through.
    """

    sender: str
    rank: int
    proof_s: int
    parent: str | None
    interval_s: float | None
    copies: int


class Up(Struct, frozen=True, gc=False):
    """A packet on one hop toward `lane`, a gateway. No lane: the sender chose this parent itself.

    `first_hop` is the parent that the packet's origin used. `path` is what is left of a source
    route after this hop.
    """

    sender: str
    token: int
    version: int
    packet: Packet
    lane: str | None
    hops: int
    first_hop: str
    path: Path = ()


class Down(Struct, frozen=True, gc=False):
    """A schedule on one hop of its way down."""

    sender: str
    token: int
    schedule: Schedule


class Offer(Struct, frozen=True, gc=False):
    """Asks whether any node in range is looking for a parent. Only such nodes hear it."""

    sender: str
    token: int


Frame = Up | Down | Offer


class Ack(Struct, frozen=True, gc=False):
    """`taken` is false if there was no room or no route. `holding`: listen, there is more."""

    rank: int
    proof_s: int
    survey_ms: int | None
    taken: bool = True
    holding: bool = False
