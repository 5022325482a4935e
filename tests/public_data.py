"""Where the public data sets lie. They belong to others and are not part of the repository."""

import os
from pathlib import Path

FOLDER = Path(os.environ.get("TAILMON_DATA") or Path(__file__).parents[2] / "shared" / "data")
