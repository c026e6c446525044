import subprocess

from tests.support import ROOT


def test_new_limits_build_again_and_the_same_ones_do_not(system_tool, tmp_path):
    system_tool("cc", "gcc")
    make = [system_tool("make", "make"), "-s", "-C", ROOT / "nodes" / "firmware"]
    mote = tmp_path / "host" / "mote"

    def built(queue_size):
        flags = f"BUILD={tmp_path}", "CFLAGS=-O0", f"LIMITS=-DWP_QUEUE_SIZE={queue_size}"
        subprocess.run([*make, *flags, "host"], check=True)
        return mote.read_bytes(), mote.stat().st_mtime_ns

    small, large, again = built(3), built(8), built(8)
    assert large[0] != small[0]
    assert again == large
