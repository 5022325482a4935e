"""Has the tail moved up or down? Two Bernoulli CUSUMs on exceeding a threshold."""

import math

import msgspec
import numpy as np

from monitor.stream.history import Floats

# The odds of exceeding, over those of the reference, that the two CUSUMs are tuned to.
_UP = 2.4
_DOWN = 0.4
_NOISE = 6.0
_RUN_LENGTH = 1.0


class ScaleTest(msgspec.Struct):
    """Both statistics are as they stood after position `last`; between exceedances they move in
    a straight line, so only exceedances cost work."""

    up: float = 0.0
    down: float = 0.0
    up_start: int = 0
    down_start: int = 0
    last: int = 0
    up_drift: float = 0.0
    down_drift: float = 0.0
    up_alarm: float = math.inf
    down_alarm: float = math.inf
    deadline: int = 0
    """With no exceedance up to and at this position, `down` reaches its alarm level there."""

    def restart(self, position: int) -> None:
        self.up = self.down = 0.0
        self.last, self.up_start, self.down_start = position, position + 1, position + 1

    def tune(self, position: int, rate: float, count: int, inflation: float, every: int) -> None:
        """From after `position` on, expect exceedances at `rate`, as seen in `count` of them."""
        self.up, self.down = self.at(position)
        self.last = position
        self.up_drift = math.log1p(rate * (_UP - 1))
        self.down_drift = -math.log1p(rate * (_DOWN - 1))
        # A CUSUM runs for about e^h/(KL·overshoot) steps, and each side gets half of the alarms.
        # A threshold taken from few exceedances is itself noisy, which the last factor pays for.
        widen = inflation * (1 + _NOISE / count)
        up_divergence = self.up_drift - rate * math.log(_UP)
        down_divergence = -self.down_drift - rate * math.log(_DOWN)
        self.up_alarm = widen * math.log1p(2 * every * _RUN_LENGTH * 0.56 * up_divergence)
        self.down_alarm = widen * math.log1p(2 * every * _RUN_LENGTH * down_divergence)
        self._set_deadline()

    def at(self, position: int) -> tuple[float, float]:
        quiet = position - self.last
        return max(self.up - quiet * self.up_drift, 0.0), self.down + quiet * self.down_drift

    def exceeded(self, position: int) -> bool:
        """Take an exceedance; True if the tail has moved up."""
        gap = position - self.last
        self.last = position
        up = self.up - (gap - 1) * self.up_drift
        if up <= 0:
            up, self.up_start = 0.0, position
        self.up = up = up + _UP_JUMP - self.up_drift
        down = self.down + gap * self.down_drift + _DOWN_JUMP
        if down <= 0:
            down, self.down_start = 0.0, position + 1
        self.down = down
        self.deadline = position + 1 + int((self.down_alarm - down) / self.down_drift)
        return up >= self.up_alarm

    def _set_deadline(self) -> None:
        self.deadline = self.last + 1 + max(int((self.down_alarm - self.down) / self.down_drift), 0)


_UP_JUMP = math.log(_UP)
_DOWN_JUMP = math.log(_DOWN)


def scale_factor(before: Floats, after: Floats, threshold: float) -> float | None:
    """The median ratio of matching upper quantiles; None where these are not above zero."""
    count = max(min(int(np.count_nonzero(after > threshold)), len(after) // 3), len(after) // 10, 1)
    new = np.sort(after)[::-1][:count]
    ranks = np.arange(1, count + 1) * len(before) // (len(after) + 1)
    old = np.sort(before)[::-1][ranks]
    if not (positive := (new > 0) & (old > 0)).any():
        return None
    return math.exp(min(float(np.median(np.log(new[positive]) - np.log(old[positive]))), 709.0))
