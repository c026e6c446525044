"""Builds the rig's firmware from the sources that come with the package."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Literal

from wakeplan.errors import WakeplanError

Target = Literal["host", "microbit"]

# For each target: its compiler, the Debian package that has it, and what it makes.
_TARGETS = {
    "host": ("cc", "gcc", "mote"),
    "microbit": ("arm-none-eabi-gcc", "gcc-arm-none-eabi", "mote.elf"),
}


def system_program(name: str, package: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise WakeplanError(f"{name} is not on the PATH. On Debian, install the package {package}")
    return path


def firmware_sources() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    inside = package / "firmware"
    return inside if inside.is_dir() else package.parent / "firmware"


def build_firmware(target: Target, folder: Path) -> Path:
    """Gives the program or the image, made in a copy of the sources in `folder`."""
    compiler, package, product = _TARGETS[target]
    make = system_program("make", "make")
    if target != "host" or "CC" not in os.environ:
        system_program(compiler, package)
    # make cannot take a path with a space in it, so it is given none.
    shutil.copytree(
        firmware_sources(), folder, ignore=shutil.ignore_patterns("build"), dirs_exist_ok=True
    )
    done = subprocess.run(
        [make, "BUILD=build", target], cwd=folder, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        raise WakeplanError(f"the firmware for {target} did not build:\n{done.stderr.strip()}")
    return folder / "build" / target / product
