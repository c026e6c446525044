"""Records tests/fixtures/bag-1.mcap: `python -m tests.service.bag_fixture NEW.mcap`.

A daemon with --sim-time, bfs and a deadline of 8 s steers a simulated fleet for five hours. The
far node hears both relays, and the better one dies at 2000 s.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.service.rig import PATIENCE_S, Daemon, wait_for
from tests.support import WAKEPLAN, make_network
from wakeplan.formats.write import write_network

MESH = make_network([("gw", "relay"), ("relay", "far"), ("gw", "spare"), ("spare", "far", 0.8)])


def main(bag):
    with (
        TemporaryDirectory() as folder,
        Daemon(Path(folder), "--sim-time", "--deadline=8") as daemon,
    ):
        write_network(MESH, mesh := Path(folder, "mesh.json"))
        reports = f"--reports={daemon.endpoints.reports}"
        schedules = f"--schedules={daemon.endpoints.schedules}"
        wait_for(lambda: daemon.status()["planner"]["ready"])
        with subprocess.Popen([*WAKEPLAN, "bag", "record", "-o", bag, schedules]) as recorder:
            try:
                wait_for(bag.exists)
                fleet = ["fleet", mesh, "--speed=2000", "--duration=9", "--kill=relay@2000"]
                subprocess.run([*WAKEPLAN, *fleet, reports, schedules], timeout=PATIENCE_S)
            finally:
                recorder.terminate()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
