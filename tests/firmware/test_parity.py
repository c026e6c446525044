"""The C agent and the Python mote, given the same events, do the same."""

import os
from functools import partial

import pytest

from tests.firmware.pipe import running_board
from tests.firmware.scripts import Life
from wakeplan_nodes.boards.board_mote import BoardMote
from wakeplan_nodes.boards.streams import qemu_command
from wakeplan_nodes.mote.logic import Mote

# Each is 600 events.
LIVES = int(os.environ.get("WAKEPLAN_PARITY_LIVES", 40))
SANITIZED = "CFLAGS=-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all"


def compare(board, seeds, events):
    """Gives the kinds of output that were seen."""
    seen = set()
    for seed in seeds:
        ours, theirs = (
            Life(seed, make, board.limits) for make in (Mote, partial(BoardMote, board))
        )
        for event in range(events):
            ours.step()
            theirs.step()
            assert theirs.record == ours.record, f"seed {seed}, event {event}"
            seen.update(entry[0] for entry in ours.record)
            ours.record, theirs.record = [], []
    return seen


@pytest.mark.parametrize("limits", ["", "-DWP_TABLE_SIZE=3 -DWP_QUEUE_SIZE=8 -DWP_HOLD_SIZE=4"])
def test_on_the_host(firmware, limits):
    build, _ = firmware("host", SANITIZED, f"LIMITS={limits}")
    with running_board(build / "host" / "mote") as (board, _):
        seen = compare(board, range(LIVES), 600)
    assert seen >= {"timer", "interval", "listen", "send", "broadcast", "deliver", "ack", "alarm"}


def test_on_the_emulated_cortex_m0(firmware, system_tool):
    system_tool("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    system_tool("qemu-system-arm", "qemu-system-arm")
    image = firmware("microbit")[0] / "microbit" / "mote.elf"
    with running_board(*qemu_command(image)) as (board, _):
        assert "send" in compare(board, range(4), 200)


def test_the_agent_fits_8_kib_of_flash_and_1_kib_of_ram(firmware, system_tool):
    system_tool("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    text, data, bss = map(int, firmware("size")[1].splitlines()[1].split()[:3])
    assert text + data <= 8192
    assert data + bss <= 1024
