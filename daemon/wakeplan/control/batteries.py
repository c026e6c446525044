"""What the energy reports say about a battery."""

from math import exp

from msgspec import Struct
from msgspec.structs import replace

from wakeplan.bus.messages import EnergyReport
from wakeplan.control.chemistry import chemistry_named

_REPEATS = 3
# Four times a radio that never sleeps. It judges a drain until the node's own is known.
_MOST_POWER_W = 0.25
# A drain may be this many times the usual one before it is odd.
_SURGE = 4.0
# Reports that were queued arrive together, so a shorter gap counts as this long.
_LEAST_GAP_S = 60.0
# Never odd: these shares of the joules left, of the capacity, of the capacity, and of the volts.
_ENERGY_SLACK, _COUNTER_SLACK, _LEVEL_SLACK, _VOLTAGE_SLACK = 0.005, 1e-4, 0.021, 0.005
# Only silence means dead, and one empty battery would make every plan's lifetime 0.
_LEAST_BY_GAUGE, _LEAST_BY_COUNTER = 0.01, 0.001
# A run of counts that is shorter than this may yet turn out to be a lie.
_SETTLED_READINGS = 8
# A gauge that leaps by this share as the counter starts again shows a new battery.
_NEW_BATTERY_RISE = 0.3
_SMOOTHING_S = 86_400.0
_SWING_MEMORY_S = 7 * 86_400.0
# A kind of reading gives way to a worse one when it has not come for this long.
_STALE_S = 3 * 86_400.0


class Trend(Struct, array_like=True, gc=False):
    """A quantity that should only fall, `rate` a second, and the odd readings that say otherwise.

    `before` is the value before the last step. `run` counts the readings since the last jump.
    """

    value: float
    time_s: float
    before: float
    rate: float | None = None
    run: int = 1
    odd_count: int = 0
    odd: float = 0.0
    odd_s: float = 0.0

    def follows(self, now_s: float, reading: float, slack: float, most_rate: float) -> bool:
        """Takes the reading if it goes on from the last, and says whether it did."""
        gap_s, drop, rate = now_s - self.time_s, self.value - reading, self.rate
        if gap_s < _LEAST_GAP_S:
            gap_s = _LEAST_GAP_S
        if drop >= 0:
            if drop > slack + gap_s * (most_rate if rate is None else _SURGE * rate):
                return False
            if rate is None and reading == 0 and drop > slack:
                return False  # the commonest lie, and nothing yet speaks for it
            self.rate = drop / gap_s if rate is None else rate + (drop / gap_s - rate) / 4
        elif -drop > slack:
            # A lie that passed for the first step of a drain is taken back at once.
            if self.run != 2 or reading > self.before + slack:
                return False
            self.rate = None
        self.before, self.value, self.time_s = self.value, reading, now_s
        self.run += 1
        self.odd_count = 0
        return True

    def jumps(self, now_s: float, reading: float, slack: float, most_rate: float) -> bool:
        """Notes an odd reading, and takes it if it is the third in a row to tell one story."""
        gap_s, drop = max(now_s - self.odd_s, _LEAST_GAP_S), self.odd - reading
        rate = drop / gap_s
        overall = (self.value - reading) / max(now_s - self.time_s, gap_s * (self.odd_count + 1))
        agrees = (
            -2 * slack <= drop <= 2 * slack + gap_s * max(most_rate, _SURGE * (self.rate or 0.0))
            or abs(rate - overall) <= overall / 10
        )
        self.odd_count = self.odd_count + 1 if agrees else 1
        self.odd, self.odd_s = reading, now_s
        if self.odd_count < _REPEATS:
            return False
        self.start_again(now_s, reading)
        self.rate, self.run = max(rate, self.rate or 0.0), _REPEATS
        return True

    def start_again(self, now_s: float, reading: float) -> None:
        self.value = self.before = reading
        self.time_s, self.run, self.odd_count = now_s, 1, 0


class Gauge(Struct, array_like=True, gc=False):
    """The share left by volts or by level, smoothed only as far as it has been seen to swing."""

    trend: Trend
    share: float
    trough: float
    swing: float = 0.0

    def take(self, now_s: float, share: float, slack: float, most_rate: float) -> float:
        """Returns the size of the jump that this reading has confirmed, or 0."""
        trend, gap_s = self.trend, max(0.0, now_s - self.trend.time_s)
        if trend.follows(now_s, share, slack + self.swing, most_rate):
            if trend.rate is None:
                self.share = self.trough = share
            kept = exp(-gap_s / _SMOOTHING_S)
            # A battery does not refill, so each climb from a trough is noise or warmth.
            self.swing = max(self.swing * exp(-gap_s / _SWING_MEMORY_S), share - self.trough)
            self.trough = share + min(0.0, self.trough - share) * kept
            self.share = share + max(-self.swing, min(self.swing, (self.share - share) * kept))
        elif trend.jumps(now_s, share, slack + self.swing, most_rate):
            rise, self.share, self.trough = share - self.share, share, share
            return rise
        return 0.0


class Counter(Struct, array_like=True, gc=False):
    """Joules consumed. `trend` is minus the count, and `carried_j` is what earlier runs counted.

    `former` is the run before the last jump. If the count returns to it, the jump was a lie.
    """

    trend: Trend
    boot: int | None
    carried_j: float = 0.0
    former: Trend | None = None
    former_carried_j: float = 0.0
    resets_at_boot: bool = False
    is_restarted: bool = False

    @property
    def used_j(self) -> float:
        return self.carried_j - self.trend.value

    def take(self, now_s: float, count_j: float, boot: int | None, capacity_j: float) -> None:
        trend, slack_j = self.trend, _COUNTER_SLACK * capacity_j
        rebooted = boot is not None and self.boot is not None and boot != self.boot
        could_be_new = count_j <= slack_j + _MOST_POWER_W * max(now_s - trend.time_s, _LEAST_GAP_S)
        if rebooted and could_be_new and (self.resets_at_boot or count_j < -trend.value):
            self._leave(replace(trend))
            # A node that boots again after its battery was used up has been given another.
            self.carried_j = self.used_j if self.used_j < capacity_j else 0.0
            self.resets_at_boot = self.is_restarted = True
            trend.start_again(now_s, -count_j)
        elif not trend.follows(now_s, -count_j, slack_j, _MOST_POWER_W):
            left = replace(trend)
            if not trend.jumps(now_s, -count_j, slack_j, _MOST_POWER_W):
                return
            self._explain_jump(left, slack_j, could_be_new, rebooted)
        if boot is not None:
            self.boot = boot

    def _explain_jump(self, left: Trend, slack_j: float, is_small: bool, rebooted: bool) -> None:
        count_j, former, now_s = -self.trend.value, self.former, self.trend.time_s
        is_settled = left.run >= _SETTLED_READINGS
        if former is not None and (former.rate or not is_settled):
            usual_j = (former.rate or 0.0) * max(now_s - former.time_s, _LEAST_GAP_S)
            if usual_j / _SURGE - slack_j <= count_j + former.value <= usual_j * _SURGE + slack_j:
                self.carried_j, self.former = self.former_carried_j, None
                self.resets_at_boot = self.is_restarted = False
                return
        if former is not None and not (is_settled or self.is_restarted):
            left, self.carried_j = former, self.former_carried_j  # a leap that did not last
        self._leave(left)
        # A slight fall corrects the count, as does one from a first reading that stood alone.
        ceiling_j = -left.value / (2 if is_small and is_settled else 4)
        self.is_restarted = count_j < ceiling_j and (rebooted or left.run > 1)
        if self.is_restarted:
            # What was counted between the last reading and a wrap is never shown.
            unseen_j = 0.0 if rebooted else (left.rate or 0.0) * (now_s - left.time_s) - count_j
            self.carried_j += max(0.0, unseen_j) - left.value

    def _leave(self, left: Trend) -> None:
        self.former, self.former_carried_j = left, self.carried_j


class Battery(Struct, omit_defaults=True, gc=False):
    """`energy_j` is what is left, or None before the first reading."""

    energy_j: float | None = None
    mains: bool = False
    mains_doubts: int = 0
    joules: Trend | None = None
    counter: Counter | None = None
    level: Gauge | None = None
    volts: Gauge | None = None

    def take(self, now_s: float, report: EnergyReport, capacity_j: float, cells: str) -> None:
        self.mains_doubts = 0 if report.mains == self.mains else self.mains_doubts + 1
        if self.mains_doubts >= _REPEATS or (self.energy_j is None and not self.mains):
            self.mains, self.mains_doubts = report.mains, 0
        if (left_j := report.energy_j) is not None:
            if (joules := self.joules) is None:
                self.joules = Trend(left_j, now_s, left_j)
            elif not joules.follows(now_s, left_j, _ENERGY_SLACK * joules.value, _MOST_POWER_W):
                joules.jumps(now_s, left_j, _ENERGY_SLACK * left_j, _MOST_POWER_W)
        if (count_j := report.consumed_j) is not None:
            if self.counter is None:
                self.counter = Counter(Trend(-count_j, now_s, -count_j), report.boot)
            else:
                self.counter.take(now_s, count_j, report.boot, capacity_j)
        if report.level is not None:
            self.level = self._gauged(self.level, now_s, report.level, _LEVEL_SLACK, capacity_j)
        if (volts := report.voltage_v) is not None and chemistry_named(cells).can_read(volts):
            level_at = chemistry_named(cells).level_at
            share = level_at(volts)
            slack = min(level_at(volts * (1 + _VOLTAGE_SLACK)) - share, _LEVEL_SLACK)
            self.volts = self._gauged(self.volts, now_s, share, slack, capacity_j)
        self._choose(now_s - _STALE_S, capacity_j)

    def renew(self, capacity_j: float) -> None:
        """Takes the battery as full. A counter goes on, whether or not the change has reset it."""
        self.joules = self.level = self.volts = None
        if (counter := self.counter) is not None:
            counter.carried_j, counter.former = counter.trend.value, None
            counter.is_restarted = False
        if self.energy_j is not None:
            self.energy_j = capacity_j

    def shift(self, by_s: float) -> None:
        """Moves every time, for a clock that has started again."""
        trends = [kind.trend for kind in (self.counter, self.level, self.volts) if kind]
        for trend in (*trends, self.joules, self.counter.former if self.counter else None):
            if trend is not None:
                trend.time_s += by_s
                trend.odd_s += by_s

    def _gauged(
        self, gauge: Gauge | None, now_s: float, share: float, slack: float, capacity_j: float
    ) -> Gauge:
        if gauge is None:
            return Gauge(Trend(share, now_s, share), share, share)
        rise = gauge.take(now_s, share, slack, _MOST_POWER_W / capacity_j if capacity_j else 0.0)
        counter = self.counter
        is_recent = counter and counter.is_restarted and counter.trend.run < _SETTLED_READINGS
        if counter and is_recent and rise >= _NEW_BATTERY_RISE:
            counter.carried_j, counter.former = 0.0, None
        return gauge

    def _choose(self, since_s: float, capacity_j: float) -> None:
        joules, counter = self.joules, self.counter
        if joules is not None and joules.time_s >= since_s:
            self.energy_j = joules.value
            return
        if counter is not None and counter.trend.time_s >= since_s:
            self.energy_j = max(capacity_j - counter.used_j, _LEAST_BY_COUNTER * capacity_j)
            if counter.used_j < capacity_j:
                return  # past that, the node has outlived its count and a gauge knows better
        for gauge in (self.level, self.volts):
            if gauge is not None and gauge.trend.time_s >= since_s:
                self.energy_j = max(gauge.share, _LEAST_BY_GAUGE) * capacity_j
                return
