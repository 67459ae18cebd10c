"""The kernels, on problems that isolate each."""

import numpy as np
import pytest
from normal_forms import only

import eibif
from continuation.compiler.lanes import LANES
from continuation.compiler.native import compile_function
from continuation.expressions.graph import apply, names_in, number, ordered, symbol, values_of
from continuation.expressions.hoisting import hoisted
from continuation.numerics import lapack
from continuation.numerics.basis import DEGREE, POINTS, SLOPES
from continuation.numerics.blocks import BLOCK, STRIP
from continuation.numerics.condensation import condense
from continuation.numerics.dense import evaluate
from continuation.numerics.floquet import monodromy
from continuation.numerics.piecewise import node_times
from continuation.problems.cycles.cycle import Cycles
from continuation.records.frame import Frame
from continuation.records.scaling import about_zero
from continuation.results.point import point_of
from continuation.simulation.twins import TwinCode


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


@pytest.mark.parametrize("count", [15, 16, 17, 23, 25, 41])
def test_any_number_of_intervals_fits_the_lanes(count):
    assert collocated(count)[0] < 1e-11


def test_a_cycle_of_many_states_has_the_multipliers_of_its_closed_form():
    """A circle, and a chain of followers."""
    chain = {f"w{i}": f"{f'w{i - 1}' if i else 'x'} - {0.1 * (i + 1)}*w{i}" for i in range(12)}
    circle = {"x": "(a - x^2 - y^2)*x - y", "y": "(a - x^2 - y^2)*y + x"}
    model, box = eibif.Model(circle | chain, {"a": -0.1}), {"a": (-0.1, 0.2)}
    (cycle,) = eibif.continue_cycles(eibif.continue_equilibria(model, box).points[0], box).at(
        "a", 0.125
    )
    rates = np.sort([0.0, 0.25, *(0.1 * np.arange(1, 13))])
    assert cycle.period == pytest.approx(2 * np.pi, rel=1e-10)
    assert cycle.multipliers == pytest.approx(np.exp(-2 * np.pi * rates), rel=1e-7)


def test_two_eigenvalues_keep_their_digits():
    random = np.random.default_rng(0)
    for matrix in random.standard_normal((200, 2, 2)) * 10 ** random.uniform(-8, 8, (200, 2, 2)):
        found, exact = np.sort_complex(lapack.eigenvalues(matrix)), np.linalg.eigvals(matrix)
        assert found == pytest.approx(np.sort_complex(exact), abs=1e-14 * abs(matrix).max())
    slow = lapack.eigenvalues(np.array([[-1e12, 1.0], [1.0, -1e-3]])).real.max()
    assert slow == pytest.approx(-1e-3 + 1e-12, rel=1e-14)


def test_an_eigenpair_is_the_nearest_one():
    for matrix in np.random.default_rng(0).standard_normal((20, 5, 5)):
        for exact in np.linalg.eigvals(matrix):
            value, vector = lapack.eigenpair(matrix, exact + 1e-3)
            assert value == pytest.approx(exact) and np.linalg.norm(vector) == pytest.approx(1)
            assert matrix @ vector == pytest.approx(value * vector)
    with pytest.raises(np.linalg.LinAlgError, match="not finite"):
        lapack.eigenpair(np.full((3, 3), np.nan), 0j)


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


@pytest.mark.parametrize("coupling", [1.0, 1e5], ids=["mild", "in need of pivots"])
def test_condensation_solves_each_lanes_collocation_equations(coupling):
    """Beside a dense solve. The last two components follow the first three."""
    import numba

    random, d, q = np.random.default_rng(0), 5, 2
    pairs = [(0, 0), (0, 2), (1, 0), (2, 1), (2, 2), (3, 0), (3, 4), (4, 3), (1, 5), (4, 6)]
    nodes, steps = random.standard_normal((POINTS, d + 1, LANES)), random.uniform(0.1, 1, LANES)
    values = random.standard_normal((POINTS, d + len(pairs), LANES))
    values[:, d:, ::3] *= coupling
    inner, room = np.empty((d, (d + q + 1) * STRIP)), np.empty((d, d * BLOCK))
    condense.load()
    numba.njit(lambda *given: condense(*given))(
        nodes.ravel(), values.ravel(), steps, np.array(pairs), room,
        np.empty((d, 2 * d + q + 1), np.int64), inner,
    )  # fmt: skip
    for lane, h in enumerate(steps):
        terms = np.zeros((d, DEGREE, d + q))
        for e, (row, column) in enumerate(pairs):
            terms[row, :, column] = h * values[1:, d + e, lane]
        coupled = np.einsum("cie,ik->ciek", terms[..., :d], np.eye(DEGREE))
        matrix = np.kron(np.eye(d), SLOPES[1:, 1:]) - coupled.reshape(d * DEGREE, -1)
        residual = h * values[1:, :d, lane] - SLOPES[1:] @ nodes[:, :d, lane]
        left, scalars = np.kron(np.eye(d), -SLOPES[1:, :1]), terms[..., d:].reshape(-1, q)
        exact = np.linalg.solve(matrix, np.column_stack([left, scalars, residual.T.ravel()]))
        found = inner.reshape(d, -1, DEGREE, LANES)[..., lane].transpose(0, 2, 1)
        assert found.reshape(exact.shape) == pytest.approx(exact, abs=1e-9 * abs(exact).max())


@pytest.mark.parametrize("name", ["exp", "expm1", "tanh", "sinh", "cosh", "atan"])
def test_functions_in_lanes_agree_with_the_c_library(name):
    sizes = np.concatenate([np.geomspace(1e-300, 700, 3000), np.linspace(0, 50, 3000)])
    x = np.concatenate([sizes, -sizes, [np.nan, np.inf, -np.inf, 1e3, -1e3, 1e300, -1e300, 709.5]])
    found = in_lanes(name, x)
    with np.errstate(all="ignore"):
        exact = getattr(np, name.replace("atan", "arctan"))(x)
    np.testing.assert_allclose(found, exact, rtol=1e-15)


def in_lanes(name, *arguments):
    names = [symbol(f"x{k}") for k in range(len(arguments))]
    function = compile_function([apply(name, *names)], names, [], lanes=LANES)
    inputs = np.hstack([x.reshape(-1, LANES) for x in arguments])
    return evaluate(function.address, inputs, np.empty(0), LANES).ravel()


def test_the_logarithm_in_lanes_agrees_with_the_c_library():
    ends = [0.0, -0.0, -1.0, np.inf, -np.inf, np.nan, 5e-324, 1.7e308]
    near_one = 1 + np.outer([-1, 1], np.geomspace(1e-16, 0.9, 1000)).ravel()
    x = np.concatenate([np.geomspace(1e-320, 1e308, 4000), near_one, ends])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(in_lanes("log", x), np.log(x), rtol=1e-15)


def test_powers_in_lanes_agree_with_the_c_library():
    """The error is that of rounding the logarithm of the result."""
    bases = [0.0, 1.0, -1.0, -2.5, -1e-3, np.inf, *np.geomspace(1e-9, 1e9, 34)]
    x, y = np.reshape(np.meshgrid(bases, [0, 1, 2, 3, -1, -4, 0.5, 2.7, -1.3, 21]), (2, -1))
    with np.errstate(all="ignore"):
        found, exact = in_lanes("pow", x, y), x**y
    is_plain = np.isfinite(exact) & (exact != 0)
    np.testing.assert_array_equal(found[~is_plain], exact[~is_plain])
    allowed = 4e-16 * (1 + abs(np.log(abs(exact[is_plain]))))
    assert (abs(found[is_plain] / exact[is_plain] - 1) <= allowed).all()


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_waves_in_lanes_agree_with_the_c_library(name):
    sizes = np.concatenate([np.geomspace(1e-300, 1e6, 3000), np.pi / 2 * np.arange(1000)])
    x = np.concatenate([sizes, -sizes])
    found = in_lanes(name, x)
    np.testing.assert_allclose(found, getattr(np, name)(x), rtol=1e-15, atol=1e-28)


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


def test_hoisted_formulas_keep_their_values_and_lose_their_parameters():
    x, a, b = map(symbol, "xab")
    roots = [apply("exp", a * b) * x + x * x / (a + b), a - b, b / x, number(2)]
    coefficients, names, formulas = hoisted(roots, [x])
    place = {"x": 0.7, "a": 1.3, "b": -0.4}
    known = dict(zip((name.value for name in names), values_of(coefficients, place), strict=True))
    assert values_of(formulas, known | {"x": 0.7}) == pytest.approx(values_of(roots, place), 1e-15)
    assert "x" not in names_in(coefficients)
    assert not {"a", "b"} & set(names_in(formulas))


def test_the_twins_of_quotients_with_one_denominator_share_one_division():
    model = eibif.Model({"x": "a*x/(1 + x*y) - x", "y": "y/(1 + x*y) - y"}, {"a": 2})
    frame = Frame(model, {"a": (1, 3)}, about_zero(np.ones(2)), 1e-8)
    formulas = TwinCode(frame.structure, frame.names)._formulas[2]
    assert sum(node.op == "div" for node in ordered(formulas)) == 1
