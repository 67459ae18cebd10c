"""Put text where it covers no curve and no other text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import Transform
from numpy.typing import ArrayLike

FONT = 9.0
_CORNERS = {
    "upper right": (1, 1), "upper left": (0, 1), "lower right": (1, 0), "lower left": (0, 0),
    "upper center": (0.5, 1), "center right": (1, 0.5), "center left": (0, 0.5), "lower center": (0.5, 0),
}  # fmt: skip


class Labeller:
    """Works in points from the axes' lower left corner. Create it once the limits are final."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self.size = np.array(ax.bbox.size) * 72 / ax.figure.dpi
        self.boxes: list[tuple[np.ndarray, np.ndarray]] = []  # centres and half sizes
        pieces, guides = [np.empty((0, 2))], [np.empty((0, 2))]
        for line in ax.lines:
            points = self._from(line.get_transform(), np.asarray(line.get_xydata()))
            points = np.clip(points[np.isfinite(points).all(axis=1)], -self.size, 2 * self.size)
            if len(points) > 1 and line.get_linestyle() != "None":
                arc = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
                even = np.arange(0, arc[-1], 2.0)
                points = np.column_stack([np.interp(even, arc, column) for column in points.T])
            (pieces if line.get_transform() is ax.transData else guides).append(points)
        self.ink, self.guides = np.vstack(pieces), np.vstack(guides)

    def _from(self, transform: Transform, points: np.ndarray) -> np.ndarray:
        return (transform - self.ax.transAxes).transform(points) * self.size

    def position(self, points: ArrayLike) -> np.ndarray:
        return self._from(self.ax.transData, np.asarray(points, float))

    def cost(self, centre: np.ndarray, half: np.ndarray) -> float:
        """How much a box hides: 1 for each 2 points of curve, less for guides, 1000 for text or the frame."""
        outside = (centre < half).any() or (centre + half > self.size).any()
        texts = sum(bool((abs(centre - c) < half + h).all()) for c, h in self.boxes)
        ink, guides = ((abs(x - centre) < half).all(axis=1).sum() for x in (self.ink, self.guides))
        return float(ink + 0.05 * guides + 1000 * (outside + texts))

    def legend(self, handles: Sequence[Artist], avoid: Sequence[np.ndarray]) -> None:
        """In the emptiest corner, or beside the axes if it would hide something in every one."""
        longest = max(len(str(handle.get_label())) for handle in handles)
        half = np.array([2.2 * longest + 18, 5.6 * len(handles) + 3])
        centres = {k: half + 4 + (self.size - 2 * half - 8) * at for k, at in _CORNERS.items()}
        spots = self.position(np.reshape(avoid, (-1, 2)))
        costs = {
            k: self.cost(c, half) + 6 * (abs(spots - c) < half + 10).all(axis=1).sum()
            for k, c in centres.items()
        }
        best = min(costs, key=lambda k: costs[k])
        options: dict[str, Any] = {"handles": handles, "fontsize": 8, "labelspacing": 0.35}
        if costs[best] > 14:
            self.ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, **options)
        else:
            self.ax.legend(loc=best, framealpha=0.9, edgecolor="#cccccc", **options)  # type: ignore[call-overload]
            self.boxes.append((centres[best], half))

    def beside(self, text: str, xy: Sequence[float], apart: bool = False, **style: Any) -> None:
        """Next to a point or, if need be or `apart`, farther off with a leader line, if there is room."""
        half, anchor = _half_size(text, FONT), self.position([xy])[0]
        angles = np.radians([45, 135, -45, -135, 0, 90, 180, -90, 22, 158, -22, -158])
        offsets = [
            (gap + half / abs(way).max()) * way
            for gap in (4, 14, 28)[apart:]
            for way in np.column_stack([np.cos(angles), np.sin(angles)])
        ]
        costs = [self.cost(anchor + o, half) + 2.5 * (i // 12) for i, o in enumerate(offsets)]
        best = int(np.argmin(costs))
        if costs[best] < 1000:
            leader = (
                {"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": 3}
                if apart or best >= 12
                else None
            )
            self.boxes.append((anchor + offsets[best], half))
            self.ax.annotate(
                text, (xy[0], xy[1]), tuple(offsets[best]), textcoords="offset points",
                ha="center", va="center", fontsize=FONT, arrowprops=leader, **style,
            )  # fmt: skip

    def among(self, text: str, places: np.ndarray, **style: Any) -> bool:
        """On the first of the places (any, 2) that is free, if there is one."""
        half = _half_size(text, FONT + 1)
        for place, centre in zip(places, self.position(places), strict=True):
            if not self.cost(centre, half):
                self.boxes.append((centre, half))
                self.ax.text(
                    place[0],
                    place[1],
                    text,
                    ha="center",
                    va="center",
                    fontsize=FONT + 1,
                    clip_on=True,
                    **style,
                )
                return True
        return False


def _half_size(text: str, font: float) -> np.ndarray:
    width = sum(0.3 if c == "I" else 0.72 for c in text if c not in "$^_{}\\")
    return np.array([0.5 * font * width + 1.5, 0.55 * font + 1])
