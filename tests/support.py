"""Builders and runners that tests in several folders share."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from wakeplan.model.layouts import random_field
from wakeplan.model.network import Network
from wakeplan.model.profiles import profile_named

ROOT = Path(__file__).resolve().parent.parent
WAKEPLAN = [sys.executable, "-m", "wakeplan"]


def measured_path(name):
    """A measured mesh from the folder that WAKEPLAN_DATA names, or None where it is absent."""
    path = Path(os.environ.get("WAKEPLAN_DATA", ROOT.parent / "shared" / "data")) / name
    return path if path.exists() else None


def make_network(links, *, gateways=("gw",), profile="telosb", radio=None, nodes=None):
    """A network from (a, b) or (a, b, prr) links, alike both ways. `nodes` gives fields by id."""
    hardware, fields = profile_named(profile), nodes or {}
    prr = {}
    for a, b, *ratio in links:
        prr[a, b] = prr[b, a] = ratio[0] if ratio else 1.0
    ids = dict.fromkeys([*gateways, *(node for pair in prr for node in pair), *fields])
    built = {i: hardware.node(i, gateway=i in gateways, **fields.get(i, {})) for i in ids}
    return Network(replace(hardware.radio, **(radio or {})), built, prr, profile)


def lossy_field(count=200, *, gateways=1, seed=0):
    """The reference field: 200 nodes on 100 x 100, prr falling from 1 at 15 to 0 at 30.

    Other counts keep its density.
    """
    side = 100 * (count / 200) ** 0.5
    return random_field(count, 15, 30, side=side, gateways=gateways, seed=seed)


def run_wakeplan(*args, timeout_s=300, **options):
    """Runs the command as a user would, and gives the finished process."""
    command = [*WAKEPLAN, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout_s, **options)
