"""The regions of a one-parameter diagram."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from continuation.regions.evidence import LACKING, Doubt, Evidence, Probe
from continuation.regions.reaches import Change, changes
from continuation.results.branch import Branch
from continuation.results.frame import Frame
from continuation.results.kinds import AttractorKind, Kind, Stability
from continuation.results.region import Region

THIN = 1e-8  # of the parameter's unit: narrower intervals are below the accuracy of their ends
_INTEGRATION_ERROR = 1e-6  # of that unit: how far integration can misplace a bifurcation


def claims(curves: Sequence[Branch], value: float) -> Iterator[tuple[Branch, int, Stability]]:
    """Each solution that the curves have at a value: its curve, its step and its stability.

    Between special points a branch runs one way, even where a canard's parameter seems to wobble.
    """
    for curve in curves:
        course = curve.course
        for first, last, stability in curve.stretches:
            above = course[first] > value
            if above != (course[last] > value) or stability == Stability.UNKNOWN:
                for i in range(first, last):
                    if above != (course[i + 1] > value):
                        yield curve, i, stability
                        break


def breakpoints(frame: Frame, curves: Sequence[Branch]) -> list[float]:
    """The edges of the box, and every value between at which an attractor may come or go."""
    cuts = [value for curve in curves for value in curve.turning_values]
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
    cuts = breakpoints(frame, evidence.curves)
    evidence = replace(evidence, probes=[_beside(frame, probe, cuts) for probe in evidence.probes])
    found = changes(evidence.probes, cuts, evidence.curves)
    for low, high in pairwise(cuts):
        for region in _parts(evidence, found, low, high):
            if regions and _same_attractors(regions[-1], region):
                last = regions.pop()
                region = replace(
                    region,
                    outline=(np.array([last.outline[0][0], region.outline[0][1]]),),
                    notes=tuple(dict.fromkeys(last.notes + region.notes)),
                    uncertainty=(last.uncertainty[0], region.uncertainty[1]),
                )
            regions.append(region)
    return [replace(r, inside={frame.names[0]: float(r.outline[0].mean())}) for r in regions]


def _beside(frame: Frame, probe: Probe, cuts: Sequence[float]) -> Probe:
    """Next to a canard's fold, integration's own error makes cycles. Such a census decides nothing."""
    gap = min(abs(cut - probe.value) for cut in cuts)
    unsure = probe.cycles and gap < _INTEGRATION_ERROR * frame.unit(probe.value)
    return replace(probe, cycles=0, settled=False) if unsure else probe


def _same_attractors(a: Region, b: Region) -> bool:
    return a.description == b.description and a.certain == b.certain


def _parts(evidence: Evidence, found: list[Change], low: float, high: float) -> Iterator[Region]:
    """An interval in which the curves claim the same throughout, from probe to probe.

    What a probe has against the curves may hold up to the next probe on either side.
    """
    probes = sorted((p for p in evidence.probes if low < p.value < high), key=lambda p: p.value)
    checked = any(probe.thorough and probe.settled for probe in probes)
    equilibria, cycles = _counts(evidence.curves, low + 0.4937 * (high - low), checked)
    everywhere = list(evidence.gaps)
    if equilibria is None or cycles is None:
        everywhere.append(Doubt.UNKNOWN_STABILITY)
    if not checked:
        everywhere.append(LACKING[any(probe.thorough for probe in probes)])
    blurs = {change.value: change.uncertainty for change in found if low < change.value < high}
    marks = sorted({low, high, *blurs, *(probe.value for probe in probes)})
    for before, mark, after in zip(marks, marks[1:], marks[2:], strict=False):
        blurs.setdefault(mark, min(mark - before, after - mark) / 2)  # where a doubt ends
    for a, b in pairwise(marks):
        middle = (a + b) / 2
        change = next(change for change in reversed(found) if change.value <= middle)
        beside = [p for p in probes if p.value <= a][-1:] + [p for p in probes if p.value >= b][:1]
        notes = [*everywhere, *(doubt for probe in beside for doubt in probe.contradictions)]
        if _reached_by_loose_end(evidence, probes, (low, high), (a, b)):
            notes.append(Doubt.LOOSE_END)
        if any(c.doubtful and c.doubtful[0] < middle < c.doubtful[1] for c in found):
            notes.append(Doubt.UNBRACKETED)
        if AttractorKind.UNSETTLED in change.others:
            notes = [note for note in notes if note not in LACKING] + [Doubt.OTHER]
        yield Region(
            equilibria,
            None if cycles is None else max(0, cycles + change.cycles),
            bool(change.others),
            tuple(dict.fromkeys(map(str, notes))),
            {},
            (np.array([[a], [b]]),),
            others=tuple(map(str, change.others)),
            uncertainty=(blurs.get(a, 0.0), blurs.get(b, 0.0)),
        )


def _counts(curves: Sequence[Branch], value: float, checked: bool) -> tuple[int | None, int | None]:
    """Of the stable equilibria and cycles on the curves.

    A census starts on every cycle of unknown stability. So if one has `checked` the interval, those
    that are stable are among its own findings.
    """
    found = list(claims(curves, value))

    def count(kind: Kind, decided: bool) -> int | None:
        stabilities = [stability for curve, _, stability in found if curve.kind == kind]
        unknown = Stability.UNKNOWN in stabilities and not decided
        return None if unknown else stabilities.count(Stability.STABLE)

    return count(Kind.EQUILIBRIUM, False), count(Kind.CYCLE, checked)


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
