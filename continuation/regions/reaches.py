"""How far along a line the attractors reach that only integration has found."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from continuation.regions.evidence import Probe
from continuation.results.branch import Branch
from continuation.results.kinds import AttractorKind, Kind, Stability

BRACKETED = 1e-2  # of the box: a change between censuses that lie farther apart leaves doubt


@dataclass(frozen=True)
class Change:
    """The place between two censuses from which on the findings are other ones."""

    value: float
    uncertainty: float  # 0 at a bifurcation on the curves
    doubtful: tuple[float, float] | None  # the range of doubt, if it is not bracketed
    cycles: int
    others: tuple[AttractorKind, ...]


def changes(
    probes: Sequence[Probe], cuts: Sequence[float], curves: Sequence[Branch]
) -> list[Change]:
    """From left to right. The first lies on the box's edge; `cuts` are the curves' breakpoints."""
    telling = sorted((probe for probe in probes if probe.tells), key=lambda probe: probe.value)
    found = [Change(cuts[0], 0.0, None, *(telling[0].findings if telling else (0, ())))]
    for i, (a, b) in enumerate(pairwise(telling)):
        if a.findings == b.findings:
            continue
        if (birth := torus_birth(curves, a, b)) is not None:
            found.append(
                Change(min(cuts, key=lambda cut: abs(cut - birth)), 0.0, None, *b.findings)
            )
            continue
        middle, gap = (a.value + b.value) / 2, b.value - a.value
        # Attractors mostly come and go where a curve has a bifurcation.
        between = sorted(
            (cut for cut in cuts if a.value < cut < b.value), key=lambda cut: abs(cut - middle)
        )
        lived = max(_lived(telling[i::-1], middle), _lived(telling[i + 1 :], middle))
        wide = gap > BRACKETED * (cuts[-1] - cuts[0]) * (2 if between else 1)
        value, uncertainty = (
            (between[0], 0.0) if between and not wide else (middle, max(gap / 2, lived))
        )
        found.append(Change(value, uncertainty, (a.value, b.value) if wide else None, *b.findings))
    return found


def torus_birth(curves: Sequence[Branch], a: Probe, b: Probe) -> float | None:
    """The supercritical NS point between two censuses that explains all their difference, if there is one.

    Beside it integration takes for ever, and the normal form knows better.
    """
    if a.cycles != b.cycles or {*a.others} ^ {*b.others} != {AttractorKind.TORUS}:
        return None
    with_torus = a if AttractorKind.TORUS in a.others else b
    births = []
    for curve in curves:
        for i, point in enumerate(curve.records[1:-1], 1):
            value, before = curve.values[i, 0], curve.values[i - 1, 0]
            if point.kind == Kind.NS and point.stable and a.value < value < b.value:
                towards_torus = (before - value) * (with_torus.value - value) > 0
                lost = curve.stabilities[i - int(towards_torus)] == Stability.UNSTABLE
                births.append(
                    float(value) if lost and point.criticality == "supercritical" else None
                )
    return births[0] if len(births) == 1 else None


def _lived(outward: Sequence[Probe], boundary: float) -> float:
    """How far from a boundary its chaos passed for an attractor, until a longer run refuted it.

    A still longer one might move the boundary as much again.
    """
    last = boundary
    for probe in outward:
        if not probe.transient:
            break
        last = probe.value
    return abs(last - boundary)
