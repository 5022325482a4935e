"""Quantiles, tail probabilities and shortfall from the robust fit, in the integrated form.

γ is the slope of the Pareto QQ plot at its far end, and Weissman's line with that slope from the
threshold u is far too low wherever the plot bends. So the fitted mean spacing is integrated over
log-rank instead. With v = p/share:  log q = log u + γ·[Ei(β1) − Ei(β1·v)].
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expi

_nodes, _weights = np.polynomial.legendre.leggauss(24)
# Gauss–Legendre on (0, 1) after w = s⁴, which smooths the integrand at 0.
_NODES = ((_nodes + 1) / 2) ** 4
_WEIGHTS = 2 * _weights * ((_nodes + 1) / 2) ** 3
_LOG_LARGEST = 709.0
_SMALL = 1e-3


def _bend(x: float) -> float:
    """The integral of (e^t − 1)/t from 0 to x: Ei without its logarithm."""
    if abs(x) < _SMALL:
        return x * (1 + x * (1 / 4 + x / 18))
    return float(expi(x)) - np.euler_gamma - math.log(abs(x))


def _bends(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """`_bend` of each."""
    bends = x * (1 + x * (1 / 4 + x / 18))
    large = x[where := np.abs(x) >= _SMALL]
    bends[where] = expi(large) - np.euler_gamma - np.log(np.abs(large))
    return bends


@dataclass(frozen=True, slots=True)
class TailModel:
    """The tail above `threshold`, which holds `share` = (k+1)/(n+1) of the law. `slope` is β1.

    >>> round(TailModel(threshold=2.0, gamma=0.5, slope=0.0, share=0.1).quantile(0.001), 9)
    20.0
    """

    threshold: float
    gamma: float
    slope: float
    share: float

    def quantile(self, p: float) -> float:
        """The size exceeded with probability p ≤ share; infinite if no float holds it."""
        v = p / self.share
        rise = self.gamma * (_bend(self.slope) - _bend(self.slope * v) - math.log(v))
        log_quantile = math.log(self.threshold) + rise
        return math.exp(log_quantile) if log_quantile < _LOG_LARGEST else math.inf

    def probability(self, x: float) -> float:
        """The probability of exceeding x ≥ threshold: the inverse of `quantile`."""
        if x <= self.threshold:
            return self.share
        target = _bend(self.slope) - (math.log(x) - math.log(self.threshold)) / self.gamma
        log_v = min(target, 0.0)
        for _ in range(100):
            bent = self.slope * math.exp(log_v)
            step = (target - log_v - _bend(bent)) * math.exp(-bent)
            log_v = min(log_v + step, 0.0)
            if not abs(step) > 1e-9:
                break
        return self.share * math.exp(log_v)

    def shortfall(self, p: float) -> float | None:
        """The mean size beyond `quantile(p)`; None for γ ≥ 1, where there is no mean."""
        if self.gamma >= 1:
            return None
        x = self.slope * p / self.share
        bends = _bends(x * _NODES)
        correction = float(_WEIGHTS.dot(_NODES**-self.gamma * np.expm1(-self.gamma * bends)))
        factor = math.exp(self.gamma * _bend(x)) * (1 / (1 - self.gamma) + correction)
        shortfall = self.quantile(p) * factor
        return shortfall if math.isfinite(shortfall) else None


def hill_influence(x: float, threshold: float, gamma: float, n: int, k: int) -> float:
    """(n/k)(log(x/u) − γ) above u and 0 below. Give the robust γ, so outliers cannot hide."""
    if x <= threshold:
        return 0.0
    return n / k * (math.log(x) - math.log(threshold) - gamma)
