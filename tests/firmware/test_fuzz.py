"""The C decoders, under the address and undefined-behaviour sanitizers."""

import os
import subprocess
from functools import partial

from tests.firmware.pipe import running_board
from tests.firmware.scripts import Life
from tests.support import ROOT
from wakeplan_nodes.boards.board_mote import BoardMote

MUTATIONS = int(os.environ.get("WAKEPLAN_FUZZ_MUTATIONS", 200_000))
SOURCE = ROOT / "nodes" / "firmware"


def test_mutated_events_and_line_noise_break_nothing(firmware):
    build, _ = firmware("host")
    with running_board(build / "host" / "mote") as (board, pipe):
        for seed in range(20):
            life = Life(seed, partial(BoardMote, board), board.limits)
            for _ in range(300):
                life.step()
    parts = [*SOURCE.glob("agent/*.c"), SOURCE / "gateway/line.c", SOURCE / "rig/rig.c"]
    folders = [f"-I{SOURCE / name}" for name in ("include", "agent", "rig")]
    flags = "-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"
    fuzzer = build / "fuzz"
    subprocess.run(
        ["cc", *flags, *folders, *parts, ROOT / "tests/firmware/fuzz.c", "-o", fuzzer], check=True
    )
    done = subprocess.run(
        [fuzzer, str(MUTATIONS)],
        input=bytes(pipe.written),
        capture_output=True,
        timeout=60 + MUTATIONS / 5000,
    )
    assert (done.returncode, done.stderr.decode()) == (0, "")
    events, mutated, answered_bytes = map(int, done.stdout.split())
    assert (events > 4000, mutated, answered_bytes > 10 * MUTATIONS) == (True, MUTATIONS, True)
