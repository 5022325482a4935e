"""Times are seconds since 1970 UTC, as floats; NaN stands for an observation without one."""

import math
import numbers
import re
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# As seconds this is the year 5138, as milliseconds 1973: larger epochs are in a finer unit.
EPOCH_LIMIT = 1e11
_YEAR_ONE = -62135596800.0
_PACKED = re.compile(r"((?:19|20|21)\d{6})(\d{6})?", re.ASCII)


def epoch_seconds(epoch: float) -> float:
    """An epoch in seconds, ms, µs or ns, told apart by size. NaN if it fits none of them.

    >>> epoch_seconds(1578009600123)
    1578009600.123
    """
    for unit in (1.0, 1e3, 1e6, 1e9):
        if _YEAR_ONE * unit <= epoch < EPOCH_LIMIT * unit:
            return float(epoch) / unit
    return math.nan


def packed_date(text: str) -> float | None:
    """Text such as 20240131 or 20240131140509 is a date, not an epoch in 1970 or 2611.

    >>> packed_date("19700102"), packed_date("19701302"), packed_date("1578009600")
    (86400.0, None, None)
    """
    if not (found := _PACKED.fullmatch(text.strip())):
        return None
    try:
        return to_seconds(datetime.fromisoformat(f"{found[1]}T{found[2] or '00'}"))
    except ValueError:
        return None


def may_be_packed(low: Any, high: Any) -> Any:
    """Whether a number from `low` to `high` could have been such text. They may be arrays."""
    return ((high >= 19e6) & (low < 22e6)) | ((high >= 19e12) & (low < 22e12))


def to_seconds(time: object) -> float:
    """An epoch, ISO 8601 text, date, datetime or datetime64. A time with no zone is UTC."""
    if time is None:
        return math.nan
    if isinstance(time, np.datetime64):
        return float(to_seconds_array(np.array([time]))[0])
    if isinstance(time, numbers.Real) and not isinstance(time, bool):
        return epoch_seconds(float(time))
    if isinstance(time, str):
        if (packed := packed_date(time)) is not None:
            return packed
        try:
            time = datetime.fromisoformat(time.strip()) if "-" in time.strip()[1:] else float(time)
        except ValueError:
            raise ValueError(f"time must be ISO 8601 or an epoch; got {time!r}") from None
        return to_seconds(time)
    if isinstance(time, datetime):
        if time != time:  # pandas' NaT
            return math.nan
        return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    if isinstance(time, date):
        return datetime(time.year, time.month, time.day, tzinfo=UTC).timestamp()
    raise TypeError(f"time must be an epoch, ISO 8601 text or a datetime; got {time!r}")


def to_seconds_array(times: ArrayLike) -> NDArray[np.float64]:
    """`to_seconds` of each element."""
    given = np.asarray(times).ravel()
    if given.dtype.kind == "M":
        micros = given.astype("datetime64[us]").astype(np.int64)
        return np.where(np.isnat(given), np.nan, micros / 1e6)
    if given.dtype.kind not in "fiu":
        return np.array([to_seconds(time) for time in given.tolist()], dtype=np.float64)
    epochs = given.astype(np.float64, copy=False)
    if not ((epochs >= EPOCH_LIMIT) | (epochs < _YEAR_ONE)).any():
        return epochs
    seconds = np.full(len(epochs), np.nan)
    for unit in (1e9, 1e6, 1e3, 1.0):
        fits = (epochs >= _YEAR_ONE * unit) & (epochs < EPOCH_LIMIT * unit)
        seconds[fits] = epochs[fits] / unit
    return seconds


def iso(seconds: float | None) -> str | None:
    """ISO 8601 in UTC, to the microsecond; None for no time.

    >>> iso(561600000)
    '1987-10-19T00:00:00Z'
    """
    if seconds is None or not _YEAR_ONE <= seconds < 253402300800:
        return None
    return (_EPOCH + timedelta(seconds=seconds)).isoformat().replace("+00:00", "Z")
