"""How the cost grows with the mesh and with the number of equations."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import itertools
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import median_time, print_machine, print_table

import eibif
from continuation.problems.cycles.cycle import Cycles
from continuation.results.curve import branch_of
from continuation.results.point import record_of
from eibif.network import DEFAULTS


def by_mesh() -> None:
    """One step on the network's cycle: Newton's method from a prediction, and the multipliers."""
    box = {"J_EI": (0, 30)}
    curve = eibif.diagram(eibif.ei_network(), box).curves[1]
    problem, rows = Cycles(branch_of(curve).frame), []
    guess = problem.guess(record_of(curve.at("J_EI", 20)[0]))
    solution = problem.correct_at(guess, -1, 20.0)

    def step(start):
        return problem.inspect(problem.correct(start.u + 0.02 * start.tangent, start.normal))

    for count in (20, 60, 200, 600, 2000):
        mesh = np.interp(
            np.linspace(0, 1, count + 1),
            np.linspace(0, 1, len(solution.mesh)),
            solution.mesh,
        )
        work = partial(step, problem.mesh.moved(solution, mesh))
        seconds = median_time(work, 15)
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append(
            [
                count,
                f"{1e3 * seconds:.2f}",
                f"{1e6 * seconds / count:.1f}",
                f"{peak / 1e3 / count:.1f}",
            ]
        )
    print_table(["intervals", "ms per step", "µs per interval", "kB per interval"], rows)


def ring(size: int, offset: float = 0.0) -> eibif.Model:
    """Pairs of populations like the paper's, each a little different, each exciting the next."""
    equations = {}
    for k in range(size):
        drive = f"eta_E - {0.1 * k / size + offset} + 0.1*rE{(k - 1) % size}"
        equations |= {
            f"rE{k}": f"(Delta_E/pi + 2*rE{k}*vE{k})/tau",
            f"vE{k}": f"({drive} + vE{k}^2 - (pi*rE{k})^2 - J_IE*rI{k})/tau",
            f"rI{k}": f"(Delta_I/pi + 2*rI{k}*vI{k})/tau",
            f"vI{k}": f"(eta_I + vI{k}^2 - (pi*rI{k})^2 + J_EI*rE{k} - J_II*rI{k})/tau",
        }
    start = dict(zip(equations, [0.13, -0.06, 0.07, -1.2] * size, strict=True))
    return eibif.Model(equations, DEFAULTS, start)


def by_dimension() -> None:
    """Each call gets a model of its own, so that the symbolic work counts."""
    box, offsets, rows = {"J_EI": (10, 17)}, itertools.count(1), []

    def measure(what: str, size: int, work: Callable[[eibif.Model], Any]) -> None:
        results = []
        seconds = median_time(lambda: results.append(work(ring(size, 1e-12 * next(offsets)))), 3)
        rows.append(
            [what, 4 * size, f"{seconds:.2f}", len(results[0].points), len(results[0].warnings)]
        )

    def cycles(model: eibif.Model) -> eibif.Curve:
        hopf = eibif.continue_equilibria(model, box).points[0]
        return eibif.continue_cycles(hopf, {"J_EI": (hopf.parameters["J_EI"] - 0.1, 17)})

    for size in (10, 25, 100):
        measure("a curve of equilibria", size, lambda x: eibif.continue_equilibria(x, box))
    for size in (10, 25):
        measure("that, and a short branch of cycles", size, cycles)
    measure("a whole diagram", 10, lambda model: eibif.diagram(model, box))
    print_table(["work", "equations", "seconds", "points", "warnings"], rows)


if __name__ == "__main__":
    print_machine()
    by_mesh()
    by_dimension()
