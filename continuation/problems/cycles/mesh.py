"""Keep the mesh of a periodic solution as fine as its error demands, and no finer."""

from collections.abc import Callable

import numpy as np

from continuation.compiler.structs import pack, unpacked
from continuation.problems.cycles import remeshing
from continuation.problems.cycles.collocation import Collocation
from continuation.problems.cycles.solution import CycleSolution
from continuation.stepper.contract import Discretisation, Problem
from continuation.stepper.solution import START_ITERATIONS
from continuation.tolerances import SOLVE_ROUNDING

_FOR_EXTREMES = 3.0  # times finer: users read an ordinary cycle between its mesh points too
_CHANCE = 1e-3  # of the tolerance
_MAX_MESHES = 6  # ever finer ones, for one solution
_MESHES_TO_SETTLE = 3  # after which the parameters' change is rounding, not error

Normal = Callable[[CycleSolution], np.ndarray | None]


class AdaptiveMesh(Discretisation[CycleSolution]):
    """Along a curve the orbit is held to the setting's target; a point for users, to the fine one."""

    def __init__(self, problem: Problem[CycleSolution], collocation: Collocation) -> None:
        self.problem, self.collocation, self.frame = problem, collocation, problem.frame

    def accepts(self, solution: CycleSolution) -> bool:
        return remeshing.is_resolved(self.collocation.setting, solution)

    def adapt(self, solution: CycleSolution) -> CycleSolution:
        return unpacked(remeshing.adapted(self.collocation.packed, pack(solution)), solution)

    def remesh(self, solution: CycleSolution) -> CycleSolution:
        return self._improve(
            solution, lambda s: s.normal, self.collocation.setting.target, measure=False
        )

    def sharpen(self, solution: CycleSolution) -> CycleSolution | None:
        setting = self.collocation.setting
        if not remeshing.may_sharpen(setting, solution):
            return None
        self.collocation.aim_at(setting.fine_target)
        sharp = self.remesh(solution)
        return sharp if sharp.iterations and self.accepts(sharp) else None

    def refine(self, solution: CycleSolution, index: int) -> CycleSolution:
        fine = self.converge(solution, lambda s: s.axis(index), _FOR_EXTREMES)
        fine.u[index] = solution.u[index]
        return fine

    def converge(
        self, solution: CycleSolution, normal: Normal, finer: float = 1.0
    ) -> CycleSolution:
        """The inspected solution on meshes so fine that its parameters no longer change."""
        return self._improve(
            solution, normal, self.collocation.setting.fine_target / finer, measure=True
        )

    def moved(self, solution: CycleSolution, mesh: np.ndarray) -> CycleSolution:
        """The solution, interpolated onto another mesh. Its measures stay those of the old one."""
        return unpacked(remeshing.moved(self.collocation.packed, pack(solution), mesh), solution)

    def _improve(
        self, solution: CycleSolution, normal: Normal, target: float, measure: bool
    ) -> CycleSolution:
        """Solve on better meshes until the orbit's error is below `target`.

        With `measure`, the parameters must also have settled, and their last change is the error.
        """
        frame, k, correct = self.frame, self.frame.k, self.problem.correct
        if not solution.iterations:
            solution = correct(solution.u, normal(solution), START_ITERATIONS) or solution
        for attempt in range(_MAX_MESHES if solution.iterations else 0):
            packed = remeshing.remeshed(self.collocation.packed, pack(solution), target / 4)
            guess = unpacked(packed, solution)
            better = None if guess.iterations else correct(guess.u, normal(guess), START_ITERATIONS)
            if better is None:
                break
            values, shifts = better.u[-k:].tolist(), better.u[-k:] - solution.u[-k:]
            pairs, solution = zip(shifts.tolist(), values, strict=True), better
            change = max(abs(shift) / max(1.0, abs(value)) for shift, value in pairs)
            if measure:
                # Two meshes can agree better than either does with the truth.
                solution.measured_error = 2 * change + _CHANCE * frame.tolerance + SOLVE_ROUNDING
            if solution.error < target:
                in_units = max(map(abs, (shifts / frame.units(values)).tolist()))
                settled = 3 * max(change, in_units) < frame.tolerance
                if settled or not measure or attempt >= _MESHES_TO_SETTLE:
                    break
                target /= 8
        return self.problem.inspect(solution) if solution.iterations else solution
