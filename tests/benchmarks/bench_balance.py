"""`wakeplan plan --strategy balance` on 1,000 nodes in full range, beside `bfs`."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

from tests.support import WAKEPLAN
from wakeplan_nodes.studies.papers.latency.static import disc_positions


def measure(positions, *flags):
    """The plan, and the whole command's wall time, processor time and peak memory."""
    output = positions.with_name("plan.json")
    command = [*WAKEPLAN, "plan", positions, "--range", "2", "--gateway", "sink", "-o", output]
    started_s = time.monotonic()
    process = subprocess.Popen([*command, *flags], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.monotonic() - started_s
    if status:
        raise SystemExit(f"wakeplan plan exited with {os.waitstatus_to_exitcode(status)}")
    cpu_s, peak_mb = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
    return json.loads(output.read_text()), wall_s, cpu_s, peak_mb


def main():
    with tempfile.TemporaryDirectory() as scratch:
        positions = Path(scratch, "positions.csv")
        rows = [f"{node},{x},{y}\n" for node, (x, y) in disc_positions(1000, seed=0).items()]
        positions.write_text("id,x,y\n" + "".join(rows))
        _, _, baseline_s, baseline_mb = measure(positions, "--strategy", "bfs")
        print(f"bfs: {baseline_s:.1f} s of processor, {baseline_mb:.0f} MB")
        print("profile  wall    processor  over bfs  memory  phases  gap")
        for profile in ("telosb", "mica"):
            flags = "--strategy", "balance", "--profile", profile
            plan, wall_s, cpu_s, peak_mb = measure(positions, *flags)
            print(
                f"{profile:7}  {wall_s:4.1f} s  {cpu_s:7.1f} s  {cpu_s / baseline_s:8.1f}  "
                f"{peak_mb:3.0f} MB  {len(plan['phases']):6}  "
                f"{1 - plan['bound'] / plan['achieved']:.2%}"
            )
