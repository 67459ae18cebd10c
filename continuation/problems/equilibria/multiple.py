"""Curves of branch points and of Hopf points on which a symmetry makes m eigenvalues cross together.

The usual defining systems are singular there, since they have a choice of m eigenvectors. Let R be a
permutation that leaves the equations and the equilibrium alone, and fixes just one of those. Then

    x' = f(x) + c (R x - x)

has the same equilibrium, and the same Jacobian on the states that R fixes. All other eigenvalues are moved
far to the left, so the critical one is simple, and the usual systems of these equations are regular.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from continuation.expressions.graph import Node, symbols
from continuation.model.permutations import generators_of, labels_of
from continuation.numerics.eigen import without
from continuation.numerics.lapack import eigenvalues
from continuation.problems.equilibria.algebraic import Algebraic, AlgebraicEnds
from continuation.problems.equilibria.branch_point import BranchPoints
from continuation.problems.equilibria.hopf import TAKENS, HopfPoints, mode_of
from continuation.problems.equilibria.stepping import AlgebraicSolution
from continuation.problems.field import jacobian_at
from continuation.records.ending import Ending, Reason
from continuation.records.frame import Frame
from continuation.records.kinds import Kind
from continuation.records.record import Record
from continuation.stepper.solution import TestFunction
from continuation.tolerances import SLACK

ALIKE = 1e-4  # states, eigenvalues and directions that differ by less are equal by symmetry
_ELEMENTS = 400  # random products of the generators: enough to meet each class that matters
_PULL = 16.0  # c is a power of this, and at least so many times the fastest rate


class Restriction(NamedTuple):
    order: tuple[int, ...]  # R
    pull: float  # c
    multiplicity: int  # m


def actions(
    frame: Frame, point: Record, value: complex, multiplicity: int
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """How symmetries of an equilibrium act on the eigenspace of one multiple eigenvalue.

    Yields a permutation, its simple eigenvalues there, and their vectors in the user's units as rows.
    """
    kept = labels_of(point.x, ALIKE * frame.scale.min())
    generators = generators_of(frame.system, point.parameters, kept)
    scaled = jacobian_at(frame, frame.scaled(point.x), frame.values(point))
    kernel = np.linalg.svd(scaled - value * np.eye(frame.n))[2][-multiplicity:].conj().T
    space = np.linalg.qr(kernel * frame.scale[:, None])[0]
    random, order = np.random.default_rng(0), np.arange(frame.n)
    for k in random.integers(len(generators), size=_ELEMENTS) if generators else ():
        order = order[generators[k]]
        values, vectors = np.linalg.eig(space.conj().T @ space[order])
        is_simple = (abs(values[:, None] - values) < ALIKE).sum(axis=1) == 1
        yield order, values[is_simple], (space @ vectors).T[is_simple]


def multiple_problem(kind: Kind, frame: Frame, record: Record) -> Algebraic | None:
    """That of the H or BP curve through a record, if its critical eigenvalue is multiple by symmetry."""
    labels = labels_of(record.x, ALIKE * frame.scale.min())
    if record.profile is not None or labels.max() == frame.n - 1 or not frame.symmetries:
        return None
    symmetric = (np.bincount(labels, record.x) / np.bincount(labels))[labels]
    spectrum = eigenvalues(jacobian_at(frame, frame.scaled(symmetric), frame.values(record)))
    critical = 1j * record.coefficients.get("omega", 0.0) if kind == Kind.H else 0.0
    nearest, fastest = spectrum[abs(spectrum - critical).argmin()], abs(spectrum).max()
    multiplicity = int((abs(spectrum - nearest) < SLACK * fastest).sum())
    if multiplicity < 2 or (kind == Kind.H and not critical):
        return None
    for order, values, _ in actions(frame, record, critical, multiplicity):
        if (abs(values - 1) < ALIKE).any():
            pull = _PULL ** (1 + np.ceil(np.log(fastest) / np.log(_PULL)))
            restriction = Restriction(tuple(order.tolist()), float(pull), multiplicity)
            return (_HopfPoints if kind == Kind.H else _BranchPoints)(frame, restriction)
    return None


class _Restricted(Algebraic):
    """A defining system of the equations with the further term. Its records are those of the true ones."""

    def __init__(self, frame: Frame, restriction: Restriction) -> None:
        super().__init__(frame)
        self.restriction = restriction
        identity = np.eye(frame.n)
        moves = identity[list(restriction.order)] - identity
        self._added = restriction.pull * moves * frame.scale / frame.scale[:, None]

    @property
    def system(self) -> Hashable:
        return self.kind, self.restriction.order, self.restriction.pull

    @property
    def rates(self) -> list[Node]:
        n, (order, pull, _) = self.frame.n, self.restriction
        scales, inverses, origin = (symbols(name, n) for name in ("scale", "inverse", "origin"))
        x = [a + b * z for a, b, z in zip(origin, scales, self.frame.structure.z, strict=True)]
        return [f + (x[order[i]] - x[i]) * inverses[i] * pull for i, f in enumerate(super().rates)]

    def auxiliaries(self, record: Record, jacobian: np.ndarray) -> np.ndarray:
        return super().auxiliaries(record, jacobian + self._added)

    def jacobian(self, solution: AlgebraicSolution) -> np.ndarray:
        return super().jacobian(solution) - self._added

    def judge(self, solution: AlgebraicSolution, *critical: complex) -> None:
        """Set the spectrum, in which each critical eigenvalue stands m times."""
        others, copies = (
            eigenvalues(self.jacobian(solution)),
            critical * self.restriction.multiplicity,
        )
        for value in copies:
            others = without(others, value)
        self.set_spectrum(solution, others, *copies)

    def record(self, solution: AlgebraicSolution) -> Record:
        return replace(super().record(solution), multiplicity=self.restriction.multiplicity)


class _BranchPoints(_Restricted, BranchPoints):
    def inspect(self, solution: AlgebraicSolution) -> AlgebraicSolution:
        self.judge(solution, 0j)
        return solution


class _HopfPoints(_Restricted, HopfPoints):
    """A multiple pair has no one Lyapunov coefficient, so the curve has no criticality, and no GH."""

    kernels = Algebraic.kernels

    def __init__(self, frame: Frame, restriction: Restriction) -> None:
        super().__init__(frame, restriction)
        self.ends = _HopfEnds(self)

    @property
    def attended(self) -> bool:
        return True

    def inspect(self, solution: AlgebraicSolution) -> AlgebraicSolution:
        square, _ = mode_of(solution.u, self.frame.n)
        omega = abs(square) ** 0.5
        self.judge(solution, 1j * omega, -1j * omega)
        solution.stops[TAKENS], solution.coefficients = square, {"omega": omega}
        return solution

    def name_readings(self, solution: AlgebraicSolution) -> None:
        Algebraic.name_readings(self, solution)


class _HopfEnds(AlgebraicEnds):
    problem: _HopfPoints

    def crossed(self, solution: AlgebraicSolution, stop: TestFunction) -> Ending:
        if stop != TAKENS:
            return super().crossed(solution, stop)
        return Ending(Reason.BIFURCATION, self.problem.special(solution, Kind.BT, 0))
