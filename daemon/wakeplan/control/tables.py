"""Each node's last few neighbour tables, and which of their readings to believe.

Taking a report only files it. It is read when someone asks, because reports far outnumber plans.
"""

from msgspec import Struct

from wakeplan.bus.messages import MAX_NEIGHBOURS, Heard, LinksReport
from wakeplan.model.reception import prr_from_lqi, prr_from_rssi

_READINGS_KEPT = 5
# A reading this far from the median of the last three is odd, and is left out.
ODD_GAP = 0.2
# Frames lose half their weight in this time, when no newer table lists the neighbour.
HALF_LIFE_S = 7 * 86_400.0
_FORGOTTEN_AFTER_S = 8 * HALF_LIFE_S


class Direction(Struct, array_like=True, gc=False):
    """One neighbour in one node's tables, oldest reading first. None: a table left it out."""

    first_s: float
    last_s: float
    readings: list[Heard | None]

    def believed(self) -> tuple[float, Heard] | None:
        """The smoothed prr with the newest reading behind it, or None if the link is gone."""
        values = [-1.0 if heard is None else _prr_of(heard) for heard in self.readings]
        # Padding with the oldest makes the second reading of a link as suspect as any later one.
        median = sorted(([values[0]] * 2 + values)[-3:])[1]
        if median < 0:
            return None
        usual = [
            (value, heard)
            for value, heard in zip(values, self.readings, strict=True)
            if heard is not None and abs(value - median) <= ODD_GAP
        ]
        newest_prr, newest = usual[-1]
        if newest.frames is not None:
            return newest_prr, newest  # a count of frames is smoothed already
        return sum(value for value, _ in usual) / len(usual), newest


class Table(Struct, array_like=True):
    """One node's reports. `exhaustive_s` is when it last said that it heard no one else."""

    directions: dict[str, Direction] = {}
    unread: list[tuple[float, LinksReport]] = []
    exhaustive_s: float | None = None

    def take(self, now_s: float, report: LinksReport) -> None:
        self.unread.append((now_s, report))
        if report.partial:
            directions = self.read()
            if len(directions) > MAX_NEIGHBOURS:
                by_age = sorted(directions, key=lambda neighbour: directions[neighbour].last_s)
                for neighbour in by_age[:-MAX_NEIGHBOURS]:
                    del directions[neighbour]
        elif len(self.unread) > _READINGS_KEPT:
            del self.unread[0]

    def read(self) -> dict[str, Direction]:
        for time_s, report in self.unread:
            listed = {heard.node: heard for heard in report.heard if heard.node != report.node}
            for neighbour, direction in list(self.directions.items()):
                heard = listed.pop(neighbour, None)
                if heard is not None:
                    direction.last_s = time_s
                elif report.partial:
                    if time_s - direction.last_s > _FORGOTTEN_AFTER_S:
                        del self.directions[neighbour]
                    continue
                direction.readings = [*direction.readings[1 - _READINGS_KEPT :], heard]
                if direction.readings[-2:] == [None, None]:
                    del self.directions[neighbour]
            for neighbour, heard in listed.items():
                self.directions[neighbour] = Direction(time_s, time_s, [heard])
            self.exhaustive_s = time_s if report.exhaustive and not report.partial else None
        self.unread.clear()
        return self.directions


def _prr_of(heard: Heard) -> float:
    if heard.prr is not None:
        return heard.prr
    if heard.rssi_dbm is not None:
        return prr_from_rssi(heard.rssi_dbm)
    return prr_from_lqi(heard.lqi or 0.0)
