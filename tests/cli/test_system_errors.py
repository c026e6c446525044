"""What the system refuses, and arguments that are no text, give one line and no traceback."""

import os
import subprocess

import pytest

from tests.support import ROOT, WAKEPLAN, run_wakeplan
from wakeplan_nodes.processes import endpoint_flags, free_endpoints

NETWORK = ROOT / "tests" / "fixtures" / "network-1.json"
LONG, LATIN_1 = "x" * 300, os.fsdecode(b"caf\xe9")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("run", "--config", LONG), "File name too long"),
        (("keys", "list", "--allowed-keys", LONG), "File name too long"),
        (("plan", NETWORK, "--output", LONG), "File name too long"),
        (("plan", NETWORK, "--output", "loop"), "Too many levels of symbolic links"),
        (("plan", "loop"), "Too many levels of symbolic links"),
        (("run", "--gateway", LATIN_1), "is not valid Unicode"),
        (("node", "drain", LATIN_1), "is not valid Unicode"),
        (("topic", "pub", f"report/energy/{LATIN_1}", "{level: 1}"), "is not UTF-8"),
    ],
)
def test_bad_input(tmp_path, words, cause):
    (tmp_path / "loop").symlink_to("loop")
    own = {"WAKEPLAN_STATE": str(tmp_path / "state")}
    for flag in endpoint_flags(free_endpoints()):
        name, _, address = flag.partition("=")
        own[f"WAKEPLAN_{name[2:].upper()}"] = address
    done = run_wakeplan(*words, cwd=tmp_path, env=os.environ | own)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, cause in line) == (2, True), line


def test_output_to_a_full_disk():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*WAKEPLAN, "topic", "list"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"wakeplan: No space left on device\n")
