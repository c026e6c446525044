import json

import pytest

from tests.support import run_wakeplan
from wakeplan.errors import InputError
from wakeplan.formats.read import read_sweeps

HEADER = '{"start_date": "2020-01-01T00:00:00"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'


def trace(tmp_path, rows):
    path = tmp_path / "trace.k7"
    lines = (f"2020-01-01T{t}:00,{src},{dst},{ch},-70,{pdr},100\n" for t, src, dst, ch, pdr in rows)
    path.write_text(HEADER + "".join(lines))
    return path


def test_a_link_is_the_mean_of_a_full_sweep_and_a_missing_row_counts_nothing(tmp_path):
    rows = [
        ("00:00", "a", "b", 11, 1.0), ("00:01", "b", "a", 11, 0.8),
        ("00:02", "a", "b", 12, 0.5), ("00:03", "b", "a", 12, 0.6),
        ("00:04", "a", "c", 11, 0.4), ("00:05", "b", "a", 11, 1.0),
        ("00:06", "a", "b", 12, 0.5),
        ("00:08", "a", "b", 11, 0.1),
    ]  # fmt: skip
    first, second = read_sweeps(trace(tmp_path, rows))
    assert (first.ends_s, first.prr) == (180, {("a", "b"): 0.75, ("b", "a"): 0.7})
    assert (second.ends_s, second.prr) == (
        360,
        {("a", "c"): 0.2, ("b", "a"): 0.5, ("a", "b"): 0.25},
    )
    assert read_sweeps(trace(tmp_path, rows), channel=12)[1].prr == {("a", "b"): 0.5}


def test_only_a_trace_can_be_replayed(tmp_path):
    (tmp_path / "links.csv").write_text("a,b,1\n")
    with pytest.raises(InputError, match=r"links\.csv.*only a K7 trace"):
        read_sweeps(tmp_path / "links.csv")


def test_the_grenoble_trace_keeps_its_deadline_and_its_deaf_nodes_are_reported(measured):
    words = ["--gateway=0", "--deadline=30", "--strategy=bfs", "--replay", "--json"]
    done = run_wakeplan("simulate", measured("grenoble.k7.gz"), *words)
    outcome = json.loads(done.stdout)
    assert (done.returncode, outcome["unserved"].keys()) == (3, {"7", "35"})
    # A deaf node is unheard, and so dead, once the parent that still heard it has gone to sleep.
    assert outcome["unserved"]["35"] == "deaf"
    assert outcome["unserved"]["7"] in ("deaf", "dead")
    assert outcome["alarms"]["total"] > 2000
    assert outcome["alarms"]["on_time_share"] >= 0.99
