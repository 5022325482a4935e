"""The engine beside its peers, on the same data in the same run: python -m tests.benchmarks.speed

Every contestant starts with a full window. The rounds are interleaved, and the best counts.
"""

import sys
import time

import libspot
import numpy as np
from heavytails.streaming import WindowedTailIndex
from river.stats import RollingQuantile

from monitor import TailMonitor
from tests.tables import print_table

WINDOW, COUNT, BATCH, ROUNDS = 10_000, 1_000_000, 5000, 5


def sizes(count):
    return np.abs(np.random.default_rng(0).standard_t(3, count))


def seconds_each(step, items):
    start = time.process_time()
    for item in items:
        step(item)
    return time.process_time() - start


def batches(values):
    return np.split(values, range(BATCH, len(values), BATCH))


def warmed(past, **options):
    monitor = TailMonitor(window=len(past), **options)
    monitor.extend(past)
    return monitor


def extend(past, values):
    return seconds_each(warmed(past).extend, batches(values))


def extend_and_read(past, values):
    monitor = warmed(past)
    return seconds_each(lambda batch: (monitor.extend(batch), monitor.snapshot()), batches(values))


def extend_devolatilized(past, values):
    return seconds_each(warmed(past, devolatilize=True).extend, batches(values))


def update(past, values):
    return seconds_each(warmed(past).update, values.tolist())


def update_and_read(past, values):
    monitor, few = warmed(past), values[: len(values) // 100].tolist()
    return 100 * seconds_each(lambda value: (monitor.update(value), monitor.snapshot()), few)


def spot(past, values):
    peer = libspot.Spot(q=1e-4, level=0.98, max_excess=500)
    peer.fit(past)
    return seconds_each(peer.step, values.tolist())


def heavytails(past, values):
    peer = WindowedTailIndex(len(past), len(past) // 20)
    peer.extend(past.tolist())
    return seconds_each(peer.update, values.tolist())


def river(past, values):
    peer = RollingQuantile(0.99, len(past))
    seconds_each(peer.update, past.tolist())
    return seconds_each(peer.update, values.tolist())


def best_seconds(runs):
    rounds = [[run(*data) for run, *data in runs.values()] for _ in range(ROUNDS)]
    return dict(zip(runs, np.min(rounds, axis=0).tolist(), strict=True))


def peers():
    data = np.split(sizes(WINDOW + COUNT), [WINDOW])
    contestants = {
        "`extend`": extend,
        "`extend`, a snapshot after each batch": extend_and_read,
        "`extend` with `devolatilize`": extend_devolatilized,
        "`update`": update,
        "`update`, a snapshot after each value": update_and_read,
        "libspot": spot,
        "heavytails": heavytails,
        "river": river,
    }
    took = best_seconds({name: (run, *data) for name, run in contestants.items()})
    ratio = {name: took["libspot"] / seconds for name, seconds in took.items()}
    rows = [[name, COUNT / 1e6 / took[name], ratio[name]] for name in took]
    print_table("Peers", ["", "million values a second", "times libspot"], rows)
    return ratio["`extend`"] >= 3 and ratio["`update`"] >= 1


def costs(title, streams):
    """Prints and returns, for each stream, the cost of `extend` and of `update`."""
    took = best_seconds(
        {(name, run): (run, *data) for name, data in streams.items() for run in (extend, update)}
    )
    cost = {name: [took[name, run] * 1e9 / COUNT for run in (extend, update)] for name in streams}
    rows = [[name, *map(round, pair)] for name, pair in cost.items()]
    print_table(f"Nanoseconds an observation, by {title}", [title, "`extend`", "`update`"], rows)
    return np.array(list(cost.values()))


def windows():
    widths = [10**power for power in range(2, 7)]
    cost = costs("window", {width: np.split(sizes(width + COUNT), [width]) for width in widths})
    return (cost[1:] <= 1.5 * cost[:-1]).all()


def orders():
    values = sizes(WINDOW + COUNT)
    streams = {
        "random": values,
        "sorted, rising": np.sort(values),
        "sorted, falling": np.sort(values)[::-1].copy(),
        "a rising line": np.arange(1.0, len(values) + 1),
        "a falling line": np.arange(len(values), 0.0, -1),
        "rounded to 0.1": np.round(values, 1),
    }
    cost = costs("input", {name: np.split(stream, [WINDOW]) for name, stream in streams.items()})
    return (cost <= 10 * cost[0]).all()


if __name__ == "__main__":
    missed = [part.__name__ for part in (peers, windows, orders) if not part()]
    sys.exit(f"\ntargets missed: {', '.join(missed)}" if missed else 0)
