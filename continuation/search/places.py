"""Where on a line the censuses are taken."""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from continuation.results.frame import Frame

_OFF_EDGE = 1e-3  # of the parameter's unit: a model is often degenerate on the box's edge itself
_OFF_CENTRE = 0.487  # of an interval: and in its very middle
_COVERS = 0.1  # of an interval: a census nearer to its ends than this does not stand for it
_SECOND_TRIES = (0.25, 0.75)  # of an interval in which no census has decided anything
_DECADE_WEIGHT, _FOCUS_WEIGHT = 0.25, 0.3  # in boxes: a decade towards zero, and a unit at a focus
_OFFSETS = np.geomspace(1e-7, 1, 30)  # of the box: the ruler's marks beside an edge or a focus
_THIN = 2e-4  # of the parameter's unit: less than a pixel
_DENSE = 6  # censuses on a line: with fewer, none can be spared for the decades


def unprobed(
    frame: Frame,
    cuts: Sequence[float],
    density: int,
    done: Sequence[float],
    decided: Sequence[float],
) -> Iterator[float]:
    """Values that want a census, the most telling first: one between any two `cuts`, then more."""
    parts = frame.kept((_parts, tuple(cuts), density), lambda: _parts(frame, cuts, density))
    for ends in parts:
        for a, b in [(ends[0], ends[-1]), *pairwise(ends)]:
            if not any(a + _COVERS * (b - a) < x < b - _COVERS * (b - a) for x in done):
                yield a + _OFF_CENTRE * (b - a)
    for edge, side in ((cuts[0], 1), (cuts[-1], -1)) if density > 1 else ():
        if (value := edge + side * _OFF_EDGE * frame.unit(edge)) not in done:
            yield value
    for low, *_, high in parts:
        if not any(low < value < high for value in decided):
            tries = (low + share * (high - low) for share in _SECOND_TRIES)
            yield from (value for value in tries if value not in done)


def in_thin_interval(frame: Frame, cuts: Sequence[float], value: float) -> bool:
    after = bisect(cuts, value)
    return cuts[after] - cuts[after - 1] < _THIN * frame.unit(value)


def _parts(frame: Frame, cuts: Sequence[float], density: int) -> list[list[float]]:
    """For each interval, the longest first: its ends, and between them those of its even parts."""
    grid = np.sort(np.concatenate([cuts, _ruler(frame)]))
    marks = _distances(frame, grid, decades=density >= _DENSE)
    ends, parts = np.interp(cuts, grid, marks).tolist(), []
    for i in sorted(range(len(cuts) - 1), key=lambda i: ends[i] - ends[i + 1]):
        count = max(1, math.ceil(density * (ends[i + 1] - ends[i])))
        between = [ends[i] + (ends[i + 1] - ends[i]) * k / count for k in range(1, count)]
        parts.append([cuts[i], *np.interp(between, marks, grid).tolist(), cuts[i + 1]])
    return parts


def _ruler(frame: Frame) -> np.ndarray:
    """Values across the box that lie densely at its edges and its foci."""
    (low,), (high,) = frame.lows, frame.highs
    offsets = frame.widths[0] * _OFFSETS
    centres = [low, high, *(f.centre for f in frame.scaling.foci if f.parameter in frame.names)]
    return np.clip([c + side * offsets for c in centres for side in (-1, 1)], low, high).ravel()


def _distances(frame: Frame, values: np.ndarray, decades: bool) -> np.ndarray:
    """The coordinate in which censuses lie evenly: the box counts as 1, and foci and decades add."""
    (low,), (high,), width = frame.lows, frame.highs, frame.widths[0]
    plain = values / width
    focused = [frame.position([value])[0] for value in values] if frame.foci else plain
    marks = plain + _FOCUS_WEIGHT * (np.asarray(focused) - plain)
    if decades and low * high >= 0:
        marks += _DECADE_WEIGHT * np.sign(low + high) * np.log10(abs(plain) + _OFF_EDGE)
    return marks
