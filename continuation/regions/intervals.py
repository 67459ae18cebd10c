"""The regions of a one-parameter diagram."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from continuation.regions.evidence import LACKING, Doubt, Evidence, Probe
from continuation.results.branch import Branch
from continuation.results.frame import Frame
from continuation.results.kinds import Kind, Stability
from continuation.results.region import Region

THIN = 1e-8  # of the parameter's unit: narrower intervals are below the accuracy of their ends


def claims(curves: Sequence[Branch], value: float) -> Iterator[tuple[Branch, int, Stability]]:
    """Each solution that the curves have at a value: its curve, its step and its stability.

    Between special points a branch runs one way, even where a canard's parameter seems to wobble.
    """
    for curve in curves:
        for first, last, stability in curve.stretches:
            above = curve.values[first : last + 1, 0] > value
            if above[0] != above[-1] or (
                stability == Stability.UNKNOWN and above.any() != above.all()
            ):
                yield curve, first + int(np.flatnonzero(above[:-1] != above[1:])[0]), stability


def breakpoints(frame: Frame, curves: Sequence[Branch]) -> list[float]:
    """The edges of the box, and every value between at which an attractor may come or go."""
    cuts = []
    for curve in curves:
        states = [Stability.UNSTABLE, *curve.stabilities, Stability.UNSTABLE]
        for i, (before, after) in enumerate(pairwise(states)):
            special = curve.records[i].kind != curve.kind and after != Stability.UNSTABLE
            if before != after or special:
                cuts.append(float(curve.values[i, 0]))
    (low,), (high,) = frame.lows, frame.highs
    kept = [low]
    for cut in sorted(cuts):
        gap = THIN * frame.unit(cut)
        if kept[-1] + gap < cut < high - gap:
            kept.append(cut)
    return [*kept, high]


def intervals(evidence: Evidence) -> list[Region]:
    """The regions from left to right, with equal neighbours merged."""
    frame, regions = evidence.frame, list[Region]()
    for low, high in pairwise(breakpoints(frame, evidence.curves)):
        for region in _parts(evidence, low, high):
            if regions and _same_attractors(regions[-1], region):
                last = regions.pop()
                outline = np.array([last.outline[0][0], region.outline[0][1]])
                notes = tuple(dict.fromkeys(last.notes + region.notes))
                region = replace(region, outline=(outline,), notes=notes)
            regions.append(region)
    return [replace(r, inside={frame.names[0]: float(r.outline[0].mean())}) for r in regions]


def _same_attractors(a: Region, b: Region) -> bool:
    return a.label == b.label and a.certain == b.certain


def _parts(evidence: Evidence, low: float, high: float) -> Iterator[Region]:
    """An interval in which the curves claim the same throughout, from probe to probe.

    What a probe has against the curves may hold up to the next probe on either side.
    """
    probes = sorted((p for p in evidence.probes if low < p.value < high), key=lambda p: p.value)
    equilibria, cycles = _counts(evidence.curves, low + 0.4937 * (high - low))
    everywhere = list(evidence.gaps)
    if equilibria is None or cycles is None:
        everywhere.append(Doubt.UNKNOWN_STABILITY)
    if not any(probe.settled for probe in probes):
        everywhere.append(LACKING[bool(probes)])
    marks = [Probe(low, False, False, ()), *probes, Probe(high, False, False, ())]
    for a, b in pairwise(marks):
        notes, other = [*everywhere, *a.contradictions, *b.contradictions], a.other or b.other
        if _reached_by_loose_end(evidence, probes, (low, high), (a.value, b.value)):
            notes.append(Doubt.LOOSE_END)
        if other:
            notes = [note for note in notes if note not in LACKING] + [Doubt.OTHER]
        if a.value < b.value:
            outline = (np.array([[a.value], [b.value]]),)
            yield Region(
                equilibria, cycles, other, tuple(dict.fromkeys(map(str, notes))), {}, outline
            )


def _counts(curves: Sequence[Branch], value: float) -> tuple[int | None, int | None]:
    found = list(claims(curves, value))

    def count(kind: Kind) -> int | None:
        stabilities = [stability for curve, _, stability in found if curve.kind == kind]
        return None if Stability.UNKNOWN in stabilities else stabilities.count(Stability.STABLE)

    return count(Kind.EQUILIBRIUM), count(Kind.CYCLE)


def _reached_by_loose_end(
    evidence: Evidence,
    probes: Sequence[Probe],
    interval: tuple[float, float],
    part: tuple[float, float],
) -> bool:
    """A lost branch may go on as far as the first census that confirms the curves without it."""
    middle = (part[0] + part[1]) / 2
    for end in evidence.loose_ends:
        gap = 2 * THIN * evidence.frame.unit(end.value)
        beside = interval[0] - gap <= end.value <= interval[1] + gap
        on_its_side = (
            np.sign(middle - end.value) in end.sides or part[0] + gap < end.value < part[1] - gap
        )
        between = (p for p in probes if (p.value - end.value) * (p.value - middle) < 0)
        if beside and on_its_side and not any(probe.confirms for probe in between):
            return True
    return False
