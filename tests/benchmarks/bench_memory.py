"""Peak memory of the daemon and its worker with 50 motes, beside a Python that does nothing."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.service.rig import Daemon, links_reports, wait_for
from tests.support import lossy_field
from wakeplan.bus.client import MeshClient

LIMIT_MB = 400


def peak_mb(process_status):
    """The kernel's high-water mark of resident memory, which no sampling can miss."""
    return int(re.search(r"VmHWM:\s*(\d+) kB", process_status)[1]) * 1024 / 1e6


def measure(folder, cache):
    folder.mkdir()
    flags = "--deadline", 30
    with (
        Daemon(folder, *flags, strategy="lifetime", env={"NUMBA_CACHE_DIR": str(cache)}) as daemon,
        MeshClient(daemon.endpoints) as client,
    ):
        started_s = time.monotonic()
        for report in links_reports(lossy_field(51)):
            client.send(report)
        wait_for(lambda: daemon.status()["routed"] == 50)
        routed_s = time.monotonic() - started_s
        wait_for(lambda: daemon.logged("planner_ready"), timeout_s=600)
        wait_for(lambda: daemon.status()["strategy"] == "lifetime", timeout_s=600)
        planned_s = time.monotonic() - started_s
        for page in ("/metrics", "/api/network", "/api/plan"):
            daemon.fetch(page)
        pids = daemon.process.pid, daemon.worker().pid
        peaks_mb = [peak_mb(Path(f"/proc/{pid}/status").read_text()) for pid in pids]
        return *peaks_mb, routed_s, planned_s


def main():
    own_status = "print(open('/proc/self/status').read())"
    bare_mb = peak_mb(subprocess.check_output([sys.executable, "-c", own_status], text=True))
    print(f"bare Python: {bare_mb:.0f} MB; the limit is {LIMIT_MB} MB")
    with tempfile.TemporaryDirectory() as scratch:
        for start in ("cold", "cached"):
            daemon_mb, worker_mb, routed_s, planned_s = measure(
                Path(scratch, start), Path(scratch, "numba")
            )
            total_mb = daemon_mb + worker_mb
            print(
                f"{start}: daemon {daemon_mb:.0f} + worker {worker_mb:.0f} = {total_mb:.0f} MB, "
                f"{total_mb / bare_mb:.0f} times bare Python; "
                f"routed after {routed_s:.1f} s, by `lifetime` after {planned_s:.1f} s"
            )
