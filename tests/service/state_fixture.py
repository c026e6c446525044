"""Writes a state with the real controller: `python -m tests.service.state_fixture FOLDER`.

Run it once for each new format, and keep the older files: they stand for gateways in the field.
"""

import shutil
import sys
from contextlib import closing
from pathlib import Path

from tests.control.harness import DIAMOND, Harness
from tests.support import make_network
from wakeplan.control.events import NodeCommand
from wakeplan.service.store import FILE_NAME, Store

FIXTURE = Path(__file__).parents[1] / "fixtures" / "state-1.sqlite3"
MESH = make_network([*DIAMOND, ("gw", "shed/é")])


def half_rolled_out():
    """Node c is to leave a for b. Node b has woken, and c's schedule is still on its way."""
    mesh = Harness(MESH).start()
    mesh.energy("a", energy_j=20_000)
    mesh.tell(NodeCommand("forbid", "shed/é"))
    mesh.tell(NodeCommand("pin", "d", "c"))
    mesh.settle()
    mesh.tell(NodeCommand("drain", "a"))
    mesh.settle(deaf=["c"])
    return mesh


def copy_fixture(folder):
    folder.mkdir(exist_ok=True)
    return Path(shutil.copyfile(FIXTURE, folder / FILE_NAME))


if __name__ == "__main__":
    with closing(Store(Path(sys.argv[1]))) as store:
        store.save(half_rolled_out().store)
