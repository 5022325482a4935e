"""One series: takes observations, and lets each part see them in the right order.

Each observation is judged by the fit from before it, then shown to the detectors, and enters the
window whatever the verdict. Between refits every limit is a constant, so `extend` finds the few
observations that matter with numpy, and `update` passes over the rest with one comparison. Both
then run the same code on them.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from math import inf, nan

import numpy as np
from numpy.typing import NDArray

from monitor.estimators.diagnose import doubts
from monitor.stream.clock import Clock
from monitor.stream.events import Event
from monitor.stream.findings import Finding
from monitor.stream.forecasts import Backtest, Judge
from monitor.stream.history import Floats, History
from monitor.stream.ledger import Ledger
from monitor.stream.limits import Limits
from monitor.stream.model import Model
from monitor.stream.options import Options
from monitor.stream.refit import Fitter
from monitor.stream.regime import REFERENCE, Regime
from monitor.stream.sizes import Volatility, least_value, size_of, sizes_between
from monitor.stream.snapshot import Snapshot
from monitor.stream.stretches import Forecasts, Recent
from monitor.stream.summary import summarise
from monitor.stream.sums import RunningSums

Timer = Callable[[], AbstractContextManager[object]]

_WORTH_VECTORISING = 32
_DIAGNOSED = 5000


class Engine:
    """Deterministic to the last bit for any batching. Not thread-safe."""

    def __init__(
        self, series: str, options: Options, timer: Timer = nullcontext, start: int = 0
    ) -> None:
        self.series, self.options, self.timer = series, options, timer
        self.seen = start
        self.first = start + (options.transform != "none")
        """The first position that has a size."""
        self.rejected = self.late = 0
        self.time = -inf
        plain = (options.transform, options.tail, options.devolatilize) == ("none", "upper", False)
        self.column = "values" if plain else "fitted"
        self.history = History(max(options.window, REFERENCE) + 1, start)
        for name in ("values", self.column, *(("stamps",) if options.max_age else ())):
            self.history.add_column(name)
        self.clock = Clock(options.max_age) if options.max_age else None
        self.volatility = Volatility() if options.devolatilize else None
        self.sums = RunningSums(self.history, self.column)
        self.fitter = Fitter(due=self.first)
        self.stale_after = inf
        """When the clock passes this, half of the last fit's window has aged out."""
        self.judge = Judge([Backtest.of(level, options) for level in options.levels])
        self.regime = Regime(self.column, self.first)
        self.limits = Limits()
        self.ledger = Ledger()
        self.warnings: dict[str, str] = {}
        self.diagnose_at = 0
        self._plain, self._least = plain, least_value(options)
        self._moving_limits = options.devolatilize and bool(options.max_quantile)
        self._cached: Snapshot | None = None
        self.rearm()

    def rearm(self) -> None:
        """Work out the size and the position up to which an observation needs no attention."""
        model, self._duty, self._gate = self.fitter.model, self.fitter.due, inf
        if model:
            self._duty = min(self._duty, self.regime.next_duty)
            self._gate = min(model.quantiles[0], model.influential, self.regime.threshold)
            if self._moving_limits:
                self._duty = 0
        columns = self.history.cells
        self._values = columns["values"]
        self._bare_until = min(self._duty, self.history.limit) if len(columns) == 1 else 0

    def update(self, value: float, time: float = nan) -> list[Event]:
        """O(1), but for the refit that every `refit_every`th call pays for."""
        position = self.seen
        if position < self._bare_until and time != time and -inf < value <= self._gate < inf:
            self._values[position - self.history.base] = value
            self.seen = position + 1
            return []
        if not self._least < value < inf:
            self.rejected += 1
            return []
        history = self.history
        if position == history.limit:
            history.make_room(position, 1)
            self.rearm()
        cells, index = history.cells, position - history.base
        cells["values"][index] = value
        self.seen = position + 1
        if time == time:
            if "times" not in cells:
                history.add_column("times")
                self.rearm()
            cells["times"][index] = time
            if time < self.time:
                self.late += 1
            self.time = time
        elif "times" in cells:
            cells["times"][index] = nan
        if self.clock is not None:
            self.clock.stamp(time, position, history)
            if self.clock.now > self.stale_after:
                self._duty = self.fitter.due = position
        if not self._plain:
            if position < self.first:
                return []
            value = size_of(value, cells["values"][index - 1], self.options)
            if self.volatility is not None:
                value = self.volatility.standardise([value])[0][0]
            cells["fitted"][index] = value
        if value <= self._gate and position < self._duty:
            return []
        found: list[Finding] = []
        if model := self.fitter.model:
            if value > model.influential and self.judge.admit(position, self.options.influential_p):
                found.append(self._influential(position, model))
            if value > model.quantiles[0]:
                self.judge.breach(bisect_left(model.quantiles, value), position, found)
        if position >= self._duty:
            return self._conclude(position, (self.sigma,) if self._moving_limits else (), found)
        if model and value > self.regime.threshold:
            # An exceedance only puts the deadline off, so `_duty` may stay as it is.
            if self.regime.exceeded([position], [value], history, found) is not None:
                self.rearm()
        return self._events(found) if found else []

    def extend(
        self, values: Floats, times: Floats | None = None, trace: list[Forecasts] | None = None
    ) -> list[Event]:
        """The same as `update` for each, a block at a time. Forecasts are appended to `trace`."""
        if len(values) < _WORTH_VECTORISING:
            return self._one_by_one(values, times, trace)
        if not (self._least < values.min() and values.max() < inf):
            accepted = (values > self._least) & (values < inf)
            self.rejected += len(values) - int(np.count_nonzero(accepted))
            values, times = values[accepted], None if times is None else times[accepted]
        events: list[Event] = []
        done = 0
        while done < len(values):
            stop = done + min(self.fitter.due + 1 - self.seen, self.history.spare)
            block_times = None if times is None else times[done:stop]
            done += self._take_block(values[done:stop], block_times, trace, events)
        return events

    def snapshot(self) -> Snapshot:
        cached = self._cached
        if cached is None or (cached.seen, cached.rejected) != (self.seen, self.rejected):
            cached = self._cached = summarise(self)
        return cached

    def recent(self, count: int | None = None) -> Recent:
        """Copies of the window, or of its newest `count` observations."""
        start = self.window_start if count is None else max(self.window_start, self.seen - count)
        fitted = self.history.view(self.column, start, self.seen).copy()
        return Recent(*self._stretch(start), fitted)

    @property
    def sigma(self) -> float:
        return self.volatility.sigma if self.volatility else 1.0

    @property
    def window_start(self) -> int:
        start = min(max(self.first, self.seen - self.options.window), self.seen)
        return self.clock.oldest(start, self.seen, self.history) if self.clock else start

    def _one_by_one(
        self, values: Floats, times: Floats | None, trace: list[Forecasts] | None
    ) -> list[Event]:
        events = []
        moments = [nan] * len(values) if times is None else times.tolist()
        for value, time in zip(values.tolist(), moments, strict=True):
            if trace is None:
                events += self.update(value, time)
                continue
            start, model, sigma = self.seen, self.fitter.model, self.sigma
            events += self.update(value, time)
            if model and self.seen > start:
                trace.append(self._forecasts(start, model, np.array([sigma])))
        return events

    def _take_block(
        self,
        values: Floats,
        times: Floats | None,
        trace: list[Forecasts] | None,
        events: list[Event],
    ) -> int:
        """Take values that reach at most to the next refit; returns how many were taken."""
        start, history, stamps = self.seen, self.history, None
        if times is None and (self.clock or "times" in history.columns):
            times = np.full(len(values), nan)
        if self.clock and times is not None:
            stamps = self.clock.ordinary_stamps(times)
        if start < self.first or (self.clock and stamps is None):
            events += self._one_by_one(values, times, trace)
            return len(values)
        if self.clock and times is not None and stamps is not None:
            if stamps[-1] > self.stale_after:
                count = int(stamps.searchsorted(self.stale_after, "right")) + 1
                values, times, stamps = values[:count], times[:count], stamps[:count]
                self.fitter.due = start + count - 1
            self.clock.accept(times, stamps)
        history.make_room(start, len(values))
        end = self.seen = start + len(values)
        fitted = history.view("values", start, end)
        fitted[:] = values
        if times is not None:
            self._store_times(start, times, stamps)
        sigmas: list[float] = []
        if not self._plain:
            fitted = self._sizes(start, end)
            if self.volatility:
                standardised, sigmas = self.volatility.standardise(fitted.tolist())
                fitted = np.array(standardised)
            history.view("fitted", start, end)[:] = fitted
        found: list[Finding] = []
        if model := self.fitter.model:
            self._judge_block(fitted, start, model, found)
            if trace is not None:
                before = np.array(sigmas[:-1]) if sigmas else np.ones(len(values))
                trace.append(self._forecasts(start, model, before))
        events += self._conclude(start, sigmas[1:] if self._moving_limits else (), found)
        return len(values)

    def _store_times(self, start: int, times: Floats, stamps: Floats | None) -> None:
        known = times[times == times] if math.isnan(times.min()) else times
        if len(known):
            if "times" not in self.history.columns:
                self.history.add_column("times")
            self.late += int(np.count_nonzero(known[1:] < known[:-1])) + bool(known[0] < self.time)
            self.time = float(known[-1])
        if "times" in self.history.columns:
            self.history.view("times", start, self.seen)[:] = times
        if stamps is not None:
            self.history.view("stamps", start, self.seen)[:] = stamps

    def _judge_block(self, fitted: Floats, start: int, model: Model, found: list[Finding]) -> None:
        where = (fitted > min(model.quantiles[0], model.influential)).nonzero()[0]
        if not len(where):
            return
        positions, large = where + start, fitted[where]
        for position in positions[large > model.influential].tolist():
            if self.judge.admit(position, self.options.influential_p):
                found.append(self._influential(position, model))
        for level, limit in enumerate(model.quantiles):
            if breached := positions[large > limit].tolist():
                self.judge.breaches(level, breached, found)

    def _influential(self, position: int, model: Model) -> Finding:
        at = self.history.at
        value, fitted = at("values", position), at(self.column, position)
        before = at("values", position - 1) if self.options.transform != "none" else nan
        size = size_of(value, before, self.options)
        figures = {
            "value": value,
            "size": size,
            "tail_probability": model.tail.probability(fitted + model.shift),
            "influence": model.influence(fitted),
            "limit": model.influential * (size / fitted if fitted else 1.0),
        }
        return Finding(position, "influential", figures)

    def _conclude(
        self, start: int, sigmas: list[float] | tuple[float, ...], found: list[Finding]
    ) -> list[Event]:
        """Detect, refit and check limits for the judged positions from `start` on."""
        refit = self.seen > self.fitter.due
        if model := self.fitter.model:
            self.regime.feed(start, self.seen, self.history, self.options, found)
            if sigmas:
                for position, sigma in zip(range(start, self.seen - refit), sigmas, strict=False):
                    self.limits.check_quantiles(model, sigma, self.options, position, found)
        if refit:
            self._refit(found)
        self.rearm()
        return self._events(found) if found else []

    def _events(self, found: list[Finding]) -> list[Event]:
        found.sort(key=lambda finding: finding.position)
        return [self.ledger.enter(finding, self.series, self.history) for finding in found]

    def _refit(self, found: list[Finding]) -> None:
        start, end, options, fitter = self.window_start, self.seen, self.options, self.fitter
        self.judge.count_forecasts(end, fitter.model)
        window = self.history.view(self.column, start, end)
        full = start > self.first or len(window) == options.window
        with self.timer():
            fitter.refit(window, end, end - self.first, full, options)
        if self.clock:
            middle = self.history.at("stamps", min((start + end) // 2, end - 1))
            self.stale_after = middle + self.clock.max_age if middle == middle else inf
        if not (model := fitter.model):
            self.regime.pause(0, since=fitter.usable_from)
            self.warnings, self.diagnose_at = {}, 0
            return
        self.limits.check_gamma(model, self.regime.index.inflation, options, end - 1, found)
        self.limits.check_quantiles(model, self.sigma, options, end - 1, found)
        if end >= self.diagnose_at or len(window) == end - self.first == options.window:
            start = max(start, end - _DIAGNOSED)
            sizes = self.history.view(self.column, start, end) + model.shift
            self.warnings = doubts(self.history.view("values", start, end), sizes)
            self.diagnose_at = end + (len(window) if full else min(len(window) // 4, 20_000))

    def _sizes(self, start: int, end: int) -> Floats:
        before = self.options.transform != "none" and start < end
        return sizes_between(self.history.view("values", start - before, end), self.options)

    def _stretch(self, start: int) -> tuple[NDArray[np.int64], Floats, Floats, Floats]:
        history, end = self.history, self.seen
        timed = "times" in history.columns
        return (
            np.arange(start, end),
            history.view("times", start, end).copy() if timed else np.full(end - start, nan),
            history.view("values", start, end).copy(),
            self._sizes(start, end).copy(),
        )

    def _forecasts(self, start: int, model: Model, sigmas: Floats) -> Forecasts:
        levels = zip(self.options.levels, model.quantiles, strict=True)
        return Forecasts(*self._stretch(start), {level: sigmas * size for level, size in levels})
