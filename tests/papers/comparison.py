"""One printed figure beside ours, and the Monte Carlo errors of both."""

import math
from dataclasses import dataclass

import numpy as np

# Among some 500 figures, one that differs by this many standard errors is no accident.
TOLERANCE = 4.0


@dataclass(frozen=True)
class Figure:
    """`error` is our standard error, `slack` the paper's own with its rounding.

    `why` accounts for a known disagreement; it begins with "Open:" where nothing does.
    """

    label: str
    printed: float
    ours: float
    error: float = 0.0
    slack: float = 0.0
    why: str = ""

    @property
    def agrees(self):
        return abs(self.ours - self.printed) <= TOLERANCE * math.hypot(self.error, self.slack)


@dataclass(frozen=True)
class Claim:
    """Something that a paper says in words or shows in a plot, and what we find."""

    label: str
    agrees: bool
    found: str
    why: str = ""


def unexplained(results):
    return [result for result in results if not (result.agrees or result.why)]


def mean_figure(label, printed, draws, their_draws, why=""):
    spread = float(np.std(draws))
    errors = spread / math.sqrt(len(draws)), spread / math.sqrt(their_draws)
    return Figure(label, printed, float(np.mean(draws)), *errors, why)


def accuracy(label, printed, relative_errors, their_draws, why=""):
    """The relative root mean squared error and the relative bias, in percent."""
    errors = 100 * relative_errors[np.isfinite(relative_errors)]
    root = math.sqrt(np.mean(errors**2))
    return [
        # These terms have the root as their mean and, by the delta method, its variance.
        mean_figure(f"{label} RRMSE", printed[0], (errors**2 / root + root) / 2, their_draws, why),
        mean_figure(f"{label} RB", printed[1], errors, their_draws, why),
    ]


def spacings(samples, k):
    """The scaled log-spacings of each row's largest k + 1 values."""
    top = np.sort(np.partition(samples, -k - 1)[:, -k - 1 :])[:, ::-1]
    return -np.diff(np.log(top)) * np.arange(1, k + 1)


def in_blocks(draws, block, simulate):
    """`simulate(count)` gives an array with a row a draw; this keeps the memory small."""
    return np.concatenate([simulate(min(block, draws - i)) for i in range(0, draws, block)])


def median_and_error(draws):
    """A missing estimate is left out. The error comes from the order statistics about it."""
    known = draws[np.isfinite(draws)]
    reach = min(1 / math.sqrt(len(known)), 0.5)
    low, median, high = np.quantile(known, [0.5 - reach, 0.5, 0.5 + reach])
    return float(median), float(high - low) / 4
