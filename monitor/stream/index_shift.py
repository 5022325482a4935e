"""Has the tail become heavier or lighter? A self-starting Shiryaev–Roberts test on log-excesses.

Over a Pareto tail the log-excesses y are exponential with mean γ. If S is the sum of the m
before it, m·log(1 + y/S) is then standard exponential whatever γ is, so nothing has to be known
about the tail. For each alternative, R ← (1 + R)·(likelihood ratio). Without a change R grows by
one per excess on average, so an alarm level A gives a false alarm after at least A excesses.
"""

import math
from array import array
from math import exp, log1p

import msgspec
import numpy as np

from monitor.stream.clustering import extremal_index, variance_inflation

# γ after over γ before, in the four alternatives. Larger changes are caught by the outer two.
_RATIOS = (1.45, 2.1, 1 / 1.45, 1 / 2.1)
_A0, _A1, _A2, _A3 = (1 / ratio for ratio in _RATIOS)
_B0, _B1, _B2, _B3 = (1 - 1 / ratio for ratio in _RATIOS)
# Scores are censored here, so that no single outlier counts for more than a factor of 14.
_CAP = 5.0
_CAPPED_MEAN = 1 - math.exp(-_CAP)
_CAPPED_DISPERSION = 2 * (1 - (1 + _CAP) * math.exp(-_CAP)) / _CAPPED_MEAN**2 - 1
_OVERSHOOT = 0.8
_LEAST_BASELINE = 15
_REMEMBERED = 1500
_RUN = 10  # in clustered data, an excess this soon after another is left out
_LONGEST_GAP = 400


class IndexTest(msgspec.Struct):
    """Keeps the last 1500 exceedances: they give the baseline, θ and the start of a change."""

    positions: array = msgspec.field(default_factory=lambda: array("q"))  # type: ignore[type-arg]
    excesses: array = msgspec.field(default_factory=lambda: array("f"))  # type: ignore[type-arg]
    baseline_from: int = 0
    total: float = 0.0
    count: int = 0
    odds: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    alarm: float = math.inf
    theta: float | None = None
    run: int = 0
    """0 unless the exceedances are clustered."""

    @property
    def inflation(self) -> float:
        return variance_inflation(self.theta) if self.run and self.theta else 1.0

    def tune(self, rate: float, every: int) -> None:
        """Measure the clustering, and set the baseline and the alarm level to match."""
        del self.positions[:-_REMEMBERED], self.excesses[:-_REMEMBERED]
        positions = np.array(self.positions, dtype=np.float64)
        if len(positions) > _LEAST_BASELINE:
            gaps = np.minimum(positions[1:] - positions[:-1], _LONGEST_GAP)
            self.theta, clustered = extremal_index(gaps)
            self.run = _RUN if clustered else 0
            if clustered:
                rate *= max(int(np.count_nonzero(gaps > _RUN)) / len(gaps), 0.05)
        used = self._used()[1]
        self.count, self.total = len(used), float(used.sum()) / _CAPPED_MEAN
        self.alarm = max(_OVERSHOOT * len(_RATIOS) * every * rate, 50.0)
        if self.count > 4 * _LEAST_BASELINE and self.total > 0:
            # Excesses that scatter more than exponential ones do carry less evidence each.
            dispersion = self.count * float(used.dot(used)) / float(used.sum()) ** 2 - 1
            surplus = dispersion / _CAPPED_DISPERSION - 3 / math.sqrt(self.count)
            self.alarm **= min(max(surplus, 1.0), 4.0)

    def observe(self, position: int, excess: float) -> bool:
        """Take a log-excess; True if the statistic is at its alarm level."""
        positions, total, count = self.positions, self.total, self.count
        if self.run and positions and position - positions[-1] <= self.run:
            self.remember(position, excess)
            return False
        alarmed = False
        if count >= _LEAST_BASELINE and total > 0:
            score = count * log1p(excess / total)
            r0, r1, r2, r3 = self.odds
            if score < _CAP:
                r0 = (1 + r0) * _A0 * exp(_B0 * score)
                r1 = (1 + r1) * _A1 * exp(_B1 * score)
                r2 = (1 + r2) * _A2 * exp(_B2 * score)
                r3 = (1 + r3) * _A3 * exp(_B3 * score)
            else:
                r0, r1 = (1 + r0) * exp(_B0 * _CAP), (1 + r1) * exp(_B1 * _CAP)
                r2, r3 = (1 + r2) * exp(_B2 * _CAP), (1 + r3) * exp(_B3 * _CAP)
                excess = min(excess, _CAP * total / count)
            self.odds = r0, r1, r2, r3
            alarmed = r0 + r1 + r2 + r3 >= self.alarm
        self.total, self.count = total + excess / _CAPPED_MEAN, count + 1
        positions.append(position)
        self.excesses.append(excess)
        return alarmed

    def remember(self, position: int, excess: float) -> None:
        """Keep an excess without testing it."""
        if self.count >= _LEAST_BASELINE and self.total > 0:
            excess = min(excess, _CAP * self.total / self.count)
        self.positions.append(position)
        self.excesses.append(excess)

    def forget_from(self, position: int) -> None:
        """Drop what was measured against a threshold that no longer held."""
        kept = int(np.array(self.positions).searchsorted(position))
        del self.positions[kept:], self.excesses[kept:]
        self.odds = (0.0, 0.0, 0.0, 0.0)

    def progress(self) -> float:
        """The statistic over its alarm level, on the log scale."""
        return min(log1p(sum(self.odds)) / log1p(self.alarm), 1.0)

    def conclude(self, position: int) -> tuple[int, float, float]:
        """The likeliest start of the change, and γ before and after; then start afresh.

        The excesses that raised the alarm overstate the change, so none enters the new baseline.
        """
        positions, used = self._used()
        heavier = self.odds[0] + self.odds[1] > self.odds[2] + self.odds[3]
        sums = np.cumsum(np.maximum(used, 1e-30))
        before_count = np.arange(1, len(used))
        after_count = len(used) - before_count
        before, after = sums[:-1] / before_count, (sums[-1] - sums[:-1]) / after_count + 1e-30
        fit = -before_count * np.log(before) - after_count * np.log(after)
        fit[((after > before) != heavier) | (before_count < _LEAST_BASELINE // 2)] = -np.inf
        split = int(fit.argmax())
        self.baseline_from, self.total, self.count = position + 1, 0.0, 0
        self.odds = (0.0, 0.0, 0.0, 0.0)
        return int(positions[split + 1]), float(before[split]), float(after[split])

    def _used(self) -> tuple[np.ndarray, np.ndarray]:
        """The positions and excesses that count towards the baseline."""
        positions = np.array(self.positions)
        used = positions >= self.baseline_from
        if self.run:
            used[1:] &= positions[1:] - positions[:-1] > self.run
        return positions[used], np.array(self.excesses, dtype=np.float64)[used]
