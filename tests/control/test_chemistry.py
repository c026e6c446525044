import pytest

from wakeplan.control.chemistry import chemistry_named
from wakeplan.errors import InputError


@pytest.mark.parametrize(
    ("name", "voltage_v", "level"),
    [
        ("alkaline", 2.5, 0.5),
        ("Alkaline", 2.98, 0.95),
        ("NiMH", 2.42, 0.2),
        ("3 x NiMH", 3.75, 0.5),
        ("LiFePO4", 3.32, 0.8),
        ("Li-ion", 3.53, 0.3),
        ("2xli_ion", 8.4, 1.0),
        ("coin", 2.82, 0.3),
        ("coin", 1.9, 0.0),
    ],
)
def test_published_points_and_the_lines_between(name, voltage_v, level):
    assert chemistry_named(name).level_at(voltage_v) == pytest.approx(level)


@pytest.mark.parametrize("name", ["alkaline", "nimh", "lifepo4", "li-ion", "coin"])
def test_a_curve_rises_from_empty_to_full(name):
    levels = [chemistry_named(name).level_at(mv / 1000) for mv in range(0, 5000, 5)]
    assert levels == sorted(levels)
    assert (levels[0], levels[-1]) == (0, 1)


@pytest.mark.parametrize("name", ["", "lead", "3x", "x", "9" * 5000 + "xcoin"], ids=range(5))
def test_an_unknown_name_lists_the_choices(name):
    with pytest.raises(InputError, match="alkaline, nimh, lifepo4, li-ion, coin"):
        chemistry_named(name)


@pytest.mark.parametrize("name", ["0xcoin", "25xnimh", "-2xnimh"])
def test_a_senseless_count_is_refused(name):
    with pytest.raises(InputError, match="1 to 24 cells"):
        chemistry_named(name)
