"""How a cycle of long period lies towards the equilibrium next to its slowest point."""

import math
from dataclasses import replace

import numpy as np

from continuation.numerics.basis import POINTS
from continuation.numerics.roots import find_roots
from continuation.problems.cycles.collocation import Collocation
from continuation.problems.cycles.solution import CycleSolution, Passage
from continuation.problems.equilibria.fold import Folds
from continuation.problems.field import jacobian_at
from continuation.records.frame import Frame
from continuation.records.kinds import Kind, Limit, Stability
from continuation.records.record import Record
from continuation.stepper.contract import Problem

NEAR = 0.05  # of the orbit's size: within this, the flow is about linear
_SLOW = 1e-2  # of the greatest speed: there, the orbit may be passing a second saddle


def as_connection(frame: Frame, cycle: Record, found: Passage, kind: Kind) -> Record:
    """The cycle as an orbit that is homoclinic to the saddle which it passes, or joins two.

    A heteroclinic cycle attracts if the product of its saddles' ratios of rates exceeds 1.
    """
    saddles = [found, found.onward] if found.onward and kind == Kind.HET else [found]
    ratio = math.prod(saddle.inward / saddle.outward for saddle in saddles)
    attracts = ratio > 1 and all((saddle.eigenvalues.real > 0).sum() == 1 for saddle in saddles)
    quantity = {"saddle_quantity": found.outward - found.inward}
    return replace(
        cycle,
        kind=kind,
        x=frame.unscaled(found.z),
        spectrum=found.eigenvalues,
        stability=Stability.STABLE if attracts else Stability.UNSTABLE,
        coefficients={"saddle_ratio": ratio} if kind == Kind.HET else quantity,
        limit=Limit.SADDLE,
    )


def _sizes(solution: CycleSolution) -> np.ndarray:
    low, high = solution.extremes[0]
    return high - low + 1e-3 * (high - low).max()


def _speeds(solution: CycleSolution) -> np.ndarray:
    return abs(solution.rates[:, : solution.layout.n] / _sizes(solution)).max(axis=1)


def slowest(solution: CycleSolution) -> tuple[np.ndarray, float]:
    """The orbit's slowest point, and the ratio of its speed to the greatest."""
    n, speeds = solution.layout.n, _speeds(solution)
    node = divmod(int(speeds.argmin()), POINTS)
    return solution.grid[node][:n], float(speeds.min() / speeds.max())


def passage(collocation: Collocation, solution: CycleSolution) -> Passage | None:
    """The passage by a saddle, if the orbit has one."""
    if not solution.passage_sought:
        solution.passage, solution.passage_sought = _passage(collocation, solution), True
    return solution.passage


def _passage(collocation: Collocation, solution: CycleSolution) -> Passage | None:
    first = _by_saddle(collocation, solution, slowest(solution)[0])
    if first is None:
        return None
    speeds = _speeds(solution).reshape(-1, POINTS).min(axis=1)
    slow = np.flatnonzero((first.distances > 2 * NEAR) & (speeds < _SLOW * speeds.max()))
    if len(slow):
        state = solution.grid[slow[speeds[slow].argmin()], 0, : solution.layout.n]
        other = _by_saddle(collocation, solution, state)
        if other and (abs(other.z - first.z) / _sizes(solution)).max() > NEAR:
            first = replace(first, onward=other)
    return first


def _by_saddle(collocation: Collocation, solution: CycleSolution, z: np.ndarray) -> Passage | None:
    """The orbit's passage by the equilibrium that Newton's method reaches from z, if it comes near to
    that.
    """
    frame, values = collocation.frame, solution.u[-collocation.frame.k :]
    field, roots = frame.structure.vector_field(True), z[None].copy()
    find_roots(field.address, field.pattern, frame.constants_at(values), roots)
    offsets = abs(solution.grid[..., : frame.n] - roots[0]) / _sizes(solution)
    distances = offsets.max(axis=2).mean(axis=1)
    if not distances.min() < NEAR:
        return None
    eigenvalues, reading = (
        np.linalg.eigvals(jacobian_at(frame, roots[0], values)),
        frame.system.reading,
    )
    own = eigenvalues[reading.own_rates(eigenvalues)] if reading else eigenvalues
    if not own.real.min() < 0 < own.real.max():
        return None
    dwell = float(np.diff(solution.mesh) @ (distances < NEAR)) * collocation.period(solution.u)
    out, back = (
        min(side.tolist(), key=lambda x: abs(x.real))
        for side in (own[own.real > 0], own[own.real < 0])
    )
    spirals = bool(out.imag or back.imag)
    return Passage(roots[0], eigenvalues, distances, out.real, -back.real, dwell, spirals)


def nearby_fold(
    problem: Problem[CycleSolution], solution: CycleSolution, name: str
) -> Record | None:
    """The fold of equilibria, found by varying `name`, next to the orbit's slowest point."""
    frame, cycle, z = problem.frame, problem.record(solution), slowest(solution)[0]
    held = {other: value for other, value in cycle.varied.items() if other != name}
    folds = Folds(frame.within({name: frame.box[name]}, **held))
    fold = folds.solve_near(replace(cycle, x=frame.unscaled(z), profile=None))
    if fold is None:
        return None
    record = folds.record(fold)
    return record if (abs(frame.scaled(record.x) - z) / _sizes(solution)).max() < NEAR else None
