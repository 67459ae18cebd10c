"""The branches that start where a symmetry makes several eigenvalues cross together.

By the equivariant branching lemma, a branch starts in each direction of the critical eigenspace that
is alone in being fixed by some subgroup. At a Hopf point the subgroup may also shift the phase (Golubitsky,
Stewart and Schaeffer, Singularities and Groups in Bifurcation Theory II, chapters XIII and XVI). For
rings and for all-to-all coupling, such a subgroup has an element that fixes no other direction. So the
directions are the simple eigenvectors of single permutations.
"""

from collections.abc import Iterator

import numpy as np

from continuation.curves.starts import along, from_hopf
from continuation.problems.equilibria.multiple import ALIKE, actions
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.loop import Start


def symmetric_starts(frame: Frame, point: Record) -> list[Start | None]:
    """One start for each family of branches through a multiple BP or H point, or None where it fails.

    Waves that travel come first, since they are the likeliest to be stable.
    """
    directions = sorted(_directions(frame, point), key=lambda v: abs(v @ v) / abs(np.vdot(v, v)))
    if point.kind == Kind.H:
        return [from_hopf(frame, point, direction) for direction in directions]
    return [along(frame, point, side * v.real) for v in directions for side in (1, -1)]


def _directions(frame: Frame, point: Record) -> Iterator[np.ndarray]:
    """The scaled directions, one of each family."""
    shift = 1j * point.coefficients["omega"] if point.kind == Kind.H else 0.0
    seen = list[np.ndarray]()
    for _, values, vectors in actions(frame, point, shift, point.multiplicity):
        for direction in vectors[bool(shift) | (abs(values - 1) < ALIKE)]:
            traits = np.append(np.sort(abs(direction)), abs(direction @ direction))
            if all(abs(traits - other).max() > ALIKE for other in seen):
                seen.append(traits)
                yield direction / frame.scale
