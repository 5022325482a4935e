"""Coverage-guided fuzzing of the readers and the decoder. Needs `pip install atheris`.

`python -m tests.sources.fuzz [SECONDS]` prints each kind of crash once, and exits 1 if there is any.
"""

import os
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

FLAGS = [{}] * 6 + [{"column": column} for column in ("2", "*", "loss", "data.loss", "1,2")]
FLAGS += [{"time_column": "1"}, {"series_column": "1"}, {"decimal": "comma"}, {"date_order": "dmy"}]
FLAGS += [{"column": "x", "time_column": "date", "series_column": "none"}, {"sheet": "data"}]


def main(seconds):
    import logging

    import atheris

    with atheris.instrument_imports(include=["monitor.sources"]):
        from tests.sources.test_properties import SEEDS, check_any_bytes

    crashes, runs, started = set(), 0, time.process_time()
    warnings.simplefilter("error", RuntimeWarning)
    logging.disable()

    def run(data):
        nonlocal runs
        runs += 1
        flags = FLAGS[data[0] % len(FLAGS)] if data else {}
        try:
            check_any_bytes(data[1:], **flags)
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            if (kind := (type(error), frame.filename, frame.lineno)) not in crashes:
                crashes.add(kind)
                print(f"{data[1:]!r} {flags}\n{traceback.format_exc(-3)}", flush=True)
        if time.process_time() - started > seconds:
            print(f"{runs:,} inputs in {seconds} s of CPU: {len(crashes)} crashes", flush=True)
            corpus.cleanup()
            os._exit(bool(crashes))

    corpus = tempfile.TemporaryDirectory()
    for number, seed in enumerate(SEEDS):
        Path(corpus.name, str(number)).write_bytes(b"\0" + seed)
    atheris.Setup([sys.argv[0], corpus.name, "-verbosity=0", "-timeout=120"], run)
    atheris.Fuzz()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 600)
