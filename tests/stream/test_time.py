"""Times, and windows that go by them."""

from datetime import UTC, date, datetime

import numpy as np
import pytest

from monitor import TailMonitor
from tests import laws

START = 1_700_000_000


def timed(times, **options):
    monitor = TailMonitor(max_age="1000s", **options)
    monitor.extend(laws.pareto(np.random.default_rng(0), len(times)), START + np.asarray(times))
    return monitor


@pytest.mark.parametrize(
    "time",
    [
        1767571200,
        1767571200_000,
        1767571200_000_000,
        1767571200_000_000_000,
        "1767571200",
        "2026-01-05",
        "2026-01-05T01:00:00+01:00",
        date(2026, 1, 5),
        datetime(2026, 1, 5),
        datetime(2026, 1, 5, tzinfo=UTC),
        np.datetime64("2026-01-05"),
    ],
    ids=repr,
)
def test_every_spelling_of_a_time(time):
    single, batch = TailMonitor(), TailMonitor()
    single.update(1.0, time)
    batch.extend([1.0], [time])
    assert single.snapshot().time == batch.snapshot().time == 1767571200


def test_old_observations_leave_the_estimates():
    values = laws.pareto(np.random.default_rng(0), 3000)
    seen = timed(np.arange(3000)).snapshot()
    top = np.sort(values[-1001:])[-51:]
    assert (seen.n, seen.k) == (1001, 50)
    assert seen.gamma["hill"] == pytest.approx(np.log(top[1:] / top[0]).mean())


def test_the_count_still_bounds_the_window():
    assert timed(np.arange(3000), window=500).snapshot().n == 500


def test_equal_times_keep_their_order_of_arrival():
    monitor = TailMonitor(max_age="1d", transform="diff", k=5, window=100)
    prices = np.cumsum(laws.pareto(np.random.default_rng(0), 101))
    monitor.extend(prices, [START] * 101)
    assert monitor.snapshot().threshold == np.sort(np.diff(prices))[-6]
    assert monitor.snapshot().late == 0


def test_a_late_observation_is_counted_and_ages_with_those_it_came_with():
    monitor = timed([*range(2000), 1500, *range(2000, 2600)])
    assert (monitor.snapshot().late, monitor.snapshot().n) == (1, 1002)


@pytest.mark.parametrize("absurd", [10**10, -START])
@pytest.mark.parametrize("where", [0, 1500, 1999])
def test_one_absurd_time_does_not_empty_the_window(absurd, where):
    times = np.arange(2000)
    times[where] = absurd
    seen = timed(times).snapshot()
    assert seen.status == "ok"
    assert 1000 <= seen.n <= 1003


def test_a_real_gap_empties_the_window_and_it_fills_again():
    monitor = timed([*range(2000), 10**6, 10**6 + 1])
    seen = monitor.snapshot()
    assert (seen.n, seen.status, seen.quantile) == (2, "warming_up", {})
    assert timed([*range(2000), *range(10**6, 10**6 + 500)]).snapshot().status == "ok"


def test_max_age_without_times_is_pointed_out():
    monitor = TailMonitor(max_age="1d")
    monitor.extend([1.0, 2.0])
    assert "no_times" in monitor.snapshot().warnings
