"""Points that must not be listed, ends that must not be tied, and charts of linear equations."""

import numpy as np
import pytest
from normal_forms import only
from scipy.special import mathieu_a, mathieu_b

import eibif

MATHIEU = eibif.Model(
    {"y": "v", "v": "-g*v - (a - 2*q*cos(2*t))*y"}, {"g": 0, "a": 1, "q": 2}, {"y": 1}
)


def kinds_of(diagram):
    return [str(point.kind) for point in diagram.points]


def test_a_damped_linear_equation_has_no_folds_and_is_put_in_words():
    diagram = eibif.diagram(MATHIEU.with_parameters(g=0.2), {"a": (-3, 6)})
    assert kinds_of(diagram) == ["BPC", "PD", "PD", "BPC", "BPC"] and not diagram.warnings
    assert [region.description for region in diagram.regions] == ["no attractor", "cycle"] * 3
    assert all(region.certain for region in diagram.regions)
    assert "decays to zero" in diagram.notes[0] and "grow" in diagram.notes[0]


def test_the_undamped_chart_has_the_characteristic_values_of_mathieu():
    diagram = eibif.diagram(MATHIEU, {"a": (0, 6), "q": (0.1, 3)})
    found = sorted(point.parameters["a"] for c in diagram.curves for point in c.at("q", 2.0))
    assert found == pytest.approx([mathieu_a(1, 2), mathieu_b(2, 2), mathieu_a(2, 2)], abs=1e-7)
    assert not diagram.points
    assert diagram.region_at({"a": 3, "q": 2}).others == ("neutral",)
    assert diagram.region_at({"a": 4.5, "q": 2}).description == "no attractor"


def test_a_driven_linear_equation_has_its_one_cycle():
    model = eibif.Model({"x": "-k*x + cos(t)"}, {"k": 1})
    (cycle,) = eibif.diagram(model, {"k": (-1, 3)}).at({"k": 2})
    assert cycle.period == pytest.approx(2 * np.pi)


def test_a_family_of_neutral_cycles_has_no_folds():
    """At a = 0 the equations are those of a conservative spring."""
    model = eibif.Model({"x": "y", "y": "a*y - x - x^3"}, {"a": -1})
    assert kinds_of(eibif.diagram(model, {"a": (-1, 1)})) == ["H"]


def test_a_hopf_curve_whose_whole_spectrum_vanishes_has_no_zero_hopf_point():
    """The eigenvalues are q (a ± i) and -q."""
    equations = {"x": "q*(a*x - y) - x*(x^2 + y^2)", "y": "q*(x + a*y)", "z": "-q*z + x^2"}
    model = eibif.Model(equations, {"a": -0.5, "q": 0.7})
    hopf = eibif.continue_equilibria(model, {"a": (-1, 1)}).points[0]
    curve = eibif.continue_bifurcation(hopf, {"a": (-1, 1), "q": (-1, 1)})
    assert "ZH" not in kinds_of(curve) and len(curve) > 2


def test_listed_multipliers_are_critical_or_said_to_be_unknown():
    equations = {
        "x": "y - x^3 + 2.9*x^2 + i - z",
        "y": "1 - 5*x^2 - y",
        "z": "0.012*(4*(x + 1.6) - z)",
    }
    diagram = eibif.diagram(eibif.Model(equations, {"i": 2}, {"x": -1}), {"i": (1.7, 2.8)})
    points = [point for point in diagram.points if point.kind in ("PD", "LPC")]
    assert len(points) > 4
    for point in points:
        if np.isnan(point.multipliers).all():
            assert any("cannot be computed" in note for note in diagram.notes)
        elif point.kind == "PD":
            assert abs(point.multipliers + 1).min() < 0.1
        else:
            assert np.sort(abs(point.multipliers - 1))[1] < 0.1


# The persistent sodium and potassium model of Izhikevich, Dynamical Systems in Neuroscience (2007).
SODIUM = eibif.Model(
    {"V": "I - 8*(V + 80) - 20*b(V, -20, 15)*(V - 60) - 10*n*(V + 90)", "n": "b(V, Vh, 5) - n"},
    {"I": 0, "Vh": -25},
    {"V": -65},
    definitions={"b(v, h, k)": "1/(1 + exp((h - v)/k))"},
)


@pytest.mark.parametrize("currents", [(-20, 300), (0, 100), (5, 10)])
def test_a_large_loop_ends_in_its_saddle_node_and_not_in_the_takens_point(currents):
    """The first NCH point is from matching the two manifolds on a section, with DOP853."""
    diagram = eibif.diagram(SODIUM, {"I": currents, "Vh": (-50, -20)})
    loops = [point for point in diagram.points if point.kind == "NCH"]
    assert len(loops) == 2
    assert loops[0].parameters["I"] == pytest.approx(6.929672957, abs=1e-6)
    large, small = sorted(
        (c for c in diagram.curves if c.kind == "HOM"), key=lambda c: c["I"].min()
    )
    assert "BT" not in kinds_of(large) and kinds_of(small).count("BT") == 1
    assert large["I"].min() == pytest.approx(6.929672957, abs=1e-6)


@pytest.mark.parametrize("p", [0.9127556, 0.92, 0.93])
def test_a_fold_is_no_branch_point_because_a_predator_invades_within_the_same_step(p):
    """At the fold, the prey alone has a double root. The predator invades where the prey is 1/3."""
    equations = {"x": "3*x*(1 - x) - x*y - p*(1 - exp(-a*x))", "y": "3*x*y - y"}
    diagram = eibif.diagram(eibif.Model(equations, {"a": 5, "p": p}), {"a": (1, 15)})
    fold = only(diagram.points, "LP")
    a, x = fold.parameters["a"], fold.state["x"]
    assert 3 - 6 * x == pytest.approx(p * a * np.exp(-a * x), abs=1e-7)
    crossings = sorted(point.parameters["a"] for point in diagram.points if point.kind == "BP")
    assert crossings == pytest.approx([3 / p, -3 * np.log(1 - 2 / (3 * p))])


def test_a_pitchfork_that_needs_a_parameter_at_zero_gives_no_curve_away_from_there():
    model = eibif.Model({"x": "b + a*x - x^3 + b*a^2"}, {"a": 0.5, "b": 0.1})
    diagram = eibif.diagram(model, {"a": (-1, 1), "b": (0, 1)})
    away = [abs(curve["b"]).max() for curve in diagram.curves if curve.kind == "BP"]
    assert any(curve.kind == "LP" for curve in diagram.curves) and max(away, default=0) < 1e-3


def test_a_null_vector_that_turns_fast_gives_no_second_cusp():
    """At a cusp the curve of folds stops and goes back, which it does only once."""
    equations = {
        "x": "-0.261*x - 0.898*y + 0.219*z - 0.244*x^2 - x^3",
        "y": "-0.661*x + b*y - 0.03*z + 1.086*x*z - y^3",
        "z": "0.548*x - 0.882*y + 0.497*z + a*y*z - z^3",
    }
    model = eibif.Model(equations, {"a": -1.285, "b": -1.009}, {"x": 0.68, "y": 0.92, "z": 0.82})
    diagram = eibif.diagram(model, {"a": (-2.86, -0.07), "b": (-2.5, -1.19)})
    cusp = only(diagram.points, "CP")
    (curve,) = [c for c in diagram.curves if any(s.kind == "CP" for s in c.solutions)]
    moves = np.diff([curve["a"], curve["b"]])
    (turn,) = np.flatnonzero((moves[:, 1:] * moves[:, :-1]).sum(axis=0) < 0)
    assert curve.solutions[turn + 1].parameters == pytest.approx(cusp.parameters)


def points_of_kind(diagram, kind):
    chosen = [point for point in diagram.points if point.kind == kind]
    return sorted([point.parameters[name] for name in diagram.box] for point in chosen)


def test_hopf_curves_that_crowd_round_an_invasion_have_the_points_of_a_box_just_round_them():
    """Two Hopf curves pass near a curve of neutral saddles, and one has a GH point beside a ZH point."""
    equations = {
        "x": "x*(0.976 - 0.835*x - 0.368*y - 1.121*z) - 0.068*x/(x + 0.29)",
        "y": "y*(0.144 - 0.341*x - 0.962*y - 0.202*z)",
        "z": "z*(0.453 + 0.469*x/(1 + 2.21*x) - 0.236*y + a*z) - b*z/(z + 0.16)",
    }
    start = {"x": 0.69, "y": 0.56, "z": 0.32}
    model = eibif.Model(equations, {"a": -0.638, "b": 0.273}, start)
    model = model.with_bounds(**dict.fromkeys(start, (0, None)))
    wide = eibif.diagram(model, {"a": (-1.5, -0.05), "b": (0, 0.6)})
    near = eibif.diagram(model, {"a": (-0.34, -0.23), "b": (0.18, 0.3)}, effort=0.3)
    assert len(points_of_kind(wide, "GH")) == 3
    for kind in ("GH", "BT", "ZH"):
        assert np.array(points_of_kind(wide, kind)) == pytest.approx(
            np.array(points_of_kind(near, kind)), abs=1e-7
        )


def test_two_gh_points_just_before_a_bt_point_are_both_found():
    """A box round the BT point alone has short steps there."""
    infected = "a*S*I*(1 + 3.68*I)/(1 + 2.887*I^2)"
    equations = {
        "S": f"0.043*(1 - S) - {infected} + b*R",
        "I": f"{infected} - 0.667*I - 0.1888*I/(I + 0.04)",
        "R": "0.574*I + 0.1888*I/(I + 0.04) - (b + 0.043)*R",
    }
    start = {"S": 0.6, "I": 0.1, "R": 0.1}
    model = eibif.Model(equations, {"a": 2.92, "b": 0.053}, start)
    model = model.with_bounds(**dict.fromkeys(start, (0, None)))
    wide = eibif.diagram(model, {"a": (0.8242, 9.7356), "b": (0.0025, 0.599)}, effort=0.3)
    near = eibif.diagram(model, {"a": (5.35, 5.45), "b": (0.13, 0.2)}, effort=0.3)
    inside = [place for place in points_of_kind(wide, "GH") if 5.35 < place[0] < 5.45]
    assert len(inside) == 2
    assert np.array(inside) == pytest.approx(np.array(points_of_kind(near, "GH")), abs=1e-7)


def test_a_hopf_curve_that_is_degenerate_all_along_has_no_gh_points():
    """Three species of Lotka and Volterra have one such curve, which runs off to infinity here."""
    equations = {
        "x": "x*(0.588 - 0.473*x + 0.53*y - 1.333*z)",
        "y": "y*(0.677 - 0.58*x + a*y + b*z)",
        "z": "z*(0.264 - 1.375*x - 0.284*y - 0.643*z)",
    }
    model = eibif.Model(equations, {"a": -0.563, "b": -0.663}, {"x": 0.51, "y": 0.17, "z": 0.35})
    diagram = eibif.diagram(model, {"a": (-1.5, -0.05), "b": (-1.826, 0.5)}, effort=0.3)
    hopf_curves = [curve for curve in diagram.curves if curve.kind == "H"]
    assert max(abs(curve[name]).max() for curve in hopf_curves for name in "xyz") > 1e3
    assert abs(only(diagram.points, "GH").coefficients["l2"]) > 1e-4


def test_the_mesh_makes_no_fold_of_a_pitchfork_of_cycles():
    """Two coupled neurons. The loop of their lopsided cycles passes the pitchfork from the side."""
    equations = {}
    for i, j in ("12", "21"):
        equations[f"v{i}"] = f"v{i} - v{i}^3/3 - w{i} + c + g*(v{j} - v{i})"
        equations[f"w{i}"] = f"e*(v{i} + a - b*w{i}) + k*e*(w{j} - w{i})"
    parameters = {"a": -0.158, "b": 0.715, "c": -0.031, "e": 0.244, "g": 0.268, "k": -0.246}
    diagram = eibif.diagram(
        eibif.Model(
            equations, parameters, {"v1": -0.188, "w1": -0.505, "v2": -0.823, "w2": -0.578}
        ),
        {"g": (-0.5, 0.5)},
    )
    folds = [point.parameters["g"] for point in diagram.points if point.kind == "LPC"]
    assert len(folds) == 2 and folds[0] == pytest.approx(folds[1])  # mirror images
    assert [region.stable_cycles for region in diagram.regions] == [1, 3, 2, 1]
    assert not diagram.warnings
