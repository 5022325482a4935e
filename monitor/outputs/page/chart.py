"""A plot as plain data, which the chart template turns into SVG.

Places are percentages of the plot's width and height, so the browser can stretch a plot to any
size while its text stays as it is. A `style` is a class in the style sheet.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from monitor.outputs.page.axes import Axis

Point = tuple[float, float]


@dataclass(slots=True)
class Chart:
    name: str
    title: str
    about: str
    x: Axis
    y: Axis
    paths: list[tuple[str, str]] = field(default_factory=list)
    dots: list[tuple[str, list[Point]]] = field(default_factory=list)
    notes: list[tuple[str, Point, str]] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)
    """Names by style."""
    tips: list[tuple[float, str]] = field(default_factory=list)
    """What to show while the pointer is nearest to that x."""

    def line(self, style: str, xs: ArrayLike, ys: ArrayLike, name: str = "") -> None:
        """Broken where a value is NaN."""
        steps, pen = [], "M"
        for x, y in self._points(xs, ys):
            if math.isnan(x + y):
                pen = "M"
            else:
                steps.append(f"{pen}{x} {y}")
                pen = "L"
        if steps:
            self._add(f"line {style}", "".join(steps), name)

    def band(
        self, style: str, xs: ArrayLike, lows: ArrayLike, highs: ArrayLike, name: str = ""
    ) -> None:
        below, above = self._points(xs, lows), self._points(xs, highs)
        gaps = [at for at, point in enumerate(below) if math.isnan(sum(point) + above[at][1])]
        outlines = [
            below[start + 1 : end] + above[start + 1 : end][::-1]
            for start, end in zip([-1, *gaps], [*gaps, len(below)], strict=True)
            if end - start > 2
        ]
        if outlines:
            shapes = ("L".join(f"{x} {y}" for x, y in outline) for outline in outlines)
            self._add(f"band {style}", "".join(f"M{shape}Z" for shape in shapes), name)

    def scatter(self, style: str, xs: ArrayLike, ys: ArrayLike, name: str = "") -> None:
        if points := [point for point in self._points(xs, ys) if _inside(point)]:
            self.dots.append((style, points))
            if name:
                self.legend[f"dot {style}"] = name

    def level(self, style: str, y: float, text: str) -> None:
        """A labelled horizontal rule, if it lies within the plot."""
        if self.y.low < y < self.y.high:
            self.line(style, [self.x.low, self.x.high], [y, y])
            self.note("above", self.x.low, y, text)

    def mark(self, style: str, x: float, text: str) -> None:
        """A labelled vertical rule, if it lies within the plot."""
        if self.x.low <= x <= self.x.high:
            self.line(style, [x, x], [self.y.low, self.y.high])
            self.note(f"top {style}", x, self.y.high, text)

    def note(self, style: str, x: float, y: float, text: str, sign: str = "") -> None:
        """Text on the side of a point that has room, unless it would run into an earlier one.

        `sign` stands between the two.
        """
        (point,) = self._points([x], [y])
        if any(abs(point[0] - a) < 22 and abs(point[1] - b) < 7 for _, (a, b), _ in self.notes):
            return
        if point[0] > 70:
            self.notes.append((f"{style} before", point, f"{text} {sign}".strip()))
        else:
            self.notes.append((style, point, f"{sign} {text}".strip()))

    def explain(self, xs: ArrayLike, texts: Iterable[str]) -> None:
        self.tips += zip(self.x.place(xs).round(2).tolist(), texts, strict=True)

    def _add(self, style: str, path: str, name: str) -> None:
        self.paths.append((style, path))
        if name:
            self.legend[style] = name

    def _points(self, xs: ArrayLike, ys: ArrayLike) -> list[Point]:
        across, down = self.x.place(xs).round(2), np.round(100 - self.y.place(ys), 1)
        return list(zip(across.tolist(), down.tolist(), strict=True))


def _inside(point: Point) -> bool:
    return 0 <= point[0] <= 100 and 0 <= point[1] <= 100
