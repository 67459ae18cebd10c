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
from continuation.model.permutations import generators_of, labels_of
from continuation.problems.field import jacobian_at
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.loop import Start

_ELEMENTS = (
    400  # random products of the generators: enough to meet each class of a group that matters
)
_ALIKE = 1e-4  # states, eigenvalues and directions that differ by less are equal by symmetry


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
    kept = labels_of(point.x, _ALIKE * frame.scale.min())
    generators = generators_of(frame.system, point.parameters, kept)
    scaled = jacobian_at(frame, frame.scaled(point.x), frame.values(point))
    shift = 1j * point.coefficients["omega"] if point.kind == Kind.H else 0.0
    kernel = np.linalg.svd(scaled - shift * np.eye(frame.n))[2][-point.multiplicity :].conj().T
    space = np.linalg.qr(kernel * frame.scale[:, None])[0]
    random, order, seen = np.random.default_rng(0), np.arange(frame.n), list[np.ndarray]()
    for k in random.integers(len(generators), size=_ELEMENTS) if generators else ():
        order = order[generators[k]]
        values, vectors = np.linalg.eig(space.conj().T @ space[order])
        is_simple = (abs(values[:, None] - values) < _ALIKE).sum(axis=1) == 1
        for direction in (space @ vectors).T[
            is_simple & (bool(shift) | (abs(values - 1) < _ALIKE))
        ]:
            traits = np.append(np.sort(abs(direction)), abs(direction @ direction))
            if all(abs(traits - other).max() > _ALIKE for other in seen):
                seen.append(traits)
                yield direction / frame.scale
