"""The regions of a one-parameter diagram."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from continuation.attractors.fate import Outcome
from continuation.curves.collection import Collection
from continuation.results.branch import Branch
from continuation.results.end import Reason
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Stability
from continuation.results.record import Record
from continuation.results.region import Region

OTHER = "integration found an attractor that is neither rest nor a continued cycle; its extent is not known"
BESIDE_FOLD = "each lies within a millionth of the box of a fold"
_UNEXPLAINED = "integration found a stable cycle that no curve explains"
_UNCHECKED = "the budget ended before the counts were checked by integration"
_THIN = 1e-8  # of the box: narrower intervals are below the accuracy of their ends


@dataclass(frozen=True)
class Probe:
    """The fates of the orbits that were integrated at one value."""

    value: float
    fates: set[Outcome]


def crossing_steps(curves: Sequence[Branch], value: float) -> Iterator[tuple[Branch, int, float]]:
    """The steps that span a value: their curve, their number, and how far along it lies."""
    for curve in curves:
        values = curve.values[:, 0]
        above = values > value if value < curve.frame.highs[0] else values >= value
        for i in np.flatnonzero(above[:-1] != above[1:]).tolist():
            yield curve, i, (value - values[i]) / (values[i + 1] - values[i])


def breakpoints(frame: Frame, curves: Sequence[Branch]) -> list[float]:
    """The edges of the box, and every value between at which an attractor may come or go."""
    cuts = []
    for curve in curves:
        states = [Stability.UNSTABLE, *curve.stabilities, Stability.UNSTABLE]
        for i, (before, after) in enumerate(pairwise(states)):
            special = curve.records[i].kind != curve.kind and after != Stability.UNSTABLE
            if before != after or special:
                cuts.append(float(curve.values[i, 0]))
    (low,), (high,), gap = frame.lows, frame.highs, _THIN * frame.widths[0]
    kept = [low]
    for cut in sorted(cuts):
        if kept[-1] + gap < cut < high - gap:
            kept.append(cut)
    return [*kept, high]


def intervals(found: Collection, probes: Sequence[Probe]) -> list[Region]:
    """The regions from left to right, with equal neighbours merged."""
    frame, regions = found.frame, list[Region]()
    for low, high in pairwise(breakpoints(frame, found.curves)):
        counted = _counted(found, low, high)
        inner = sorted((p for p in probes if low <= p.value <= high), key=lambda p: p.value)
        seen = set().union(*(p.fates for p in inner if low < p.value < high))
        if Outcome.CYCLE in seen and counted.stable_cycles == 0:
            counted = replace(counted, stable_cycles=None, notes=(*counted.notes, _UNEXPLAINED))
        if not inner and found.starved and high - low > 1e-5 * frame.widths[0]:
            counted = replace(counted, notes=(*counted.notes, _UNCHECKED))
        # Next to a probe that met another attractor, that one may reach up to the next probe.
        marks = [Probe(low, set()), *inner, Probe(high, set())]
        for a, b in pairwise(marks):
            region = replace(counted, outline=(np.array([[a.value], [b.value]]),))
            if Outcome.OTHER in a.fates | b.fates:
                region = replace(region, other=True, notes=(*region.notes, OTHER))
            elif not (region.stable_equilibria or region.stable_cycles):
                fates = set().union(*(p.fates for p in inner))
                if not fates or Outcome.SLOW in fates or Outcome.OTHER in fates:
                    note = "no curve is stable here, and integration did not settle what attracts"
                    region = replace(region, notes=(*region.notes, note))
            if a.value == b.value:
                continue
            if regions and same_attractors(regions[-1], region):
                last = regions.pop()
                outline = np.array([last.outline[0][0], [b.value]])
                notes = tuple(dict.fromkeys(last.notes + region.notes))
                region = replace(region, outline=(outline,), notes=notes)
            regions.append(region)
    return [replace(r, inside={frame.names[0]: float(r.outline[0].mean())}) for r in regions]


def same_attractors(a: Region, b: Region) -> bool:
    return a.label == b.label and a.certain == b.certain


def _counted(found: Collection, low: float, high: float) -> Region:
    frame, notes = found.frame, list(found.gaps)
    stable: dict[Kind, int | None] = {Kind.EQUILIBRIUM: 0, Kind.CYCLE: 0}
    middle = low + 0.4937 * (high - low)
    # Between special points a branch runs one way, even where a canard's parameter seems to wobble.
    for curve, first, last, stability in ((c, *s) for c in found.curves for s in c.stretches):
        values = curve.values[first : last + 1, 0]
        span = values if stability == Stability.UNKNOWN else values[[0, -1]]
        if not span.min() < middle < span.max():
            continue
        count = stable[curve.kind]
        if stability == Stability.UNKNOWN:
            stable[curve.kind] = None
            notes.append(f"the stability of a solution on the {curve.kind} curve is unknown here")
        elif count is not None:
            stable[curve.kind] = count + (stability == Stability.STABLE)
    fading = [e.record for c in found.curves for e in c.ends if e.reason == Reason.EXTINCTION]
    gap = 2 * _THIN * frame.widths[0]
    cut = [
        e.record
        for c in found.curves
        for e in c.ends
        if not e.complete and e.reason != Reason.UNBOUNDED
    ]
    for point in cut + [p for p, why in found.unfollowed.items() if why != BESIDE_FOLD]:
        beside = low - gap <= frame.values(point)[0] <= high + gap
        # A stable doubled cycle lies on the side on which its parent has lost stability.
        spared = (point.kind == Kind.PD or point in fading) and stable_towards(found, point, middle)
        if beside and point.stability != Stability.UNSTABLE and not spared:
            notes.append("a branch that may be stable here is not followed")
    return Region(
        stable[Kind.EQUILIBRIUM], stable[Kind.CYCLE], False, tuple(dict.fromkeys(notes)), {}, ()
    )


def stable_towards(found: Collection, point: Record, value: float) -> bool:
    """Whether the branch through a special point is stable on the side of `value`."""
    for curve in found.curves:
        for i, solution in enumerate(curve.records):
            if solution is point:
                sides = [(j, min(i, j)) for j in (i - 1, i + 1) if 0 <= j < len(curve)]
                here, values = curve.values[i, 0], curve.values[:, 0]
                facing = [step for j, step in sides if (values[j] - here) * (value - here) > 0]
                return any(curve.stabilities[step] == Stability.STABLE for step in facing)
    return False
