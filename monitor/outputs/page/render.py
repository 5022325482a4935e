"""The changing parts of the page, as HTML. Each function runs on a worker thread."""

import time
from collections import Counter
from urllib.parse import quote

import jinja2
import numpy as np

from monitor.outputs.page import words
from monitor.outputs.page.diagnostics import Diagnostics
from monitor.outputs.page.timelines import estimates_chart, values_chart
from monitor.outputs.view import SeriesState, View
from monitor.stream.snapshot import Snapshot

_EVENTS_DRAWN = 1000
_EVENTS_LISTED = 30
_LATEST_LISTED = 5
_SHOWN_SECONDS = 30

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals["words"] = words
_templates.filters |= {
    "number": words.number,
    "count": "{:,}".format,
    "link": lambda series: f"#{quote(series, safe='')}",
}


def _alerts(state: SeriesState) -> list[str]:
    """The kinds in force, the gravest first, and those that passed too quickly to be seen."""
    now = time.time()
    fresh = [kind for kind, at in state.alert_times.items() if abs(now - at) < _SHOWN_SECONDS]
    shown = [kind for kind in fresh if not kind.endswith("_limit")]
    return [kind for kind in words.KINDS if state.snapshot.active.get(kind) or kind in shown]


def _rank(order: str, snapshot: Snapshot, alerts: list[str]) -> tuple[float, ...]:
    if order == "gamma":
        return (-snapshot.gamma.get("robust_glm", -np.inf),)
    if order == "alerts":
        # An influential point alone moves no series up, or a long list would never stand still.
        return alerts in ([], ["influential"]), snapshot.status != "degenerate"
    return ()


def overview(view: View, search: str, order: str, limit: int) -> bytes:
    """The daemon's state, the series whose names hold `search`, and the latest events."""
    held = [(state.snapshot, _alerts(state)) for state in view.series()]
    search = search.strip().casefold()
    found = [row for row in held if search in row[0].series.casefold()]
    found.sort(key=lambda row: (_rank(order, *row), row[0].series.casefold(), row[0].series))
    health = view.health()
    return _render(
        "overview.html",
        health=health,
        rejected=+Counter(health.rejected),
        total=len(held),
        alerting=sum(bool(alerts) for _, alerts in held),
        seen=sum(snapshot.seen for snapshot, _ in held),
        found=len(found),
        listed=found[:limit],
        latest=view.events(None, _LATEST_LISTED),
    )


def series(view: View, name: str) -> bytes:
    """One series: its figures, plots and events."""
    if (detail := view.detail(name)) is None:
        return _render("missing.html", name=name[:300])
    events = view.events(name, _EVENTS_DRAWN)
    timelines, diagnostics = [], []
    if len(detail.window.sizes) > 1:
        with np.errstate(all="ignore"):  # What overflows is left out of its plot.
            timelines = [values_chart(detail, events), estimates_chart(detail, events)]
            diagnostics = Diagnostics(detail, events).charts()
    alerts = _alerts(SeriesState(detail.snapshot, alerted=detail.alerted))
    newest = {event.kind: event for event in events if event.figures.get("firing", True)}
    return _render(
        "series.html",
        snapshot=detail.snapshot,
        options=detail.options,
        active={kind: newest.get(kind) for kind in alerts},
        timelines=[chart for chart in timelines if chart],
        diagnostics=diagnostics,
        events=events[-_EVENTS_LISTED:],
    )


def _render(template: str, **given: object) -> bytes:
    return _templates.get_template(template).render(given).encode(errors="replace")
