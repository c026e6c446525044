"""How much input is taken. Each limit is far above real use; docs/files.md lists them."""

from wakeplan.errors import InputError

MAX_NODES = 100_000
MAX_LINKS = 5_000_000  # each direction counts
MAX_BYTES = 2**30  # after unpacking
MAX_XML_DEPTH = 100
MAX_COORDINATE = 1e15  # where links come from a range
# Measurements pack about 10 to 1. Past this size, a much tighter ratio marks a gzip bomb.
MAX_PACKING_RATIO = 200
PACKING_RATIO_FROM_BYTES = 2**25


def check_size(*, nodes: int = 0, links: int = 0) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"more nodes than the limit of {MAX_NODES:,}")
    if links > MAX_LINKS:
        raise InputError(f"more links than the limit of {MAX_LINKS:,}")
