import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import measured_path

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def measured():
    """Gives the path of a measured mesh, or skips: that data is not ours to ship."""

    def find(name):
        path = measured_path(name)
        if path is None:
            pytest.skip(f"needs {name} in the folder that WAKEPLAN_DATA names")
        return path

    return find


@pytest.fixture(scope="session")
def system_tool():
    """Gives the path of a program, or skips and names its Debian package. CI allows no skip."""

    def find(program, package):
        path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
        if path is None:
            give_up = pytest.fail if os.environ.get("WAKEPLAN_REQUIRE_TOOLS") else pytest.skip
            give_up(f"needs {program}, from the system package {package}")
        return Path(path)

    return find
