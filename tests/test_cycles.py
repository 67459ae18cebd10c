"""Cycles and their bifurcations, against closed forms and independent methods."""

import numpy as np
import pytest
from normal_forms import bautin, only, twisted, with_cycle
from pytest import approx
from scipy.integrate import solve_ivp

import eibif
from eibif import Model

LINE, SQUARE = {"a": (-1, 1)}, {"a": (-1, 1), "b": (-0.9, 1.2)}


def from_hopf(model, box):
    return eibif.continue_cycles(only(eibif.continue_equilibria(model, box).points, "H"), box)


def test_bautin_cycles_and_multipliers():
    curve = from_hopf(bautin(), LINE)
    (fold,) = curve.points
    assert (fold.kind, fold.parameters["a"], fold.period) == (
        "LPC",
        approx(-0.25, abs=1e-10),
        approx(2 * np.pi),
    )
    assert abs(fold.parameters["a"] + 0.25) <= fold.error < 1e-8
    for cycle, sign in zip(curve.at("a", -0.09), (-1, 1), strict=True):
        square = 0.5 + sign * 0.4
        multiplier = np.exp(2 * np.pi * (2 * square - 4 * square**2))
        assert sorted(cycle.multipliers.real) == approx(sorted([1, multiplier]), rel=1e-8)
        assert cycle.stable == (sign > 0)
        assert cycle.orbit.maximum["x"] == approx(square**0.5, abs=1e-8)
        assert np.hypot(*cycle.orbit(np.linspace(-9, 9, 50)).values()) == approx(
            square**0.5, abs=1e-8
        )


@pytest.mark.parametrize("extra", [{}, {"z": "x - 2*z"}], ids=["planar", "general"])
def test_bautin_fold_curve_from_a_fold_and_from_the_generalised_hopf_point(extra):
    model = Model(bautin().equations | extra, bautin().parameters)
    curve = eibif.continue_bifurcation(from_hopf(model, LINE).points[0], SQUARE)
    point = only(curve.points, "GH")
    assert {end.reason for end in curve.ends} == {"bifurcation", "box edge"}
    for folds in (curve, eibif.continue_bifurcation(point, SQUARE)):
        assert folds.kind == "LPC"
        assert folds["a"] == approx(-(folds["b"] ** 2) / 4, abs=1e-8)
        assert (np.diff(folds["b"]) < 0).all()  # it does not turn round at GH


def test_a_branch_between_two_hopf_points_ends_there(network_line):
    box = {"J_IE": (0, 10)}
    first, second = eibif.continue_equilibria(eibif.ei_network(), box).points
    curve = eibif.continue_cycles(first, box)
    assert [p.kind for p in curve.points] == ["LPC"]
    assert curve.ends[1].point.parameters == approx(second.parameters, rel=1e-12)
    assert curve["period"][-1] == approx(2 * np.pi / second.coefficients["omega"])


def test_period_doubling():
    curve = eibif.continue_cycles(twisted(), LINE)
    point = only(curve.points, "PD")
    assert point.parameters["a"] == approx(0, abs=1e-9)
    assert abs(point.multipliers + 1).min() < 1e-8
    (doubled,) = eibif.continue_cycles(point, LINE).at("a", 0.25)
    assert (doubled.period, doubled.stable) == (approx(4 * np.pi), True)
    assert np.hypot(doubled.state["u"], doubled.state["v"]) == approx(0.5)
    line = eibif.continue_bifurcation(point, SQUARE)
    assert line["a"] == approx(-line["b"], abs=1e-8)


def test_neimark_sacker():
    rate = "(a - b^2 - u^2 - v^2)"
    model = with_cycle({"u": f"{rate}*u - 0.3137*v", "v": f"0.3137*u + {rate}*v"}, a=-0.5, b=0.5)
    point = only(eibif.continue_cycles(model, LINE).points, "NS")
    assert (point.parameters["a"], point.coefficients["theta"]) == approx((0.25, 0.6274 * np.pi))
    curve = eibif.continue_bifurcation(point, SQUARE)
    assert curve["a"] == approx(curve["b"] ** 2, abs=1e-8)
    assert eibif.diagram(model, LINE).region_at({"a": 0.8}).other


def test_a_neutral_saddle_cycle_is_no_torus_point():
    model = with_cycle({"u": "a*u"}, a=-0.5)  # the multipliers' product is 1 at a = 2
    curve = eibif.continue_cycles(model, {"a": (-1, 3)})
    assert [p.kind for p in curve.points] == ["BPC"]


@pytest.mark.parametrize("power", [1, 2], ids=["transcritical", "pitchfork"])
def test_branch_point_of_cycles(power):
    model = with_cycle(
        {"u": f"u*(a - b - u^{power} + x/2)" if power == 1 else "u*(a - b - u^2)"}, a=-0.5, b=0.1
    )
    point = only(eibif.continue_cycles(model, LINE).points, "BPC")
    assert point.parameters["a"] == approx(0.1, abs=1e-9)
    cycles = eibif.continue_cycles(point, LINE).at("a", 0.5)
    assert [abs(c.orbit.mean["u"]) ** power for c in cycles] == approx([0.4] * power)
    curve = eibif.continue_bifurcation(point, SQUARE)
    assert curve["a"] == approx(curve["b"], abs=1e-8)
    assert np.ptp(curve["b"]) == approx(1.9)


def test_homoclinic_to_a_saddle():
    # The level H = 0 of the energy is a loop, which is invariant exactly at a = b/2.
    energy = "(y^2/2 - x^2/2 + x^3/3)"
    model = Model(
        {"x": "y", "y": f"x - x^2 - y*({energy} - a + b/2)"}, {"a": -0.3, "b": 0.1}, {"x": 1}
    )
    curve = from_hopf(model, {"a": (-0.5, 0.5)})
    point = only(curve.points, "HOM")
    assert (point.note, point.period, curve.ends[1].reason) == ("saddle", np.inf, "homoclinic")
    assert abs(point.parameters["a"] - 0.05) < 1e-8
    assert sorted(point.eigenvalues.real) == approx([-1, 1])
    loops = eibif.continue_bifurcation(point, {"a": (-0.5, 0.5), "b": (-0.4, 0.4)})
    assert loops["a"] == approx(loops["b"] / 2, abs=1e-8)
    assert np.ptp(loops["b"]) == approx(0.8)


def test_homoclinic_to_a_saddle_node():
    model = Model(
        {"x": "g*x - (a - y)*y", "y": "g*y + (a - y)*x"},
        {"a": 2},
        {"x": 1},
        definitions={"g": "1 - x^2 - y^2"},
    )
    curve = eibif.continue_cycles(model, {"a": (0.5, 3)})
    point = only(curve.points, "HOM")
    assert (point.note, point.parameters["a"]) == ("saddle-node", approx(1, abs=1e-12))
    assert curve.at("a", 1.01)[0].period == approx(2 * np.pi / np.sqrt(1.01**2 - 1), rel=1e-8)


def test_relaxation_oscillation_from_a_simulated_orbit():
    model = Model({"x": "y", "y": "m*(1 - x^2)*y - x"}, {"m": 1}, {"x": 0.5})
    curve = eibif.continue_cycles(eibif.simulate(model, 30), {"m": (0.5, 100)})
    assert curve.points == [] and curve["stable"].all()

    def rates(t, u):
        return u[1], 100 * (1 - u[0] ** 2) * u[1] - u[0]

    run = solve_ivp(
        rates, (0, 450), [2, 0], "LSODA", rtol=1e-12, atol=1e-12, events=lambda t, u: u[0]
    )
    assert curve.at("m", 100)[0].period == approx(
        run.t_events[0][-1] - run.t_events[0][-3], rel=1e-8
    )


def test_a_canard_explosion_has_no_false_folds():
    model = Model({"x": "(y - x^3/3 + x)/0.001", "y": "a - x"}, {"a": 1.1})
    diagram = eibif.diagram(model, {"a": (0.5, 1.2)})
    assert [p.label for p in diagram.points] == ["H+"]
    assert [r.label for r in diagram.regions] == ["cycle", "rest"]


def test_forced_linear_oscillator():
    model = Model({"x": "y", "y": "-x - 0.2*y + cos(w*t)"}, {"w": 0.5})
    (cycle,) = eibif.continue_cycles(model, {"w": (0.3, 2)}).at("w", 1.1)
    assert cycle.orbit.maximum["x"] == approx(1 / abs(1 - 1.1**2 + 0.22j), rel=1e-8)
    assert abs(cycle.multipliers) == approx(np.exp(-0.2 * np.pi / 1.1), rel=1e-8)


def test_forced_fold_and_doubling():
    # In a frame that turns with the forcing, rest needs r^2 (1 + (d - r^2)^2) = f^2.
    model = Model(
        {"x": "-x - g*y + f*cos(t)", "y": "g*x - y + f*sin(t)"},
        {"f": 1, "d": 3},
        definitions={"g": "1 + d - x^2 - y^2"},
    )
    squares = 2 + np.array([1, -1]) * np.sqrt(6) / 3
    diagram = eibif.diagram(model, {"f": (0.5, 3)})
    assert [p.kind for p in diagram.points] == ["LPC", "LPC"]
    assert [p.parameters["f"] ** 2 for p in diagram.points] == approx(
        squares * (1 + (3 - squares) ** 2), rel=1e-8
    )
    assert [r.label for r in diagram.regions] == ["cycle", "2 cycles", "cycle"]
    rates = {
        k: v.subs({"x": "cos(t)", "y": "sin(t)"})
        for k, v in twisted().equations.items()
        if k in "uv"
    }
    diagram = eibif.diagram(Model(rates, twisted().parameters), LINE)
    assert only(diagram.points, "PD").parameters["a"] == approx(0, abs=1e-9)
    assert diagram.curves[1]["period"][-1] == approx(4 * np.pi)
