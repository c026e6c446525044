from mcap.reader import make_reader

from wakeplan.bus.selection import select_topics
from wakeplan.formats.bag_file import BagReader, BagWriter
from wakeplan.service.bags import recorder


class Script:
    """A tap and a clock. Each call of `receive` takes a second, in which `arrivals` are due."""

    def __init__(self, arrivals):
        self.arrivals, self.time_s, self._queue = arrivals, 0, []

    def now_s(self):
        return self.time_s

    def receive(self, timeout_s, limit=1000):
        self.time_s += 1
        self._queue += [(topic, b"body") for topic in self.arrivals.get(self.time_s, ())]
        batch, self._queue = self._queue[:limit], self._queue[limit:]
        return batch


def record(path, monkeypatch, arrivals):
    script = Script(arrivals)
    monkeypatch.setattr(recorder, "WallClock", lambda: script)
    with BagWriter(path) as bag:
        recorder.record(script, select_topics(), bag, lambda: script.time_s >= max(arrivals))


def test_a_report_is_flushed_at_once_and_a_status_within_a_minute(tmp_path, monkeypatch):
    arrivals = {time_s: [b"status/"] for time_s in range(5, 151, 5)} | {82: [b"report/links/a/"]}
    record(path := tmp_path / "a.mcap", monkeypatch, arrivals)
    with path.open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    assert [chunk.message_end_time / 1e9 for chunk in chunks] == [65, 82, 145, 150]


def test_a_backlog_is_written_at_the_end(tmp_path, monkeypatch):
    record(path := tmp_path / "a.mcap", monkeypatch, {1: [b"clock/"] * 2500})
    assert len(list(BagReader(path))) == 2500
