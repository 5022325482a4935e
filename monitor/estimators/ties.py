"""Rounded data: spreading runs of equal values, and telling when too little is left to fit."""

import numpy as np
from numpy.typing import NDArray

# Differences of rounded prices are equal only up to floating-point error, so "equal" has slack.
TIE = 1e-9
_LARGEST = float(np.finfo(np.float64).max)
_GOLDEN = (5**0.5 - 1) / 2


def _run_starts(descending: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each value but the first: does it differ from the one above?"""
    above = descending[:-1]
    return descending[1:] < above - TIE * np.abs(above)


def spread_ties(descending: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """The top `count` values, each run of equal ones spread between the midpoints to its
    neighbours. Positive values stay positive.

    The values fall with their log-rank, as in a tail, and the gaps follow a fixed sequence that
    scatters as exponential ones do. Equal gaps would be too regular for the robust fit, which
    then overstates γ by up to 14%.

    Give more than `count` values if there are any, so that the last run is whole.

    >>> spread_ties(np.array([8.0, 6, 6, 4, 2]), 4).round(1).tolist()
    [8.0, 6.9, 6.3, 4.0]
    """
    if _run_starts(descending[: count + 1]).all():
        return descending[:count]
    first = np.concatenate(([0], np.flatnonzero(_run_starts(descending)) + 1))
    if len(first) == 1:
        return descending[:count]
    length = np.diff(first, append=len(descending))
    value = descending[first]
    half_gap = value[:-1] / 2 - value[1:] / 2
    up = np.concatenate((half_gap[:1], half_gap))
    down = np.concatenate((half_gap, half_gap[-1:]))
    # A gap far wider than the one on the other side is no rounding step: outliers lie past it.
    up = np.minimum(np.where(up / 3 > down, down, up), (_LARGEST - np.abs(value)) / 2)
    down = np.minimum(down, (_LARGEST - np.abs(value)) / 2 + np.maximum(value, 0))
    down = np.where(value > 0, np.minimum(down, value / 2), down)
    up[length == 1] = down[length == 1] = 0
    run = np.repeat(np.arange(len(first)), length)[:count]
    # A run of m values has m + 1 gaps, so run r begins at gap first[r] + r.
    gaps = -np.log(np.arange(1, first[run[-1]] + length[run[-1]] + run[-1] + 2) * _GOLDEN % 1)
    reach = np.concatenate(([0.0], np.cumsum(gaps)))
    begin = first[run] + run
    part = reach[np.arange(1, len(run) + 1) + run] - reach[begin]
    part /= reach[begin + length[run] + 1] - reach[begin]
    crowding = length[run] / (first[run] + 0.5)
    part = np.log1p(part * crowding) / np.log1p(crowding)
    spread: NDArray[np.float64] = value[run] + (up[run] * (1 - part) - down[run] * part)
    return spread


def degeneracy(top: NDArray[np.float64]) -> str | None:
    """Why these largest values, before any spreading, have no tail to fit; None if they have."""
    starts = _run_starts(top)
    distinct = 1 + int(np.count_nonzero(starts))
    if distinct == 1:
        return f"the largest {len(top)} values are all equal"
    if distinct < min(8, max(3, len(top) // 5), len(top)):
        return f"the largest {len(top)} values take only {distinct} distinct values"
    at_cap = 1 + int(starts.argmax())
    if at_cap >= max(5, len(top) // 50):
        return f"the tail is flat at a cap: the largest {at_cap} values are all equal"
    return None
