"""Bifurcations of equilibria, on normal forms with known answers."""

import numpy as np
import pytest
import sympy
from normal_forms import bautin, only
from pytest import approx

import eibif
from eibif import Model

SQUARE = {"a": (-1, 1.1), "b": (-0.9, 1)}


def place(point):
    return [point.parameters["a"], point.parameters["b"]]


def test_fold():
    curve = eibif.continue_equilibria(
        Model({"x": "a - 0.3 - 2*x^2"}, {"a": 1}, {"x": 1}), {"a": (0, 1)}
    )
    fold = only(curve.points, "LP")
    assert fold.parameters["a"] == approx(0.3, abs=1e-12)
    assert fold.coefficients["a"] == approx(-2)
    assert sorted((p.state["x"], p.stable) for p in curve.at("a", 0.8)) == [
        (approx(-0.5), False),
        (approx(0.5), True),
    ]
    assert curve.at("a", 0.1) == []
    assert list(curve["a"][[0, -1]]) == [1, 1]


@pytest.mark.parametrize("rate, other", [("x*(a - x)", lambda x: x), ("x*(a - x^2)", np.square)])
def test_branch_points_switch_from_either_branch(rate, other):
    model, box = Model({"x": rate, "y": "x^2 - y"}, {"a": -0.5}), {"a": (-1, 1.3)}
    point = only(eibif.continue_equilibria(model, box).points, "BP")
    crossing = eibif.continue_equilibria(point, box)
    assert crossing["a"] == approx(other(crossing["x"]), abs=1e-9)
    assert crossing["x"].min() < -0.9
    back = only(crossing.points, "BP")
    assert [point.parameters["a"], back.parameters["a"]] == approx([0, 0], abs=1e-12)
    assert abs(eibif.continue_equilibria(back, box)["x"]).max() < 1e-9


def test_branches_that_nearly_meet_are_kept_apart():
    diagram = eibif.diagram(Model({"x": "1e-7 + a*x - x^3"}, {"a": 1}), {"a": (-1, 1)})
    assert only(diagram.points, "LP").parameters["a"] == approx(
        3 * (1e-7 / 2) ** (2 / 3), abs=1e-12
    )
    assert len(diagram.points) == 1
    assert [r.label for r in diagram.regions] == ["rest", "2 rest states"]


def test_an_isolated_loop_is_found_and_closed():
    model = Model({"x": "(x + 3)*((x - 1)^2 + 25*a^2 - 1)*(-1)"}, {"a": 1}, {"x": -3})
    diagram = eibif.diagram(model, {"a": (-1, 2)})
    assert [p.parameters["a"] for p in diagram.points] == approx([-0.2, 0.2])
    assert [end.reason for end in diagram.curves[1].ends] == ["closed loop"] * 2


def test_two_hopf_points_very_close_together():
    model = Model(
        {"x": "g*x - y", "y": "x + g*y"},
        {"a": 0},
        definitions={"g": "1e-6 - (a - 0.37)^2 - x^2 - y^2"},
    )
    diagram = eibif.diagram(model, {"a": (-1, 1)})
    assert [p.parameters["a"] for p in diagram.points] == approx([0.369, 0.371], abs=1e-9)
    assert [r.label for r in diagram.regions] == ["rest", "cycle", "rest"]


def test_a_neutral_saddle_is_no_hopf_point():
    assert (
        eibif.continue_equilibria(
            Model({"x": "y", "y": "x + a*y"}, {"a": 0.5}), {"a": (-1, 1)}
        ).points
        == []
    )


def test_bounds_end_a_branch():
    model = Model({"x": "a - x"}, {"a": 1}, {"x": 1}, bounds={"x": (0.25, None)})
    end = eibif.continue_equilibria(model, {"a": (-1, 2)}).ends[0]
    assert (end.reason, end.point.parameters["a"]) == ("state bound", approx(0.25))


def test_cusp():
    diagram = eibif.diagram(Model({"x": "a + b*x - 2*x^3"}, {"a": 0, "b": 0}), SQUARE)
    cusp, (curve,) = only(diagram.points, "CP"), diagram.curves
    assert place(cusp) == approx([0, 0], abs=1e-12)
    assert cusp.coefficients["c"] == approx(-2)
    assert 27 * curve["a"] ** 2 == approx(2 * curve["b"] ** 3, abs=1e-10)
    assert diagram.region_at({"a": 0, "b": 0.5}).label == "2 rest states"


def test_bogdanov_takens_and_its_three_curves():
    model = Model({"x": "y", "y": "a + b*x + x^2 - x*y"}, {"a": 0, "b": 0})
    diagram = eibif.diagram(model, SQUARE)
    point = only(diagram.points, "BT")
    assert place(point) == approx([0, 0], abs=1e-10)
    assert [point.coefficients["a"], point.coefficients["b"]] == approx([1, -1])
    curves = {curve.kind: curve for curve in diagram.curves}
    assert len(diagram.curves) == 3 and diagram.warnings == []
    assert curves["LP"]["a"] == approx(curves["LP"]["b"] ** 2 / 4, abs=1e-10)
    assert abs(curves["H"]["a"]).max() < 1e-10 and curves["H"]["b"].max() < 1e-10
    (loop,) = curves["HOM"].at("b", -0.02)
    assert loop.parameters["a"] == approx(-6 / 25 * 0.02**2, rel=0.01)  # Melnikov's method
    labels = [diagram.region_at({"a": a, "b": -0.8}).label for a in (-0.3, -0.05, 0.1, 0.3)]
    assert labels == ["no attractor", "cycle", "rest", "no attractor"]
    for kind in curves:
        assert eibif.continue_bifurcation(point, SQUARE, kind=kind).kind == kind


def test_generalised_hopf():
    hopf = eibif.continue_equilibria(bautin(b=0.7), {"a": (-1, 1)}).points[0]
    # With <q, q> = 1 the complex amplitude is r / sqrt(2).
    assert (hopf.label, hopf.coefficients) == ("H-", approx({"omega": 1, "l1": 1.4}))
    curve = eibif.continue_bifurcation(hopf, SQUARE)
    assert curve["l1"] == approx(2 * curve["b"], abs=1e-10)
    point = only(curve.points, "GH")
    assert (place(point), point.coefficients["l2"]) == (approx([0, 0], abs=1e-12), approx(-4))


def test_zero_hopf():
    model = Model(
        {"z": "a + z^2 + x^2 + y^2", "x": "g*x - 1.3*y", "y": "1.3*x + g*y"},
        {"a": -0.5, "b": 0.2},
        {"z": -1},
        definitions={"g": "b - z - 0.5*z^2"},
    )
    points = eibif.continue_equilibria(model, {"a": (-1, 1)}).points
    for kind in ("LP", "H"):
        point = only(
            eibif.continue_bifurcation(
                only(points, kind), {"a": (-0.3, 0.3), "b": (-0.3, 0.3)}
            ).points,
            "ZH",
        )
        assert (place(point), point.coefficients["omega"]) == (
            approx([0, 0], abs=1e-10),
            approx(1.3),
        )


def test_double_hopf_starts_two_curves_of_tori():
    model = Model(
        {"x": "g*x - y", "y": "x + g*y", "u": "h*u - 1.7*v", "v": "1.7*u + h*v"},
        {"a": -0.5, "b": -0.5},
        definitions={"r": "x^2 + y^2", "s": "u^2 + v^2", "g": "a - r - 2*s", "h": "b - 3*r - s"},
    )
    diagram = eibif.diagram(model, SQUARE)
    point = only(diagram.points, "HH")
    assert sorted(point.coefficients.values()) == approx([1, 1.7])
    tori = [curve for curve in diagram.curves if curve.kind == "NS"]
    assert sorted(curve.at("a", 0.2)[0].parameters["b"] for curve in tori) == approx([0.1, 0.6])
    assert all("HH" in [p.kind for p in curve.points] for curve in tori)
    assert diagram.region_at({"a": 0.5, "b": 0.5}).label == "2 cycles"


def test_curve_of_branch_points():
    diagram = eibif.diagram(
        Model({"x": "x*(a - b^2 - x^2)", "y": "x - y"}, {"a": 0, "b": 0}), SQUARE
    )
    (curve,) = diagram.curves
    assert curve.kind == "BP"
    assert curve["a"] == approx(curve["b"] ** 2, abs=1e-10)
    assert sorted(p.parameters["b"] for p in curve.at("a", 1e-6)) == approx([-1e-3, 1e-3])


@pytest.mark.parametrize("seed", range(5))
def test_a_linear_change_of_coordinates_leaves_the_points_where_they_are(seed):
    model = Model(
        {"x": "y", "y": "a - x + x^2 - x*y + z/5", "z": "x - 2*z"},
        {"a": 0},
        {"x": 0.1, "y": 0, "z": 0},
    )
    random, old = np.random.default_rng(seed), sympy.symbols("x y z")
    matrix = 10 ** random.uniform(-1.5, 1.5, (3, 1)) * (
        np.eye(3) + 0.5 * random.standard_normal((3, 3))
    )
    back = sympy.Matrix(np.linalg.inv(matrix)) @ sympy.Matrix(sympy.symbols("u v w"))
    rates = sympy.Matrix(matrix) @ sympy.Matrix(list(model.equations.values())).subs(
        dict(zip(old, back, strict=True))
    )
    start = dict(zip("uvw", matrix @ [0.1, 0, 0], strict=True))
    changed = Model(dict(zip("uvw", rates, strict=True)), {"a": 0}, start)
    before, after = (eibif.diagram(m, {"a": (-0.5, 0.5)}) for m in (model, changed))
    assert (
        [p.label for p in after.points] == [p.label for p in before.points] == ["HOM", "H+", "LP"]
    )
    assert [p.parameters["a"] for p in after.points] == approx(
        [p.parameters["a"] for p in before.points], abs=1e-8
    )
    assert [r.label for r in after.regions] == [r.label for r in before.regions]


@pytest.mark.parametrize(
    "rate, place",
    [
        ("a*x*(1 - x) - x - b*x/(1 + 5*x)", (1.25, 0.25)),
        ("(a - 1.3)*x + (b - 0.4)*x^3 - x^5", (1.3, 0.4)),
    ],
)
def test_a_cusp_on_a_curve_of_branch_points_has_all_its_digits(rate, place):
    """An epidemic's bifurcation turns backward, and a pitchfork turns subcritical."""
    model = eibif.Model({"x": rate}, {"a": 2, "b": 0.5}, {"x": 0.3})
    diagram = eibif.diagram(model, {"a": (0.9, 3), "b": (0.05, 1.5)})
    (cusp,) = diagram.points
    assert cusp.kind == "CP" and cusp.error <= 1e-8 and not diagram.warnings
    assert (cusp.parameters["a"], cusp.parameters["b"]) == approx(place, abs=1e-8)
    (folds,) = [curve for curve in diagram.curves if curve.kind == "LP"]
    assert folds.at("b", place[1] + 1e-3)


def test_a_branch_that_meets_a_bound_at_a_flat_angle_ends_in_its_branch_point():
    """x = (a - 0.3)/100 beside y = 1. Beyond a = 0.3 it would be a second rest state, if a negative one."""
    equations = {"x": "x*((a - 0.3)/100 - x)*(1 - x)*(2 - x)", "y": "1 - y"}
    model = eibif.Model(equations, {"a": 0.5}, {"x": 1, "y": 1}, bounds={"x": (0, 1.5)})
    diagram = eibif.diagram(model, {"a": (0, 1)})
    (end,) = [end for curve in diagram.curves for end in curve.ends if end.reason == "state bound"]
    assert end.point.parameters["a"] == pytest.approx(0.3, abs=1e-9)
    assert [region.description for region in diagram.regions] == ["rest"]
