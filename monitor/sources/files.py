"""A whole file, in time order.

It is parsed to the end before the first batch is given: only then is it known which way time
runs, and a refusal must not come after half of the results.
"""

import logging
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from monitor.sources.batch import Batch, Fields, InputError
from monitor.sources.containers import as_regular_file
from monitor.sources.formats import read
from monitor.sources.limits import MAX_NAME_LENGTH, series_name_problem, shown
from monitor.sources.spool import Spool
from monitor.sources.tables.columns import folded
from monitor.sources.tables.convert import Converter
from monitor.sources.tables.layout import Layout, Rows
from monitor.sources.tables.records import Legend, Records
from monitor.stream.times import iso

log = logging.getLogger(__name__)


def stem(path: str | Path) -> str:
    """The name of a file's series, where it names none.

    >>> stem("data/claims.csv.gz"), stem("-")
    ('claims', 'default')
    """
    file = Path(path)
    if file.suffix.lower() in (".gz", ".gzip", ".zip"):
        inner = Path(file.stem)
        file = inner if inner.suffix[1:].isalpha() else file
    name = file.stem.encode(errors="replace").decode().strip()[:MAX_NAME_LENGTH]
    return "default" if str(path) == "-" or series_name_problem(name) else name


class FileInput:
    """A parsed file. `position` and `share` cover the batch last given."""

    def __init__(self, name: str, layout: Layout, legend: Legend, spool: Spool, used: set[int]):
        self._name, self._legend, self._spool = name, legend, spool
        self.series = [legend.names[number] for number in sorted(used)]
        self.position: dict[str, Any] = {}
        self.share = 0.0
        order, said = spool.order, layout.describe()
        if order.newest_first.any():
            said.append("newest first, read in time order")
        else:
            said.append("read in file order")
        self.understood = f"{name}: {', '.join(said)}"
        doubts = [*order.doubts(legend.place), *_alike(self.series)]
        self.warnings = [f"{name}: {doubt}" for doubt in doubts]

    def batches(self, after: Mapping[str, Any] | None = None) -> Iterator[Batch]:
        """All the file, or what is new since the `position` of an earlier run."""
        done, since = self._resume(after) if after else (0, None)
        count, check, newest = 0, 0, -np.inf
        for records in self._spool.in_time_order():
            new = records[max(0, done - count) :]
            count, check = count + len(records), _checksum(records, check)
            newest = max(newest, np.fmax.reduce(records["time"], initial=-np.inf))
            if since is not None:
                new = new[(new["time"] > since) | (np.isnan(new["time"]) & (new["fault"] == 0))]
            # Half-way through several series, one time does not tell what was read.
            telling = count == self._spool.count or len(self.series) == 1
            time = max(newest, since or -np.inf) if telling else -np.inf
            if count >= done:
                self.position = {"count": count, "check": check}
                self.position["time"] = float(time) if np.isfinite(time) else None
            self.share = count / self._spool.count
            if len(new):
                yield self._legend.batch(new)

    def _resume(self, after: Mapping[str, Any]) -> tuple[int, float | None]:
        """How many records to pass over or, if the file has changed, up to what time."""
        self.position = dict(after)
        left, check = after["count"], 0
        for records in self._spool.in_time_order():
            check = _checksum(records[:left], check)
            if (left := left - len(records)) <= 0:
                break
        if left <= 0 and check == after["check"]:
            return after["count"], None
        what = "all of it" if after["time"] is None else f"what is later than {iso(after['time'])}"
        log.warning("%s has changed since it was last read: taking %s", self._name, what)
        return 0, after["time"]


def _alike(names: list[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(folded(name).rstrip("."), name)) != name:
            yield f"{shown(other)} and {shown(name)} are read as two series"
            return


def _checksum(records: Records, start: int) -> int:
    pairs = np.column_stack((records["value"], records["time"]))
    return zlib.crc32(np.where(np.isnan(pairs), np.inf, pairs).astype("<f8").tobytes(), start)


@contextmanager
def open_file(
    path: str | Path, fields: Fields, progress: Callable[[float], None] | None = None
) -> Iterator[FileInput]:
    """Parses the file, or stdin for "-". Raises InputError here or never."""
    name = "stdin" if str(path) == "-" else Path(path).name or str(path)
    with closing(Spool()) as spool:
        try:
            with ExitStack() as stack:
                regular = as_regular_file(path, stack)
                parsed = _parse(regular, name, stem(path), fields, spool, progress)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        except (EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError) as error:
            raise InputError(f"{name}: it cannot be unpacked: {error}") from None
        except MemoryError:
            raise InputError(f"{name}: there is not enough memory to unpack it") from None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror or error}") from None
        yield parsed


def _parse(
    path: Path,
    name: str,
    default_series: str,
    fields: Fields,
    spool: Spool,
    progress: Callable[[float], None] | None,
) -> FileInput:
    def ahead() -> Iterator[Rows]:
        with ExitStack() as again:
            yield from read(path, fields, again).rows

    with ExitStack() as stack:
        reading = read(path, fields, stack)
        legend = Legend(lambda line: f"{name}, {reading.unit} {line}")
        converter = Converter(reading.layout, fields, default_series)
        used: set[int] = set()
        fault = None
        for rows in reading.rows:
            records = converter.convert(rows, legend, ahead)
            if len(records):
                spool.add(records)
                good = records["fault"] == 0
                used.update(np.flatnonzero(np.bincount(records["series"][good])).tolist())
                fault = fault or (None if good[0] else legend.reject(records[0]))
                if progress:
                    progress(reading.share(int(records["line"][-1])))
    if not used:
        labels = ", ".join(value.label for value in reading.layout.values[:12])
        cause = f"; at {fault.place.removeprefix(f'{name}, ')}, {fault.detail}" if fault else ""
        raise InputError(f"there is no usable value in {labels}{cause}")
    return FileInput(name, reading.layout, legend, spool, used)
