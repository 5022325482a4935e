"""The changing parts of the page, as HTML. Each function runs on a worker thread."""

from collections import Counter
from collections.abc import Callable
from urllib.parse import quote

import jinja2
import numpy as np

from monitor.outputs.page import words
from monitor.outputs.page.diagnostics import Diagnostics
from monitor.outputs.page.timelines import estimates_chart, values_chart
from monitor.outputs.view import View
from monitor.stream.snapshot import Snapshot

_EVENTS_DRAWN = 1000
_EVENTS_LISTED = 30
_LATEST_LISTED = 5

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


def _active(snapshot: Snapshot) -> list[str]:
    """The kinds of alert in force, the gravest first."""
    return [kind for kind in words.KINDS if snapshot.active.get(kind)]


def _urgency(snapshot: Snapshot) -> tuple[bool, bool]:
    """An influential point alone moves no series up, or a long list would never stand still."""
    return _active(snapshot) in ([], ["influential"]), snapshot.status != "degenerate"


_ORDERS: dict[str, Callable[[Snapshot], object]] = {
    "alerts": _urgency,
    "gamma": lambda snapshot: -snapshot.gamma.get("robust_glm", -np.inf),
}


def overview(view: View, search: str, order: str, limit: int) -> bytes:
    """The daemon's state, the series whose names hold `search`, and the latest events."""
    held = [state.snapshot for state in view.series()]
    search = search.strip().casefold()
    found = [snapshot for snapshot in held if search in snapshot.series.casefold()]
    key = _ORDERS.get(order, lambda _: 0)
    found.sort(key=lambda snapshot: (key(snapshot), snapshot.series.casefold(), snapshot.series))
    health = view.health()
    return _render(
        "overview.html",
        health=health,
        rejected=+Counter(health.rejected),
        total=len(held),
        alerting=sum(any(snapshot.active.values()) for snapshot in held),
        seen=sum(snapshot.seen for snapshot in held),
        found=len(found),
        listed=[(snapshot, _active(snapshot)) for snapshot in found[:limit]],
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
    newest = {event.kind: event for event in events if event.figures.get("firing", True)}
    return _render(
        "series.html",
        snapshot=detail.snapshot,
        options=detail.options,
        active={kind: newest.get(kind) for kind in _active(detail.snapshot)},
        timelines=[chart for chart in timelines if chart],
        diagnostics=diagnostics,
        events=events[-_EVENTS_LISTED:],
    )


def _render(template: str, **given: object) -> bytes:
    return _templates.get_template(template).render(given).encode(errors="replace")
