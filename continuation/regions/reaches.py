"""How far along a line the attractors reach that only integration has found."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from continuation.regions.evidence import Probe
from continuation.results.kinds import AttractorKind

BRACKETED = 1e-2  # of the box: a change between censuses that lie farther apart leaves doubt


@dataclass(frozen=True)
class Change:
    """The place between two censuses from which on the findings are other ones."""

    value: float
    uncertainty: float  # 0 at a bifurcation on the curves
    doubtful: tuple[float, float] | None  # the range of doubt, if it is not bracketed
    cycles: int
    others: tuple[AttractorKind, ...]


def changes(probes: Sequence[Probe], cuts: Sequence[float]) -> list[Change]:
    """From left to right. The first lies on the box's edge; `cuts` are the curves' breakpoints."""
    telling = sorted((probe for probe in probes if probe.tells), key=lambda probe: probe.value)
    found = [Change(cuts[0], 0.0, None, *(telling[0].findings if telling else (0, ())))]
    for i, (a, b) in enumerate(pairwise(telling)):
        if a.findings == b.findings:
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
