"""Special homoclinic orbits, saddle-node loops and heteroclinic cycles."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import eibif
from eibif import Model

# For m = p = 0 the curve y^2 = x^2 (1 - x) is a loop at the origin, whose eigenvalues are a - 1 and a + 1
# (Sandstede, J. Dyn. Diff. Eq. 9, 1997).
LOOP = {
    "x": "a*x + y - a*x^2 + m*x*(2 - 3*x) + p",
    "y": "x + a*y - 1.5*x^2 - 1.5*a*x*y - 2*m*y + p",
}


def homoclinic_curve(equations, span):
    model = Model(equations, {"a": -0.3, "m": 0.01, "p": 0}, {"x": 0.6})
    point = next(p for p in eibif.diagram(model, {"m": (-0.1, 0.1)}).points if p.kind == "HOM")
    return eibif.continue_bifurcation(point, {"a": span, "m": (-0.1, 0.1)})


@pytest.mark.parametrize(
    "more, kind, place",
    [({}, "NSS", 0), ({"u": "-0.9*u - v + x^2", "v": "u - 0.9*v"}, "NSF", -0.1)],
)
def test_neutral_saddles(more, kind, place):
    (point,) = homoclinic_curve(LOOP | more, (-0.4, 0.05)).points
    assert point.kind == kind and point.period == np.inf and point.multipliers is None
    assert (point.parameters["a"], point.parameters["m"]) == pytest.approx((place, 0), abs=1e-8)


def test_a_homoclinic_curve_ends_in_the_non_central_loop():
    model = Model(LOOP, {"a": -1, "m": 0, "p": 0}, {"x": 0.6})
    diagram = eibif.diagram(model, {"m": (-0.05, 0.06), "p": (-0.004, 0.003)})
    (point,) = (p for p in diagram.points if p.kind == "NCH")
    assert max(abs(point.parameters["m"]), abs(point.parameters["p"])) <= point.error < 1e-8
    ends = [end for curve in diagram.curves if curve.kind == "HOM" for end in curve.ends]
    assert [end.reason for end in ends if end.point.kind == "NCH"] == ["saddle-node loop"]
    assert len(ends) == 2  # the curve is in one piece


def test_a_saddle_node_loop_is_drawn_along_its_folds_and_called_snic():
    pendulum = Model({"th": "w", "w": "T - g*w - sin(th)"}, {"T": 0.3, "g": 1.5})
    plane = eibif.diagram(pendulum, {"T": (0, 1.5), "g": (0.3, 2)})
    (border,), (folds,) = plane.points, (c for c in plane.curves if c.kind == "LP")
    for fold in (p for p in folds.solutions if p.kind == "LP"):
        assert (fold.note == "SNIC") == (fold.parameters["g"] > border.parameters["g"])
    assert "SNIC, fold on a cycle" in [
        text.get_text() for text in plane.plot().get_legend().get_texts()
    ]
    assert "SNIC" in [
        text.get_text() for text in eibif.diagram(pendulum, {"T": (0, 1.5)}).plot().texts
    ]


def connection(b):
    """The a at which the orbit from (-1, 0) reaches (1, 0): by symmetry, it is then level at x = 0."""

    def miss(a):
        def height(saddle, root):
            slope = (a - b) / 2 + root * np.sqrt((a - b) ** 2 / 4 + 2)
            x = saddle * (1 - 1e-7)
            run = solve_ivp(
                lambda x, y: (x**3 - x) / y + a - b * x * x,
                (x, 0),
                [slope * (x - saddle)],
                rtol=1e-12,
                atol=1e-15,
            )
            return run.y[0, -1]

        return height(-1, 1) - height(1, -1)

    return brentq(miss, 0.19 * b, 0.21 * b, xtol=1e-12)


def test_a_heteroclinic_cycle_is_located_and_continued():
    model = Model({"x": "y", "y": "x^3 - x + (a - b*x^2)*y"}, {"a": 0.1, "b": 1})
    line = eibif.diagram(model, {"a": (-0.2, 0.5)})
    (point,) = (p for p in line.points if p.kind != "H")
    assert point.kind == "HET" and point.parameters["a"] == pytest.approx(connection(1), abs=1e-7)
    assert line.curves[-1].ends[1].reason == "heteroclinic"
    curve = eibif.continue_bifurcation(point, {"a": (0, 0.6), "b": (0.5, 2)})
    assert [end.reason for end in curve.ends] == ["box edge"] * 2
    assert curve.at("b", 1.7)[0].parameters["a"] == pytest.approx(connection(1.7), abs=1e-6)


def test_a_heteroclinic_cycle_on_an_invariant_line_is_continued():
    equations = {"u": "3*u*(1 - u) - u*v - a*(1 - exp(-5*u))", "v": "-v + b*u*v"}
    line = eibif.diagram(Model(equations, {"a": 0, "b": 3}), {"a": (0.6, 1)})
    (point,) = (p for p in line.points if p.kind == "HET")
    curve = eibif.continue_bifurcation(point, {"a": (0.6, 1), "b": (2.7, 3.5)})
    assert [end.reason for end in curve.ends] == ["box edge"] * 2
    (other,) = (
        p
        for p in eibif.diagram(curve.ends[0].point.model, {"a": (0.5, 1)}).points
        if p.kind == "HET"
    )
    end = curve.ends[0].point
    assert abs(other.parameters["a"] - end.parameters["a"]) <= end.error < 1e-4
    assert any("only accurate to" in warning for warning in curve.warnings)


def test_a_cycle_that_grows_without_bound_is_no_loop():
    model = Model({"x": "a - x*y^2", "y": "x*y^2 - y", "e": "y*(2 - e) - e"}, {"a": 0.9}, [1, 1, 1])
    assert [point.kind for point in eibif.diagram(model, {"a": (0.85, 1.3)}).points] == ["H"]


def loops_at(diagram, name, value, other):
    curves = [curve for curve in diagram.curves if curve.kind == "HOM"]
    return sorted(loop.parameters[other] for curve in curves for loop in curve.at(name, value))


def test_a_plane_has_the_loop_of_a_cycle_that_is_born_outside_its_box():
    """In the normal form of Bogdanov and Takens, the Hopf curve is a = 0 and the loop a = -6/25 b^2."""
    model = Model({"x": "y", "y": "a + b*x + x^2 + x*y"}, {"a": -0.002, "b": -0.1})
    diagram = eibif.diagram(model, {"a": (-0.004, -0.001), "b": (-0.12, -0.08)})
    assert loops_at(diagram, "b", -0.1, "a") == pytest.approx([-6 / 25 * 0.1**2], rel=0.02)


def test_a_plane_has_the_loop_of_a_cycle_that_is_born_on_none_of_the_lines_across_it():
    """An unstable cycle round all three equilibria ends in the big loop, and the small ones in theirs."""
    model = Model({"x": "y", "y": "-0.07 + a*x + b*y - x^3 - x^2*y"}, {"a": 0.9, "b": 0.9})
    plane = eibif.diagram(model, {"a": (-0.55, 0.95), "b": (-0.4, 1.5)})
    line = eibif.diagram(model, {"b": (-0.4, 1.5)})
    loops = sorted(point.parameters["b"] for point in line.points if point.kind == "HOM")
    assert len(loops) == 3 and loops_at(plane, "a", 0.9, "b") == pytest.approx(loops, abs=1e-6)
