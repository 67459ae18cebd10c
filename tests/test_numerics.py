"""The kernels, on problems that isolate each."""

import numpy as np
import pytest
from normal_forms import only

import eibif
from continuation.numerics import condensation, lapack
from continuation.numerics.basis import DEGREE, POINTS
from continuation.numerics.floquet import monodromy
from continuation.numerics.lanes import LANES
from continuation.numerics.piecewise import node_times
from continuation.problems.cycles.cycle import Cycles
from continuation.results.frame import Frame
from continuation.results.point import point_of
from continuation.results.scaling import about_zero


def collocated(count):
    """The errors of the period and of the orbit for the angle' = 1.5 - sin(angle) on a circle."""
    model = eibif.Model(
        {"x": "g*x - (a - y)*y", "y": "g*y + (a - y)*x"},
        {"a": 1.5},
        definitions={"g": "1 - x^2 - y^2"},
    )
    problem, speed = (
        Cycles(Frame(model, {"a": (1, 2)}, about_zero(np.ones(2)), 1e-8)),
        np.sqrt(1.25),
    )
    mesh = np.linspace(0, 1, count + 1)
    angle = 2 * np.arctan((1 + speed * np.tan(np.pi * node_times(mesh))) / 1.5)
    u = np.concatenate(
        [
            mesh,
            np.transpose([np.cos(angle), np.sin(angle)]).ravel(),
            [np.log(2 * np.pi / speed), 1.5],
        ]
    )
    orbit = point_of(problem.record(problem.inspect(problem.correct(u, np.eye(len(u))[-1])))).orbit
    radius = np.hypot(*orbit(np.linspace(0, orbit.period, 4001)).values())
    return abs(orbit.period * speed / (2 * np.pi) - 1), abs(radius - 1).max()


def test_collocation_converges_at_its_orders():
    counts = np.array([6, 8, 10, 12, 14])
    order = -np.polyfit(np.log(counts), np.log([collocated(n)[0] for n in counts]), 1)[0]
    assert order > 2 * DEGREE - 1
    assert np.log2(collocated(32)[1] / collocated(64)[1]) == pytest.approx(DEGREE + 1, abs=0.3)


def test_multipliers_of_very_different_sizes_keep_their_digits():
    random, count, logs = np.random.default_rng(0), 40, np.array([90.0, 0.3, -0.2, -70.0])
    frames = [np.linalg.qr(random.standard_normal((4, 4)))[0] for _ in range(count)]
    shear = [
        np.diag(np.exp(logs / count)) + np.triu(random.standard_normal((4, 4)), 1) / 5
        for _ in frames
    ]
    maps = np.array([frames[(j + 1) % count] @ shear[j] @ frames[j].T for j in range(count)])
    matrix = monodromy(maps, np.zeros((count * POINTS, 4)), np.arange(4), False)[0]
    assert sorted(np.log(abs(np.linalg.eigvals(matrix)))) == pytest.approx(sorted(logs), abs=1e-8)


def test_each_lane_pivots_on_its_own():
    import numba

    systems = np.random.default_rng(0).standard_normal((LANES, 12, 15))
    systems[1, 0, 0], systems[5, :4, :4] = 0.0, 0.0
    packed = np.ascontiguousarray(systems.transpose(1, 2, 0)).reshape(12, -1)
    condensation.eliminate.load()
    numba.njit(lambda a: condensation.eliminate(a, 0, 12))(packed)
    answers = packed.reshape(12, 15, LANES).transpose(2, 0, 1)[..., 12:]
    assert answers == pytest.approx(np.linalg.solve(systems[..., :12], systems[..., 12:]), rel=1e-9)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8, 1e-11])
def test_the_error_estimate_bounds_the_error(tolerance):
    box = {"J_EI": (0, 30)}
    hopf = eibif.continue_equilibria(eibif.ei_network(), box).points[0]
    fold = only(eibif.continue_cycles(hopf, box, tolerance=tolerance).points, "LPC")
    assert fold.error <= tolerance
    assert (
        abs(fold.parameters["J_EI"] / 12.5973846784 - 1) <= fold.error + 5e-12
    )  # the reference's rounding


def test_lapack_failures_are_raised(monkeypatch):
    with pytest.raises(np.linalg.LinAlgError, match="not finite"):
        lapack.eigenvalues(np.array([[1, np.nan], [0, 1]]))
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        lapack.solve(np.ones((2, 2)), np.ones(2))
    monkeypatch.setattr(lapack, "spectrum_of", lambda *_: np.full(2, np.nan + 0j))
    with pytest.raises(np.linalg.LinAlgError, match="do not converge"):
        lapack.eigenvalues(np.eye(2))
