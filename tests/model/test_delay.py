from itertools import product
from math import inf, prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import nbinom

from wakeplan.model.delay import Delay


def delay_of(hops, horizon_s=inf):
    delay = Delay.zero(horizon_s)
    for wait_s, miss in hops:
        delay = delay.plus_hop(wait_s, miss)
    return delay


@given(st.lists(st.tuples(st.floats(0.5, 3), st.floats(0, 0.7)), min_size=1, max_size=3))
def test_the_chance_equals_a_count_of_every_outcome(hops):
    deadline_s = 8.0137
    expected = sum(
        prod((1 - miss) * miss ** (n - 1) for n, (_, miss) in zip(waits, hops, strict=True))
        for waits in product(range(1, 18), repeat=len(hops))
        if sum(n * wait_s for n, (wait_s, _) in zip(waits, hops, strict=True)) <= deadline_s
    )
    assert delay_of(hops, deadline_s).chance_within(deadline_s) == pytest.approx(expected, abs=1e-9)


def test_a_chain_of_equal_hops_is_negative_binomial():
    assert delay_of([(1.0, 0.3)] * 30).quantile_s(0.99) == 30 + nbinom.ppf(0.99, 30, 0.7)


def test_a_long_lossy_route_agrees_with_sampling_and_errs_toward_late():
    random = np.random.default_rng(1)
    hops = list(zip(random.uniform(0.2, 2, 25), random.uniform(0, 0.6, 25), strict=True))
    samples = sum(wait_s * random.geometric(1 - miss, 400_000) for wait_s, miss in hops)
    ratio = delay_of(hops).quantile_s(0.99) / np.quantile(samples, 0.99)
    assert 0.997 < ratio < 1.02


def test_the_deadline_is_about_the_tail_and_not_the_mean():
    delay = delay_of([(2.0, 0.02)])
    assert not delay.meets(3.9, 0.99)
    assert delay.meets(4.0, 0.99)
    assert delay.meets(2.0, 0.98)


def test_an_exactly_tight_route_passes_in_spite_of_rounding():
    assert delay_of([(0.1, 0.0)] * 3, 0.3).meets(0.3, 1.0)
