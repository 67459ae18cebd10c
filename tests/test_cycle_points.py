"""Normal forms of cycles and their points of codimension two, in systems that are built to have them.

A system beside a rotation has the rotation as a cycle for each of its equilibria, and so every
bifurcation of equilibria becomes one of cycles. A frame that makes half a turn gives the doublings.
"""

import math

import pytest
from runs import check, diagram_of, runs_in

import eibif
from eibif import Model

RUNS = runs_in("cycle_runs.json")
ROTATION = {"C": "C*(1 - C^2 - S^2) - S", "S": "S*(1 - C^2 - S^2) + C"}
# U and V are the states u and v in a frame that turns half as fast; only their products occur.
HALF_TURN = {
    "UU": "((1 + C)*u^2 + 2*S*u*v + (1 - C)*v^2)/2",
    "Pu": "((1 + C)*u + S*v)/2",
    "Pv": "(S*u + (1 - C)*v)/2",
}


def beside_rotation(equations, parameters, start, forced):
    if forced:
        definitions = HALF_TURN | {"C": "cos(t)", "S": "sin(t)"} if "u" in equations else {}
        return Model(equations | {"s": "cos(t) - s"}, parameters, start, definitions=definitions)
    definitions = HALF_TURN if "u" in equations else {}
    return Model(ROTATION | equations, parameters, start | {"C": 1}, definitions=definitions)


def flip(growth):
    """U' = growth*U and V' = -V."""
    return {"u": f"-v/2 + ({growth} + 1)*Pu - u", "v": f"u/2 + ({growth} + 1)*Pv - v"}


def focus(growth, speed, x="x", y="y"):
    growth = growth.replace("R", f"({x}^2 + {y}^2)")
    return {x: f"({growth})*{x} - {speed}*{y}", y: f"({growth})*{y} + {speed}*{x}"}


def first(model, name, span, kind):
    return next(p for p in eibif.continue_cycles(model, {name: span}).points if p.kind == kind)


@pytest.mark.parametrize("shear", [0, 0.7])
def test_the_folds_coefficient(shear):
    model = Model(focus("a + 2*R - R^2", f"(1 + {shear}*(x^2 + y^2))"), {"a": -0.5}, [1.5, 0])
    fold = first(model, "a", (-2, -0.2), "LPC")
    assert fold.coefficients["b"] == pytest.approx(-4, rel=1e-6) and fold.criticality is None


@pytest.mark.parametrize("forced", [False, True])
@pytest.mark.parametrize("k, word", [(-0.8, "supercritical"), (0.3, "subcritical")])
def test_criticality(forced, k, word):
    doubling = first(
        beside_rotation(flip("a + k*UU"), {"a": -0.5, "k": k}, {}, forced), "a", (-1, 1), "PD"
    )
    torus = first(
        beside_rotation(focus("a + k*R", 0.3), {"a": -0.5, "k": k}, {}, forced), "a", (-1, 1), "NS"
    )
    assert (doubling.coefficients["c"], torus.coefficients["d"]) == pytest.approx(
        (k, 2 * k), rel=1e-6
    )
    assert doubling.criticality == torus.criticality == word and doubling.label == "PD"


def test_quadratic_terms_enter_the_coefficients():
    """w' = -w + U^2 follows U^2, so the term w*U acts as U^3 does; and likewise for the focus."""
    model = beside_rotation(flip("a + w") | {"w": "UU - w"}, {"a": -0.5}, {}, False)
    assert first(model, "a", (-1, 0.2), "PD").coefficients["c"] == pytest.approx(1, rel=1e-6)
    plane = {"x": "a*x - 0.3*y + x^2 + x*y", "y": "0.3*x + a*y + 2*x^2"}
    (hopf,) = eibif.continue_equilibria(Model(plane, {"a": -0.1}), {"a": (-0.2, 0.1)}).points
    torus = first(beside_rotation(plane, {"a": -0.1}, {}, False), "a", (-0.2, 0.1), "NS")
    assert torus.coefficients["d"] == pytest.approx(hopf.coefficients["l1"], rel=1e-6)


# Each has the point at a = 0, b = 0. The last entries are the curve that holds it, and where that is met.
FOLD = {"z": "-a - z^2"}
BUILT = {
    "CPC": ({"z": "a + b*z - z^3"}, {"z": 1}, "LPC", 0.5),
    "GPD": (flip("a + b*UU - UU^2"), {}, "PD", -0.5),
    "CH": (focus("a + b*R - R^2", 0.3), {}, "NS", -0.5),
    "R1": ({"x": "y", "y": "0.02*(a + x^2) + 0.3*(b + x)*y"}, {"x": -0.5}, "LPC", -0.5),
    "R3": (focus("a - R", "(1/3 + b/20)"), {}, "NS", -0.5),
    "R4": (focus("a - R", "(1/4 + b/20)"), {}, "NS", -0.5),
    "LPNS": (FOLD | focus("b/4 + z/9 - R", 0.3), {"z": 1}, "LPC", -0.5),
    "LPPD": (FOLD | flip("b/4 + z/9 - UU"), {"z": 1}, "LPC", -0.5),
    "PDNS": (flip("a - UU") | focus("b - R", 0.3), {}, "PD", -0.5),
    "NSNS": (focus("a - R", 0.3) | focus("b - R", 0.13, "p", "q"), {}, "NS", -0.5),
}
# U' = V and V' = (a/10 - U^2) U + (b/4 - U^2) V. N takes V to U's axis, and M takes U to V's.
N, M = (
    ("((1 + C)*v - S*u)/2", "(S*v - (1 - C)*u)/2"),
    ("((C - 1)*v - S*u)/2", "(S*v + (1 + C)*u)/2"),
)
BUILT["R2"] = (
    {
        x: f"{turn} + {n} + (a/10 - UU)*{m} + (b/4 - UU)*({x} - P{x})"
        for x, turn, n, m in zip("uv", ("-v/2", "u/2"), N, M, strict=True)
    },
    {},
    "PD",
    -0.5,
)
PLANE = {"a": (-0.7, 0.6), "b": (-0.6, 0.7)}


def built(kind, forced=False):
    equations, start, host, b = BUILT[kind]
    model = beside_rotation(equations, {"a": 0.5 if kind == "CPC" else -0.5, "b": b}, start, forced)
    curve = eibif.continue_bifurcation(first(model, "a", PLANE["a"], host), PLANE)
    (point,) = curve.points
    assert point.kind == kind
    return point


@pytest.mark.parametrize("forced", [False, True])
@pytest.mark.parametrize("kind", BUILT)
def test_each_kind_at_its_known_place(kind, forced):
    point = built(kind, forced)
    assert max(abs(point.parameters["a"]), abs(point.parameters["b"])) <= point.error < 1e-7
    assert point.period == pytest.approx(2 * math.pi)


@pytest.mark.parametrize(
    "kind, other, law",
    [
        ("GPD", "LPC", lambda a, b: a + b * b / 4),
        ("R1", "NS", lambda a, b: a + b * b),
        ("R2", "NS", lambda a, b: b),
        ("LPNS", "NS", lambda a, b: a + (9 * b / 4) ** 2),
        ("LPPD", "PD", lambda a, b: a + (9 * b / 4) ** 2),
        ("PDNS", "NS", lambda a, b: b),
    ],
)
def test_switching_to_the_curve_that_meets_there(kind, other, law):
    curve = eibif.continue_bifurcation(built(kind), PLANE)
    assert curve.kind == other and len(curve) > 3 and not curve.warnings
    assert abs(law(curve["a"], curve["b"])).max() < 1e-6
    assert [p.kind for p in curve.points].count(kind) == 1
    assert (kind in [end.point.kind for end in curve.ends]) == (kind in ("GPD", "R1", "R2"))


@pytest.mark.parametrize(
    "name",
    ["adaptive_control_plane-1", "auto_pp2-0", "auto_mtn-0", "auto_san-0", "three_oscillators-0"],
)
def test_published_points(name):
    check(diagram_of(RUNS[name]), RUNS[name])
