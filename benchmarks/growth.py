"""How the cost grows with the mesh and with the number of equations."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
import tracemalloc
from functools import partial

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


def ring(size: int) -> eibif.Model:
    """Pairs of populations like the paper's, each a little different, each exciting the next."""
    equations = {}
    for k in range(size):
        drive = f"eta_E - {0.1 * k / size} + 0.1*rE{(k - 1) % size}"
        equations |= {
            f"rE{k}": f"(Delta_E/pi + 2*rE{k}*vE{k})/tau",
            f"vE{k}": f"({drive} + vE{k}^2 - (pi*rE{k})^2 - J_IE*rI{k})/tau",
            f"rI{k}": f"(Delta_I/pi + 2*rI{k}*vI{k})/tau",
            f"vI{k}": f"(eta_I + vI{k}^2 - (pi*rI{k})^2 + J_EI*rE{k} - J_II*rI{k})/tau",
        }
    start = dict(zip(equations, [0.13, -0.06, 0.07, -1.2] * size, strict=True))
    return eibif.Model(equations, DEFAULTS, start)


def by_dimension() -> None:
    rows, box = [], {"J_EI": (10, 17)}
    for size in (1, 10, 25):
        began = time.perf_counter()
        model = ring(size)
        branch = eibif.continue_equilibria(model, box)
        first = time.perf_counter() - began
        equilibria = median_time(partial(eibif.continue_equilibria, model, box), 3)
        hopf = branch.points[0]
        near = {"J_EI": (hopf.parameters["J_EI"] - 0.1, 17)}
        began = time.perf_counter()
        cycles = eibif.continue_cycles(hopf, near)
        seconds = time.perf_counter() - began
        cells = [
            f"{first - equilibria:.2f}",
            f"{equilibria:.2f}",
            len(branch.points),
            f"{seconds:.2f}",
            len(cycles),
        ]
        rows.append([4 * size, *cells, len(cycles.points), len(branch.warnings + cycles.warnings)])
    header = ["equations", "symbolic work, s", "equilibria, s", "Hopf points", "cycles, s", "steps"]
    print_table([*header, "points on them", "warnings"], rows)


if __name__ == "__main__":
    print_machine()
    by_mesh()
    by_dimension()
