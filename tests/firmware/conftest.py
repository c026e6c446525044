import subprocess

import pytest

from tests.support import ROOT


@pytest.fixture(scope="session")
def firmware(system_tool, tmp_path_factory):
    """Runs the firmware's Makefile, and gives its build folder and its output."""

    def make(*words):
        system_tool("cc", "gcc")
        build = tmp_path_factory.mktemp("firmware")
        command = ["make", "-s", "-C", ROOT / "nodes" / "firmware", f"BUILD={build}", *words]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return build, done.stdout

    return make
