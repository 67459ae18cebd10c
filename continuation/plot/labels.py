"""Put text where it covers no curve and no other text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Bbox, Transform
from numpy.typing import ArrayLike

FONT = 9.0
_FORBIDDEN = 1000  # the cost of covering text, or of leaving the frame
_SPACING = 2.0  # points, between the samples of a line
_GAPS = (4, 14, 28, 44)  # points from a place to its label; all but the first get a line
_ANGLES = np.radians([45, 135, -45, -135, 0, 90, 180, -90, 22, 158, -22, -158, 68, 112, -68, -112])


class Labeller:
    """Works in points from the axes' lower left corner. Create it once the limits are final."""

    def __init__(self, ax: Axes, with_legend: bool = True) -> None:
        self.ax, self._per_pixel = ax, 72 / ax.figure.dpi
        self.size = np.array(ax.bbox.size) * self._per_pixel
        legends = [legend] if with_legend and (legend := ax.get_legend()) else []
        extents = [Text.get_window_extent(text) for text in ax.texts if text.get_text()]
        # Centres and half sizes.
        self.boxes = [self._box(x) for x in extents + [x.get_window_extent() for x in legends]]
        pieces, guides = [np.empty((0, 2))], [np.empty((0, 2))]
        for line in ax.lines:
            points = self._from(line.get_transform(), np.asarray(line.get_xydata()))
            points = np.clip(points[np.isfinite(points).all(axis=1)], -self.size, 2 * self.size)
            if len(points) > 1 and line.get_linestyle() != "None":
                points = _evenly(points)
            (pieces if line.get_transform() is ax.transData else guides).append(points)
        self.ink, self.guides = np.vstack(pieces), np.vstack(guides)

    def _box(self, extent: Bbox) -> tuple[np.ndarray, np.ndarray]:
        low, high = (extent.get_points() - self.ax.bbox.p0) * self._per_pixel
        return (low + high) / 2, (high - low) / 2

    def _from(self, transform: Transform, points: np.ndarray) -> np.ndarray:
        return (transform - self.ax.transAxes).transform(points) * self.size

    def position(self, points: ArrayLike) -> np.ndarray:
        return self._from(self.ax.transData, np.asarray(points, float))

    def cost(self, centre: np.ndarray, half: np.ndarray, guide_weight: float = 0.05) -> float:
        """How much a box hides: 1 for each sample of a curve, and less for one of a guide line."""
        outside = (centre < half).any() or (centre + half > self.size).any()
        texts = sum(bool((abs(centre - c) < half + h).all()) for c, h in self.boxes)
        ink, guides = ((abs(x - centre) < half).all(axis=1).sum() for x in (self.ink, self.guides))
        return float(ink + guide_weight * guides + _FORBIDDEN * (outside + texts))

    def cost_of(self, text: str, xy: ArrayLike) -> float:
        """That of a text centred on a place."""
        return self.cost(self.position(np.reshape(xy, (1, 2)))[0], _half_size(text, FONT))

    def beside(self, text: str, xy: Sequence[float], apart: bool = False, **style: Any) -> None:
        """Next to a point or, if need be or `apart`, farther off with a leader line, if there is room."""
        half, anchor = _half_size(text, FONT), self.position([xy])[0]
        ways, best = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), None
        least = float(_FORBIDDEN)
        for rank, gap in list(enumerate(_GAPS))[apart:]:
            for way in ways if least > 2.5 * rank else ():
                offset = (gap + half / abs(way).max()) * way
                leader = _evenly(np.array([anchor, anchor + offset]))[: 999 * bool(rank)]
                cost = self.cost(anchor + offset, half) + 2.5 * rank + self._crosses_text(leader)
                if cost < least:
                    least, best = cost, (offset, leader)
        if best is None:
            return
        offset, leader = best
        line = {"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": 1 if apart else 3}
        self.boxes.append((anchor + offset, half))
        self.ink = np.vstack([self.ink, leader])
        self.ax.annotate(
            text, (xy[0], xy[1]), tuple(offset), textcoords="offset points", ha="center",
            va="center", fontsize=FONT, arrowprops=line if len(leader) else None, **style,
        )  # fmt: skip

    def above_frame(self, text: str, xy: Sequence[float], **style: Any) -> None:
        """For a place at the upper edge, with a leader line."""
        line = {"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": 1, "relpos": (0, 0.3)}
        self.ax.annotate(
            text, (xy[0], xy[1]), (9, 7), textcoords="offset points", fontsize=FONT - 1,
            arrowprops=line, **style,
        )  # fmt: skip

    def _crosses_text(self, line: np.ndarray) -> float:
        return _FORBIDDEN * any((abs(line - c) < h).all(axis=1).any() for c, h in self.boxes)

    def among(self, text: str, places: np.ndarray, **style: Any) -> bool:
        """On the first of the places (any, 2) that is free, if there is one."""
        half = _half_size(text, FONT + 1)
        for place, centre in zip(places, self.position(places), strict=True):
            if not self.cost(centre, half):
                self.boxes.append((centre, half))
                self._write(text, *place, **style)
                return True
        return False

    def in_row(self, text: str, values: np.ndarray, height: float, **style: Any) -> None:
        """At this share of the axes' height, over the value at which it hides the least."""
        half, row = _half_size(text, FONT + 1), self.ax.get_xaxis_transform()
        centres = self._from(row, np.column_stack([values, np.full(len(values), height)]))
        best = int(np.argmin([self.cost(centre, half) for centre in centres]))
        if not any((abs(centres[best] - c) < half + h - 2).all() for c, h in self.boxes):
            self.boxes.append((centres[best], half))
            self._write(text, values[best], height, transform=row, **style)

    def _write(self, text: str, x: float, y: float, **style: Any) -> None:
        self.ax.text(x, y, text, ha="center", va="center", fontsize=FONT + 1, clip_on=True, **style)


def _evenly(points: np.ndarray) -> np.ndarray:
    arc = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    even = np.arange(0, arc[-1] + 1e-9, _SPACING)
    return np.column_stack([np.interp(even, arc, column) for column in points.T])


def _half_size(text: str, font: float) -> np.ndarray:
    width = sum(0.38 if c == "I" else 0.76 for c in text if c not in "$^_{}\\")
    return np.array([0.5 * font * width + 1.5, 0.55 * font + 1])
