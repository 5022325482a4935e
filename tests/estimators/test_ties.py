import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import estimate
from monitor.estimators.ties import degeneracy, spread_ties
from tests import laws


def test_a_run_fills_its_cell_and_stays_out_of_a_wide_gap():
    spread = spread_ties(np.array([9000.0, *[10] * 1000, 9, 3]), 1003)
    assert spread[[0, -2, -1]].tolist() == [9000, 9, 3]
    assert 10.3 < spread[1] < 10.5 and 9.5 < spread[-3] < 9.51


@given(st.lists(st.integers(-5, 20), min_size=2, max_size=60), st.integers(1, 60))
def test_spreading_keeps_order_sign_and_every_prefix(values, count):
    descending = np.sort(np.array(values, dtype=float))[::-1]
    spread = spread_ties(descending, len(values))
    assert (np.diff(spread) < 0).all() or len(set(values)) == 1
    assert (spread[descending > 0] > 0).all()
    assert spread_ties(descending, count).tolist() == spread[:count].tolist()


def test_differences_of_rounded_prices_count_as_equal():
    steps = np.sort([100.3 - 100.1, 0.2, 50.2 - 50.0, 0.5, 0.1])[::-1]
    assert np.diff(spread_ties(steps, 5)).max() < -0.001


@pytest.mark.parametrize("step", [0.05, 0.25])
def test_spreading_saves_the_robust_fit_on_rounded_values(step):
    samples = np.round(laws.pareto(np.random.default_rng(1), (60, 5000), 2) / step) * step
    assert np.median([estimate(x, k=500).gamma for x in samples]) == pytest.approx(0.5, abs=0.04)
    assert np.mean(np.diff(np.sort(samples)[:, -501:]) == 0) > 0.5


@pytest.mark.parametrize(
    ("top", "reason"),
    [
        ([3.0] * 50, "all equal"),
        ([5.0] + [4.0] * 9 + [3.0] * 40, "only 3 distinct"),
        ([60.0] * 10 + list(range(50, 10, -1)), "flat at a cap"),
        ([60.0] * 2 + list(range(50, 10, -1)), None),
        (list(range(12, 0, -1)), None),
    ],
)
def test_what_is_degenerate(top, reason):
    found = degeneracy(np.array(top, dtype=float))
    assert reason in found if reason else found is None
