from math import inf

import pytest

from wakeplan.cli.output import counted, duration, listed


@pytest.mark.parametrize(
    ("time_s", "text"),
    [
        (None, "-"),
        (inf, "unlimited"),
        (0.0625, "0.0625 s"),
        (150, "2.5 min"),
        (400.25 * 86_400, "400.25 days"),
        (1234 * 365.25 * 86_400, "1230 years"),
    ],
)
def test_durations(time_s, text):
    assert duration(time_s) == text


def test_one_of_a_thing_is_singular():
    assert [counted(count, "round") for count in (0, 1.0, 2e8)] == [
        "0 rounds",
        "1 round",
        "200000000 rounds",
    ]


def test_a_long_list_is_cut():
    assert [listed(names, 2) for names in ("", "ab", "abcd")] == ["none", "a, b", "a, b and 2 more"]
