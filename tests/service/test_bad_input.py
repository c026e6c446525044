"""What bad reports do to the daemon, and a quick share of the fuzzing and memory soaks."""

import pickle
import random
from collections import Counter

import pytest

from tests.bus.test_limits import nested
from tests.bus.test_wire import frames
from tests.soak import soak_fuzz, soak_memory
from tests.soak.socketless import Socketless
from wakeplan.control.settings import ControlSettings


def applied(topic="report/applied/a/", **keys):
    return frames(topic, **{"node": "a", "boot": 2, "seq": 6, **keys})


@pytest.mark.parametrize(
    ("reason", "bad"),
    [
        ("frames", [*applied(), b""]),
        ("topic", applied("report/apply/a/")),
        ("too_large", applied(pad=bytes(2**20))),
        ("too_deep", applied(x=nested(32))),
        ("encoding", [applied()[0], applied()[1] + b"\0"]),
        ("version", applied(v=2)),
        ("invalid", applied(parent="")),
        ("invalid", applied(version=2**40)),
        ("invalid", applied(version=2**40, boot=3)),
        ("wrong_node", applied("report/applied/b/")),
        ("duplicate", applied(seq=5, parent="b")),
        ("stale", applied(boot=1)),
        ("too_many_nodes", applied("report/applied/b/", node="b")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_rejected_report_changes_nothing_not_even_its_seq(reason, bad):
    daemon = Socketless(ControlSettings(max_nodes=1))
    daemon.feed([applied(boot=1, seq=1), applied(seq=5)])
    daemon.now_s, before = 60.0, pickle.dumps(daemon.controller)
    daemon.feed([bad])
    assert pickle.dumps(daemon.controller) == before
    daemon.feed([applied()])
    assert +Counter(daemon.tally.rejected) == {reason: 1}
    assert daemon.tally.reports["applied"] == daemon.bus.repeated == 3


@pytest.mark.parametrize("target", soak_fuzz.TARGETS, ids=lambda target: target.__name__)
def test_mutated_input_crashes_nothing(target):
    seen = sum((target(random.Random(seed)) for seed in range(3)), Counter())
    assert min(seen["accepted"], seen["refused"]) > 100
    assert target is not soak_fuzz.fuzz_controller or seen["schedules"] > 0


def test_reports_leave_memory_flat():
    done = soak_memory.run(30_000)
    assert sum(done.daemon.tally.reports.values()) > 29_000
    assert done.daemon.done["AnnouncePlan"] > 0
    assert done.growth_bytes < soak_memory.MOST_GROWTH_BYTES
