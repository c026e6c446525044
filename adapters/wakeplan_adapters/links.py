"""A routing protocol's view of a link, as the bus wants it."""

from math import sqrt

from wakeplan.bus.messages import Heard, LinksReport

# For a link that is in use but that nobody has measured.
ASSUMED_ETX = 1.25


def heard_at(neighbour: str, etx: float) -> Heard:
    """ETX counts a frame and its ack together, so each direction gets an equal part."""
    return Heard(node=neighbour, prr=sqrt(1 / max(1.0, etx)))


def acked_by(neighbour: str, tried: int, acked: int, *, frames: int | None = None) -> Heard:
    return Heard(node=neighbour, prr=sqrt(acked / tried), frames=frames, tried=tried, acked=acked)


def sign_of_life(node: str, *, gateway: bool = False) -> LinksReport:
    return LinksReport(node=node, heard=(), partial=True, gateway=gateway)
