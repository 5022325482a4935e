"""From observations to sizes, and from sizes to what the estimators see.

The one-value and the many-value forms must agree to the last bit, or batching would show in
the results. That is why both use `math.log`: numpy's may round differently.
"""

import math
import sys

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.stream.history import Floats
from monitor.stream.options import Options

_LARGEST = sys.float_info.max
_SETTLING = 16  # values averaged evenly before the weights turn exponential
_RECENT_WEIGHT = 0.06
_LONG_RUN_WEIGHT = 0.002
_FLOOR = 0.2
_MOST_SURPRISE = 10.0


def least_value(options: Options) -> float:
    """Accepted values lie above this."""
    return 0.0 if options.transform == "log-return" else -math.inf


def size_of(value: float, previous: float, options: Options) -> float:
    if options.transform == "log-return":
        ratio = value / previous
        value = math.log(ratio) if 0 < ratio < math.inf else math.log(value) - math.log(previous)
    elif options.transform == "diff":
        value = max(-_LARGEST, min(value - previous, _LARGEST))
    if options.tail == "upper":
        return value
    return -value if options.tail == "lower" else abs(value)


def sizes_between(values: Floats, options: Options) -> Floats:
    """`size_of` each value; with a transform the first has none, and the result is one shorter."""
    if options.transform != "none":
        with np.errstate(over="ignore", under="ignore"):
            if options.transform == "diff":
                values = np.clip(values[1:] - values[:-1], -_LARGEST, _LARGEST)
            else:
                ratios = values[1:] / values[:-1]
                if not ((ratios > 0) & (ratios < math.inf)).all():
                    pairs = zip(values[1:].tolist(), values.tolist(), strict=False)
                    return np.array([size_of(value, before, options) for value, before in pairs])
                values = np.fromiter(map(math.log, ratios.tolist()), np.float64, len(ratios))
    if options.tail == "upper":
        return values
    return -values if options.tail == "lower" else np.abs(values)


class Volatility(msgspec.Struct):
    """σ, an exponentially weighted mean of past |size|.

    Zeros and repeats leave it alone, and it stays above a fifth of its long-run level, so that a
    flat spell cannot drive it to zero. A size counts for at most 10σ, so that one outlier does
    not hide the next hundred values.
    """

    sigma: float = 0.0
    recent: float = 0.0
    long_run: float = 0.0
    count: int = 0
    previous: float = 0.0

    def standardise(self, size: float) -> float:
        """The size over the σ from before it; then σ learns from it."""
        sigma = self.sigma
        if size and size != self.previous:
            self.count = count = self.count + 1
            if count <= _SETTLING:
                self.recent += (abs(size) - self.recent) / count
                sigma = self.sigma = self.long_run = self.recent
            else:
                magnitude = min(abs(size), _MOST_SURPRISE * sigma)
                self.recent += (magnitude - self.recent) * _RECENT_WEIGHT
                self.long_run += (magnitude - self.long_run) * max(_LONG_RUN_WEIGHT, 1 / count)
                self.sigma = max(self.recent, _FLOOR * self.long_run)
        self.previous = size
        return max(-_LARGEST, min(size / sigma, _LARGEST)) if sigma else 0.0

    def standardise_all(self, sizes: Floats) -> tuple[Floats, Floats]:
        """The standardised sizes, and σ before the first and after each."""
        fitted, sigmas = [], [self.sigma]
        for size in sizes.tolist():
            fitted.append(self.standardise(size))
            sigmas.append(self.sigma)
        return np.array(fitted), np.array(sigmas)


def sizes_of(values: Floats, options: Options) -> tuple[Floats, NDArray[np.intp]]:
    """What a stream of these values would fit, and the index in `values` of each."""
    index = np.flatnonzero((values > least_value(options)) & (values < math.inf))
    sizes = sizes_between(values[index], options)
    if options.devolatilize:
        sizes = Volatility().standardise_all(sizes)[0]
    return sizes, index[len(index) - len(sizes) :]
