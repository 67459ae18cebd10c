"""The attractors at one place do not depend on the model's start. scipy confirms each one."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import root

import eibif


def periods_that_scipy_keeps(rates, model):
    """Those of the cycles on which an orbit still closes after 20 laps."""
    periods = []
    for cycle in (x for x in eibif.attractors(model) if x.kind == "cycle"):
        start, times = [*cycle.model.start.values()], cycle.period * np.array([19, 20])
        ends = solve_ivp(rates, (0, times[1]), start, "DOP853", times, rtol=1e-10, atol=1e-12).y
        if abs(ends.T - start).max() < 1e-3:
            periods.append(round(cycle.period, 2))
    return sorted(periods)


@pytest.mark.parametrize(
    ("b", "k", "start"),
    [(0.2337, 0.9755, (-0.501, 4.813, -0.593)), (0.2261, 0.9401, (-0.993, -2.997, -1.524))],
)
def test_rest_states_with_small_basins_among_many_saddles(b, k, start):
    def rates(x):
        return np.sin(k * np.roll(x, -1)) - b * x

    def is_stable(x):
        jacobian = np.roll(np.diag(k * np.cos(k * x)), -1, axis=0) - b * np.eye(3)
        return np.linalg.eigvals(jacobian).real.max() < 0

    solved = (root(rates, x) for x in itertools.product(np.linspace(-4, 4, 7), repeat=3))
    expected = {tuple(s.x.round(5)) for s in solved if s.success and is_stable(s.x)}
    equations = {"x": "sin(k*y) - b*x", "y": "sin(k*z) - b*y", "z": "sin(k*x) - b*z"}
    found = eibif.attractors(eibif.Model(equations, {"b": b, "k": k}, start))
    rests = [tuple(np.round([*x.model.start.values()], 5)) for x in found if x.kind == "rest"]
    assert len(expected) == 6 and sorted(rests) == sorted(expected)


def test_a_cycle_that_few_starts_reach():
    def rates(t, state):
        x, y, z = state
        return (5.1927 - x) / 4 - y**2 - z**2, 1.0985 + x * y - 4 * x * z - y, 4 * x * y + x * z - z

    model = eibif.Model.from_function(rates, {"x": 1.077, "y": 0.925, "z": 1.347})
    assert 1.46 in periods_that_scipy_keeps(rates, model)


def test_weakly_damped_cycles_that_pass_within_a_hundredth_are_two():
    def rates(t, state):
        x, y, z = state
        return y, z, 0.7757 * x - 1.0007 * y - 0.5497 * z - x**3

    model = eibif.Model.from_function(rates, {"x": -1.19, "y": 1.689, "z": 1.684})
    assert periods_that_scipy_keeps(rates, model) == [43.92, 44.62]


def test_a_weakly_attracting_torus_is_listed_once_and_at_its_final_size():
    """The forcing is just past a Neimark-Sacker point, so that orbits take a thousand periods to arrive."""
    equations = {
        "x": "y",
        "y": "-x - 0.11*y + 0.03*v - 0.1462*(x - u)^3 + 0.09086*cos(0.9846388*t)",
        "u": "v",
        "v": "-0.05*u + 0.3*(y - v) + 1.462*(x - u)^3",
    }
    model = eibif.Model(equations, {}, {"x": -1.885, "y": -1.408, "u": 1.713, "v": -1.718})
    (torus,) = eibif.attractors(model)
    late = eibif.simulate(model, 55_000, sample=0.05)["x"][-100_000:]
    assert torus.kind == "torus"
    assert torus.maximum("x") == pytest.approx(late.max(), rel=2e-3)
