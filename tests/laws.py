"""Seeded streams whose tails are known, for tests, studies and benchmarks."""

import numpy as np
from scipy.signal import lfilter


def pareto(rng, n, alpha=3.0):
    return rng.random(n) ** (-1 / alpha)


def frechet(rng, n, alpha=2.0):
    return rng.exponential(size=n) ** (-1 / alpha)


def burr(rng, n):
    """Survival (1 + x)^-2, so γ = 0.5."""
    return rng.random(n) ** -0.5 - 1


def student(rng, n, freedom=3):
    return rng.standard_t(freedom, n)


def lognormal(rng, n):
    return rng.lognormal(size=n)


def rounded_lognormal(rng, n):
    """Latencies in whole milliseconds, with a median of 20."""
    return np.round(rng.lognormal(3, 0.8, n))


def garch(rng, n, arch=0.1, persistence=0.88):
    """GARCH(1, 1) with t(6) shocks, as for daily returns."""
    values, variance = [], 1.0
    for shock in (rng.standard_t(6, n) / 1.5**0.5).tolist():
        values.append(value := shock * variance**0.5)
        variance = 1 - arch - persistence + arch * value * value + persistence * variance
    return np.array(values)


def ar2(rng, n, alpha=1.7):
    """X(i) = 1.3 X(i-1) - 0.7 X(i-2) + Pareto noise, as in Jordanova et al."""
    return lfilter([1], [1, -1.3, 0.7], pareto(rng, n + 100, alpha))[100:]


def armax(rng, n, theta=0.5, alpha=2.0):
    """Max-autoregression with Fréchet margins, whose extremal index is `theta`."""
    values, value = [], 0.0
    for shock in (theta / rng.exponential(size=n)).tolist():
        values.append(value := max((1 - theta) * value, shock))
    return np.array(values) ** (1 / alpha)


def with_outliers(rng, n):
    """Pareto(3), one value in 5000 multiplied by 1000."""
    return pareto(rng, n) * np.where(rng.random(n) < 1 / 5000, 1000, 1)


def changed_tail(rng, n, alpha):
    """Pareto(3) but for its top 5%, which falls off with `alpha`."""
    p = rng.random(n)
    return np.where(p < 0.05, 0.05 ** (-1 / 3) * (p / 0.05) ** (-1 / alpha), p ** (-1 / 3))


def repeating(rng, n):
    """Pareto(3) in bursts of mean length 3, equal to within 1%, so that θ = 1/3."""
    bursts = pareto(rng, n)[np.cumsum(rng.random(n) < 1 / 3) % n]
    return bursts * rng.uniform(0.99, 1.01, n)
