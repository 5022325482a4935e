"""How soon a change is found, beside two rivals held to the same false-alarm rate."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor import TailMonitor
from tests import laws

BEFORE, AFTER, EVERY = 10_000, 8000, 100_000
_THRESHOLD = 0.05 ** (-1 / 3)
_STRIDE = 25


def changing(seed, law_before, law_after):
    rng = np.random.default_rng(seed)
    return np.concatenate([law_before(rng, BEFORE), law_after(rng, AFTER)])


def index_changes(alpha, runs):
    def after(rng, n):
        return laws.changed_tail(rng, n, alpha)

    return [changing(seed, laws.pareto, after) for seed in range(runs)]


def scale_changes(factor, runs):
    def after(rng, n):
        return factor * laws.student(rng, n)

    return [changing(seed, laws.student, after) for seed in range(runs)]


def events_after(values, kind):
    events = TailMonitor().extend(values)
    return [event for event in events if event.kind == kind and event.position >= BEFORE]


def delay(positions):
    return min((at - BEFORE + 1 for at in positions if at >= BEFORE), default=math.inf)


def our_delay(values, kind):
    return delay(event.position for event in events_after(values, kind))


def cusum_alarms(values, alpha, level):
    """Page's test of Pareto(3) against Pareto(alpha) above the true threshold."""
    where = np.flatnonzero(values > _THRESHOLD)
    ratios = math.log(alpha / 3) - (alpha - 3) * np.log(values[where] / _THRESHOLD)
    statistic, alarms = 0.0, []
    for position, ratio in zip(where.tolist(), ratios.tolist(), strict=True):
        statistic = max(statistic + ratio, 0.0)
        if statistic > level:
            alarms.append(position)
            statistic = 0.0
    return alarms


def hill_departures(values, window):
    """|log| of Hill on the top 5% over the true 1/3, at every 25th position."""
    k, rows = window // 20, sliding_window_view(np.log(values), window)[::_STRIDE]
    gammas = []
    for start in range(0, len(rows), 1000):
        top = np.partition(rows[start : start + 1000], -k - 1, axis=1)[:, -k - 1 :]
        gammas.append(top[:, 1:].mean(axis=1) - top[:, 0])
    return np.abs(np.log(3 * np.concatenate(gammas)))


def hill_alarms(departures, window, level):
    """After an alarm it waits until the window has turned over."""
    alarms = []
    for position in (np.flatnonzero(departures > level) * _STRIDE + window - 1).tolist():
        if not alarms or position >= alarms[-1] + window:
            alarms.append(position)
    return alarms


def level_for(alarms_at, wanted, high):
    """By bisection, the level at which a steady stream gives the wanted number of alarms."""
    low = 0.0
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if len(alarms_at(middle)) > wanted else (low, middle)
    return high


def tables(runs=1000):
    steady = laws.pareto(np.random.default_rng(10**6), 200 * EVERY)
    hill_levels = {}
    for window in (2000, 5000):
        path = hill_departures(steady, window)
        hill_levels[window] = level_for(lambda h, p=path, w=window: hill_alarms(p, w, h), 200, 1)
    rows = []
    for alpha in (1.5, 2, 6):
        streams = index_changes(alpha, runs)
        level = level_for(lambda h, a=alpha: cusum_alarms(steady, a, h), 200, 12)
        delays = [
            [our_delay(values, "index_shift") for values in streams],
            [delay(cusum_alarms(values, alpha, level)) for values in streams],
            *(
                [delay(hill_alarms(hill_departures(values, w), w, h)) for values in streams]
                for w, h in hill_levels.items()
            ),
        ]
        ours, oracle, *hills = np.median(delays, axis=1).tolist()
        rows.append([f"3 to {alpha}", ours, oracle, ours / oracle, *hills])
    header = ["α", "`index_shift`", "CUSUM that knows both laws", "ratio"]
    yield (
        f"Median delay in observations, over {runs} runs",
        [*header, *(f"rolling Hill, window {window}" for window in hill_levels)],
        rows,
    )
    rows = []
    for factor in (2, 1.3, 0.5):
        streams = scale_changes(factor, runs)
        found = [events_after(values, "scale_shift") for values in streams]
        mistaken = np.mean([our_delay(values, "index_shift") <= 6000 for values in streams])
        rows.append(
            [
                str(factor),
                round(np.median([delay(e.position for e in events) for events in found])),
                float(np.median([events[0].factor for events in found if events])),
                float(np.mean([len(events) for events in found])),
                f"{mistaken:.1%}",
            ]
        )
    header = ["scale times", "median delay", "median factor reported", "alerts a change"]
    yield f"A change of scale on t(3), over {runs} runs", [*header, "also `index_shift`"], rows
