import csv
from collections import defaultdict
from math import pi, sin
from random import Random

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from wakeplan.bus.messages import EnergyReport
from wakeplan.control.batteries import Battery
from wakeplan.control.chemistry import chemistry_named

FULL_J = 23_760.0
KINDS = ("energy_j", "consumed_j", "level", "voltage_v")
each_kind = pytest.mark.parametrize("kind", KINDS)


class Mote:
    def __init__(self, capacity_j=FULL_J, cells="alkaline"):
        self.battery, self.now_s, self.capacity_j, self.cells = Battery(), 0.0, capacity_j, cells

    def says(self, after_s=3600.0, **reading):
        self.now_s += after_s
        report = EnergyReport(node="a", **reading)
        self.battery.take(self.now_s, report, self.capacity_j, self.cells)
        return self.battery.energy_j

    def shows(self, kind, share):
        """Reports that this share is left, and returns the share that is believed."""
        curve = chemistry_named(self.cells)
        reading = {
            "energy_j": share * self.capacity_j,
            "consumed_j": (1 - share) * self.capacity_j,
            "level": share,
            "voltage_v": curve.cells * float(np.interp(share, curve.levels, curve.cell_v)),
        }
        return self.says(**{kind: reading[kind]}) / self.capacity_j


@each_kind
@pytest.mark.parametrize("capacity_j", [20.0, 500.0, FULL_J])
@pytest.mark.parametrize("cells", ["alkaline", "nimh", "coin"])
def test_a_steady_drain_is_followed_with_no_lag(kind, capacity_j, cells):
    mote = Mote(capacity_j, cells)
    shares = list(np.arange(1, 0.02, -min(0.15, 200 / capacity_j)))
    assert [mote.shows(kind, share) for share in shares] == approx(shares)


@each_kind
def test_a_drain_beyond_any_radio_is_followed_once_it_has_held(kind):
    mote, shares = Mote(), [1 - step / 10 for step in range(10)]
    assert [mote.shows(kind, share) for share in shares][3:] == approx(shares[3:])


@each_kind
@pytest.mark.parametrize("odd", [0.05, 0.4, 0.7])
def test_the_third_odd_reading_in_a_row_is_believed(kind, odd):
    mote = Mote()
    shares = [0.6, odd, 0.6, odd, odd, 0.6, odd, odd, odd, 0.6, 0.6, 0.6]
    assert [mote.shows(kind, s) for s in shares] == approx([0.6] * 8 + [odd] * 3 + [0.6])


@each_kind
@pytest.mark.parametrize("seed", range(20))
def test_lies_never_accumulate(kind, seed):
    random, mote, share = Random(seed), Mote(), 0.8
    for _ in range(10):
        for _ in range(random.randint(8, 12)):
            share -= 0.001
            believed = mote.shows(kind, share)
        assert believed == approx(share)
        lie = random.choice([1.0, 0.0, random.uniform(0, 0.6), random.uniform(0.85, 1)])
        for repeat in range(random.choice([1, 2, 3, 5, 12])):
            share -= 0.001
            assert (mote.shows(kind, lie) == believed) == (repeat < 2)


@each_kind
def test_a_lie_that_passes_for_the_first_step_is_taken_back(kind):
    mote = Mote(100.0)
    assert [mote.shows(kind, s) for s in (0.9, 0.3, 0.8, 0.75)][2:] == approx([0.8, 0.75])


@pytest.mark.parametrize("boots", [[0] * 5 + [1] * 5, [0, 0, 1, 2, 3, 3, 4]])
def test_a_counter_goes_on_across_reboots(boots):
    mote = Mote()
    for hour, boot in enumerate(boots, 1):
        count_j = 10.0 * boots[:hour].count(boot)
        assert mote.says(consumed_j=count_j, boot=boot) == approx(FULL_J - 10 * hour)


def test_a_counter_that_survives_a_reboot_is_not_counted_twice():
    mote = Mote()
    for hour in range(1, 20):
        assert mote.says(consumed_j=10.0 * hour, boot=hour // 5) == FULL_J - 10 * hour


@pytest.mark.parametrize("modulus_j", [128, 256, 1024])
def test_a_counter_goes_on_across_wraps(modulus_j):
    mote = Mote()
    for used_j in range(0, 5000, 10):
        left_j = mote.says(consumed_j=used_j % modulus_j, boot=0)
        assert -1e-6 <= left_j - (FULL_J - used_j) <= 20 + 1e-6


def test_a_count_that_creeps_up_and_falls_back_was_not_reset():
    mote = Mote()
    for count_j in [100 + step / 10 for step in range(10)] + [103, 105, 107, 101, 101.1, 101.2]:
        left_j = mote.says(900.0, consumed_j=count_j)
    assert left_j == approx(FULL_J - 101.2)


def test_a_restarted_counter_and_fresh_volts_are_a_new_battery():
    mote = Mote()
    for hour in range(5):
        mote.says(consumed_j=20_000.0 + hour, voltage_v=2.25, boot=0)
    left = [mote.says(consumed_j=hour, voltage_v=3.15, boot=1) for hour in (1, 2, 3)]
    assert left == [3755, 3754, FULL_J - 3]


@pytest.mark.parametrize("reading", [{"level": 0.0}, {"voltage_v": 1.8}, {"consumed_j": 1e9}])
def test_a_node_that_reports_is_never_empty(reading):
    mote = Mote()
    assert all(0 < mote.says(**reading) <= FULL_J / 100 for _ in range(5))


def test_volts_that_the_cells_cannot_give_are_ignored():
    mote = Mote()
    assert mote.says(voltage_v=0.0) is None
    assert {mote.says(voltage_v=v) for v in [2.5] + [0.0] * 4 + [65.535] * 4} == {FULL_J / 2}


def test_a_saturated_converter_is_followed_once_it_moves():
    mote = Mote()
    for step in range(300):
        left_j = mote.says(voltage_v=min(2.999, 3.1 - step * 0.002))
    assert left_j == approx(FULL_J * chemistry_named("alkaline").level_at(2.502))


@pytest.mark.parametrize(("cells", "swing_v"), [("alkaline", 0.045), ("nimh", 0.02)])
def test_daily_swings_are_smoothed_even_on_a_plateau(cells, swing_v):
    mote, level_at = Mote(cells=cells), chemistry_named(cells).level_at
    volts = [2.5 + swing_v * sin(2 * pi * step / 96) for step in range(96 * 6)]
    shares = [mote.says(900.0, voltage_v=v) / FULL_J for v in volts][96 * 3 :]
    assert np.ptp(shares) < np.ptp([level_at(v) for v in volts]) / 4
    assert np.mean(shares) == approx(0.5, abs=0.03)


def test_the_best_kind_is_used_until_it_stops_coming():
    mote = Mote(1000.0)
    readings = [{"voltage_v": 2.5}, {"level": 0.6}, {"consumed_j": 300.0}, {"energy_j": 800.0}]
    assert [mote.says(**each) for each in readings * 2] == [500, 600, 700] + [800] * 5
    assert mote.says(4 * 86_400.0, voltage_v=2.5) == 500


def test_mains_comes_and_goes_by_three_reports():
    mote, believed = Mote(), []
    for mains in (1, 0, 1, 0, 0, 0, 1, 1, 1):
        mote.says(mains=bool(mains), level=0.5)
        believed.append(mote.battery.mains)
    assert believed == [1, 1, 1, 1, 1, 0, 0, 0, 1]


READINGS = st.fixed_dictionaries(
    {"after_s": st.sampled_from([0.0, 1.0, 3600.0, 1e6]), "level": st.floats(0, 1)},
    optional={
        "consumed_j": st.sampled_from([0.0, 5.0, 900.0, 1e12]),
        "voltage_v": st.floats(0, 5),
        "boot": st.integers(0, 2),
    },
)


@given(st.lists(READINGS, max_size=25))
def test_any_reports_give_a_sane_estimate_that_survives_restarts(readings):
    steady, restarted = Mote(), Mote()
    for reading in readings:
        left_j = steady.says(**reading)
        assert 0 < left_j <= FULL_J
        assert restarted.says(**reading) == left_j
        saved = msgspec.msgpack.encode(restarted.battery)
        assert len(saved) < 500
        restarted.battery = msgspec.msgpack.decode(saved, type=Battery)
        restarted.battery.shift(-restarted.now_s)
        restarted.now_s = 0.0


def orchard(path, column, kind, scale):
    """Each mote's times, readings and estimates. The bus refuses a negative reading."""
    motes, series = defaultdict(Mote), defaultdict(list)
    with open(path) as file:
        for row in csv.DictReader(file):
            mote, reading = motes[row["mac"]], float(row[column]) * scale
            if reading >= 0:
                left_j = mote.says(float(row["time"]) - mote.now_s, **{kind: reading})
                series[row["mac"]].append((mote.now_s, reading, left_j))
    return [np.array(rows).T for rows in series.values()]


def test_measured_charge_is_counted_once(measured):
    motes = orchard(measured("peach-batteries.csv"), "charge", "consumed_j", 3e-3)
    assert len(motes) == 23
    resets = 0
    for _, counts_j, left_j in motes:
        # The reference has hindsight: a reset is a fall to under half that lasts 20 readings.
        ends_j = [c for i, c in enumerate(counts_j[:-20]) if counts_j[i + 1 : i + 21].max() < c / 2]
        resets += len(ends_j)
        assert FULL_J - left_j[-1] == approx(counts_j[-1] + sum(ends_j), abs=0.5)
    assert resets == 2


def test_measured_volts_give_a_calm_estimate(measured):
    for _, _, left_j in orchard(
        measured("peach-batteries.csv"), "batteryVoltage", "voltage_v", 1e-3
    ):
        assert np.ptp(left_j) < 0.04 * FULL_J
