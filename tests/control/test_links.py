import pytest
from scipy.stats import binomtest, norm

from wakeplan.bus.messages import Heard, LinksReport
from wakeplan.control.links import LinkEstimates

WEEK_S = 7 * 86_400


def take(links, node, *heard, at_s=0.0, **keys):
    links.take(at_s, LinksReport(node=node, heard=heard, **keys))


def both_ways(**keys):
    links = LinkEstimates()
    take(links, "a", Heard(node="b", **keys))
    take(links, "b", Heard(node="a", **{**keys, "tried": 0, "acked": 0}))
    return links


@pytest.mark.parametrize(("heard", "frames"), [(16, 16), (9, 16), (90, 100)])
def test_the_cautious_value_is_wilsons_bound(heard, frames):
    interval = binomtest(heard, frames).proportion_ci(1 - 2 * norm.sf(1), method="wilson")
    links = both_ways(prr=heard / frames, frames=frames)
    assert links.prr(0, "a", "b", caution=1) == pytest.approx((interval.low, interval.low))


def test_a_reading_with_no_count_is_trusted_until_it_is_old():
    links = both_ways(prr=0.8)
    assert links.prr(3600, "a", "b", caution=1) == (0.8, 0.8)
    assert links.prr(8 * WEEK_S, "a", "b", caution=1)[0] < 0.6


def test_an_unreported_direction_is_its_reverse_discounted_unless_the_table_had_room():
    links = LinkEstimates()
    take(links, "b", Heard(node="a", prr=0.8))
    take(links, "a", at_s=1)
    assert links.prr(1, "a", "b", caution=0) == pytest.approx((0.8, 0.72))
    take(links, "a", at_s=2, exhaustive=True)
    assert links.success(2, "a", "b") == 0


def test_old_acks_do_not_keep_a_link_to_a_node_that_has_gone_deaf():
    links = both_ways(prr=1.0, frames=96, tried=100, acked=100)
    for hour in (1, 2):
        take(links, "b", at_s=3600 * hour, exhaustive=True)
    assert (links.success(7200, "a", "b"), links.is_deaf("b")) == (0, True)


def test_a_partial_table_adds_and_a_whole_one_replaces():
    links = both_ways(prr=1.0)
    take(links, "a", Heard(node="c", prr=1.0), partial=True)
    assert set(links.neighbours("a")) == {"b", "c"}
    for _ in range(2):
        take(links, "a", Heard(node="c", prr=1.0))
    assert set(links.neighbours("a")) == {"c"}


def test_missing_acks_overrule_old_beacons_at_once():
    assert both_ways(prr=1.0, frames=96, tried=16, acked=0).success(0, "a", "b") == 0


def test_acks_that_agree_with_the_beacons_add_confidence():
    beacons_alone = both_ways(prr=0.9, frames=32).success(0, "a", "b", caution=1)
    with_acks = both_ways(prr=0.9, frames=32, tried=100, acked=81).success(0, "a", "b", caution=1)
    assert beacons_alone < with_acks < 0.81


@pytest.mark.parametrize(
    ("keys", "prr"), [({"rssi_dbm": -60}, 1), ({"rssi_dbm": -87.5}, 0.5), ({"lqi": 10}, 0)]
)
def test_signal_strength_stands_in_for_prr(keys, prr):
    assert both_ways(**keys).prr(0, "a", "b", caution=0) == (prr, prr)
