"""Writes the dashboards' JSON."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana.source import overview, series

FOLDER = Path(__file__).parents[1] / "dashboards"
# The builders add these unasked. Grafana's schema refuses the keys, and the placement would
# hide the links and the annotations' switches in a menu.
_UNWANTED = ("auto", "auto_count", "auto_min", "footer", "inControlsMenu")


def _tidy(part: dict[str, object]) -> dict[str, object]:
    return {
        key: value
        for key, value in part.items()
        if (value if key == "placement" else key) not in _UNWANTED
    }


def files() -> dict[Path, str]:
    texts = {}
    for board in (overview.dashboard().build(), series.dashboard().build()):
        plain = json.loads(JSONEncoder().encode(board), object_hook=_tidy)
        for number, panel in enumerate(plain["panels"], 1):
            panel["id"] = number
        text = json.dumps(plain, indent=2, sort_keys=True, ensure_ascii=False)
        texts[FOLDER / f"{board.uid}.json"] = f"{text}\n"
    return texts


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8")
        print(path)
