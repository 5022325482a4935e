"""What every source hands to the daemon."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


class InputError(Exception):
    """The input as a whole cannot be used. The message names the cause and what settles it."""


@dataclass(frozen=True, slots=True)
class Fields:
    """Where values, times and series names stand: a name, a number from 1 or a dotted path."""

    column: str | None = None
    time_column: str | None = None
    series_column: str | None = None


@dataclass(frozen=True, slots=True)
class Run:
    """Finite values of one series in order, with their times in seconds (NaN: none)."""

    series: str
    values: NDArray[np.float64]
    times: NDArray[np.float64] | None = None


@dataclass(frozen=True, slots=True)
class Reject:
    """Something skipped. `reason` is a metric label from a small fixed set, never user text."""

    reason: str
    place: str
    detail: str
    count: int = 1


@dataclass(slots=True)
class Batch:
    """A stretch of input: at most one run a series, and what was skipped."""

    runs: list[Run] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
