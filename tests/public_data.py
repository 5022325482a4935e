"""Where the public data sets lie. They belong to others and are not part of the repository."""

import os
from pathlib import Path

import numpy as np

FOLDER = Path(os.environ.get("TAILMON_DATA") or Path(__file__).parents[2] / "shared" / "data")


def column(name, index=1, dtype=float):
    """One column of a public file, read without the product's own readers."""
    return np.loadtxt(FOLDER / name, delimiter=",", skiprows=1, usecols=index, dtype=dtype)
