"""The daemon under load, on loopback: `python -m tests.benchmarks.load [PART ...]`. Linux only.

memory   the peak resident memory of 10,000 series with full default windows and times
latency  scrapes, and an outlier's way to /metrics, while 1000 series are pushed flat out
writes   the bytes written to store a push to 1, 10, 100 and 1000 of 1000 series
soak     resident memory, minute by minute, under the load of `latency`
"""

import argparse
import re
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import msgspec
import numpy as np

from tests.integration.daemons import Daemon

_FULL = 7000


def _proc(daemon, file, field):
    return int(re.search(rf"{field}:\s+(\d+)", Path(f"/proc/{daemon.pid}/{file}").read_text())[1])


def _megabytes(daemon, field="VmRSS"):
    return _proc(daemon, "status", field) * 1024 / 1e6


class Bodies:
    """Pushes of timed |t(3)| values, from text that is made once to leave the daemon a core."""

    def __init__(self, length):
        self._random = np.random.default_rng(length)
        values = np.abs(self._random.standard_t(3, (2_000_000 // length, length))).round(5)
        self._values = [msgspec.json.encode(row.tolist()) for row in values]
        self.length = length

    def make(self, numbers):
        times = msgspec.json.encode([int(time.time())] * self.length)
        picks = self._random.integers(len(self._values), size=len(numbers))
        return b"\n".join(
            b'{"series":"s%d","values":%s,"times":%s}' % (number, self._values[pick], times)
            for number, pick in zip(numbers, picks, strict=True)
        )


@contextmanager
def _filled(count, *more, rounds=1):
    flags = ("--max-series", count, *more)
    with (
        tempfile.TemporaryDirectory() as state,
        Daemon("run", "--state", state, *flags, stdout=subprocess.DEVNULL) as it,
    ):
        bodies = Bodies(_FULL)
        for first in [*range(0, count, 20)] * rounds:
            it.push(bodies.make(range(first, first + 20)))
        it.state = Path(state)
        yield it


@contextmanager
def _full_load(daemon):
    """Two clients, each with a body always under way: 20 values for each of 500 series."""
    bodies, done, pushed, errors = Bodies(20), threading.Event(), [], []

    def client(numbers):
        try:
            while not done.is_set():
                pushed.append(daemon.push(bodies.make(numbers))["accepted"])
        except Exception as error:
            errors.append(error)

    threads = [threading.Thread(target=client, args=(range(n, 1000, 2),)) for n in (0, 1)]
    began = time.monotonic()
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        done.set()
        for thread in threads:
            thread.join()
    assert not errors, errors
    print(f"load: {sum(pushed) / (time.monotonic() - began):,.0f} values a second")


def memory(options):
    with _filled(10_000) as daemon:
        bodies = Bodies(20)
        for _ in range(3):
            daemon.push(bodies.make(range(10_000)))
            daemon.get("/metrics")
        full = sum(each["n"] == 5000 for each in daemon.series().values())
        peak = _megabytes(daemon, "VmHWM")
        print(f"{full:,} full series: peak {peak:,.0f} MB resident")
        print(f"state file: {(daemon.state / 'state.db').stat().st_size / 1e6:,.0f} MB")
        daemon.kill()
        began = time.monotonic()
        with Daemon("run", "--state", daemon.state, patience=900):
            print(f"restart after kill -9: {time.monotonic() - began:.1f} s")
    return full == 10_000 and peak < 2500


def latency(options):
    scrapes, outliers = [], []
    with _filled(1000) as daemon, _full_load(daemon):
        for number in range(30):
            # After a long pause every series' sums are refilled; after a short one they slide.
            time.sleep(1 if number % 3 else 15)
            began = time.monotonic()
            daemon.push({"series": f"s{number}", "value": 1e9})
            pushed = time.monotonic()
            text = daemon.get("/metrics")
            scrapes.append(time.monotonic() - pushed)
            outliers.append(time.monotonic() - began)
            size = re.search(rf'influential_size{{series="s{number}"}} (\S+)', text)
            assert float(size[1]) == 1e9, size
    for what, seconds in (("scrape", scrapes), ("push of an outlier and scrape", outliers)):
        print(
            f"{what}: median {np.median(seconds):.2f} s, longest {max(seconds):.2f} s, "
            f"{sum(each < 1 for each in seconds)} of 30 under a second"
        )
    return max(outliers) < 1


def writes(options):
    written = {}
    with _filled(1000) as daemon:
        bodies = Bodies(20)
        time.sleep(15)
        for count in (0, 1, 10, 100, 1000):
            before = _proc(daemon, "io", "wchar")
            if count:
                daemon.push(bodies.make(range(count)))
            time.sleep(2.5)
            written[count] = _proc(daemon, "io", "wchar") - before
            print(f"{count} series changed: {written[count]:,} bytes written")
        size = (daemon.state / "state.db").stat().st_size
    print(f"state file: {size:,} bytes")
    return written[1] < size / 500


def soak(options):
    """Flat: within 2% over the second half.

    A young series still grows, up to a bound: its detector's memory, its events and its history
    on the page. So each starts with 35,000 values, and events are made frequent.
    """
    medians = []
    with _filled(1000, "--influential-p", 0.002, rounds=5) as daemon, _full_load(daemon):
        began = time.monotonic()
        for minute in range(1, options.minutes + 1):
            resident = []
            while time.monotonic() < began + 60 * minute:
                daemon.get("/metrics")
                resident.append(_megabytes(daemon))
                time.sleep(1)
            size = (daemon.state / "state.db").stat().st_size / 1e6
            medians.append(np.median(resident))
            print(f"minute {minute}: {medians[-1]:.0f} MB resident, {size:.0f} MB stored")
    return medians[-1] <= 1.02 * medians[len(medians) // 2]


def main():
    parts = {part.__name__: part for part in (memory, latency, writes, soak)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="all but soak, unless given")
    parser.add_argument("--minutes", type=int, default=15, help="the length of the soak")
    options = parser.parse_args()
    if unknown := set(options.parts) - parts.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    missed = []
    for name in options.parts or ("memory", "latency", "writes"):
        print(f"== {name}")
        if not parts[name](options):
            missed.append(name)
    if missed:
        sys.exit(f"missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
