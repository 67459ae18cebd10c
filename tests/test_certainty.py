"""What `certain` rests on, and what is never reported."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from normal_forms import bautin
from pytest import approx

import eibif
from continuation.curves.identity import novel_parts
from continuation.expressions.enclosure import enclose
from continuation.expressions.graph import SMOOTH, symbol, symbols, values_of
from continuation.expressions.scope import Scope
from continuation.problems.equilibria.equilibrium import Equilibria
from continuation.problems.watch import UNWATCHED
from continuation.records.region import share_of_box
from continuation.results.curve import branch_of
from continuation.results.diagram import frame_of
from eibif import Model

ROTATION = {"x": "g*x - y", "y": "x + g*y"}
FORMULAS = [
    *(f"{name}(x*y)" for name in (*SMOOTH, "abs", "floor")),
    *("x/y", "x^y", "x*x - y", "min(x, y)", "where(x < y, x, 2*y)", "(x == y) + (x <= 1)"),
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_enclosures_hold_every_value(formula):
    node, random = Scope("xy").parse(formula, "here"), np.random.default_rng(0)
    ends = symbols("end", 4)
    (bounds,) = enclose([node], {symbol("x"): (ends[0], ends[1]), symbol("y"): (ends[2], ends[3])})
    compared = 0
    for _ in range(60):
        box = np.sort(random.uniform(-2.5, 2.5, (2, 1)) + random.uniform(-1, 1, (2, 2)) ** 3)
        low, high = values_of(bounds, dict(zip((e.value for e in ends), box.ravel(), strict=True)))
        for x, y in random.uniform(box[:, 0], box[:, 1], (5, 2)):
            (value,) = values_of([node], {"x": x, "y": y})
            if np.isfinite([low, high, value]).all():
                compared += 1
                assert low - 1e-12 <= value <= high + 1e-12
    assert compared > 20


@given(st.floats(0.05, 0.95), st.floats(-4.5, -2), st.sampled_from(["exp(-u^2)", "1/(1 + u^2)"]))
@settings(max_examples=12)
def test_no_step_jumps_a_narrow_window(centre, decades, bump):
    width = 10**decades
    window = {"u": f"(a - {centre!r})/{width!r}", "g": f"2*{bump} - 1 - x^2 - y^2"}
    diagram = eibif.diagram(Model(ROTATION, {"a": 0}, definitions=window), {"a": (0, 1)})
    half = width * (np.log(2) ** 0.5 if "exp" in bump else 1)
    assert [p.parameters["a"] for p in diagram.points] == approx(
        [centre - half, centre + half], abs=1e-9
    )
    assert [region.label for region in diagram.regions] == ["rest", "cycle", "rest"]


@pytest.mark.parametrize("constant", [1e-2, 1e-4, 1e-6])
def test_the_decades_near_a_zero_edge(constant):
    rate = {"u": f"c/{constant}", "g": "u/((0.1 + u)*(1 + u)) - 0.4 - x^2 - y^2"}
    diagram = eibif.diagram(Model(ROTATION, {"c": 1}, definitions=rate), {"c": (0, 5)})
    exact = np.sort(np.roots([0.4, -0.56, 0.04]))
    assert [p.parameters["c"] / constant for p in diagram.points] == approx(exact, rel=1e-6)


def test_a_narrow_window_in_a_cycles_stability():
    circle = {"x": "x*(1 - x^2 - y^2) - y", "y": "x + y*(1 - x^2 - y^2)"}
    model = Model(
        circle | {"u": "u*(2*exp(-((a - 0.6)/0.002)^2) - 1 - u^2)*(x^2 + y^2)"}, {"a": 0}, {"x": 1}
    )
    curve = eibif.continue_cycles(model, {"a": (0, 1)})
    assert [p.parameters["a"] for p in curve.points] == approx(
        0.6 + 0.002 * np.log(2) ** 0.5 * np.array([-1, 1])
    )


def test_the_survey_sends_the_stepper_back(monkeypatch):
    monkeypatch.setattr(Equilibria, "watched", lambda _: UNWATCHED)
    monkeypatch.setattr(Equilibria, "attended", True)
    monkeypatch.setattr(
        "continuation.problems.equilibria.equilibrium._Detector.hides", lambda *_: False
    )
    monkeypatch.setattr("continuation.problems.equilibria.equilibrium.Equilibria.stride", 1.0)
    window = {"g": "2*exp(-((a - 0.487)/0.01)^2) - 1 - x^2 - y^2"}
    model, box = Model(ROTATION, {"a": -1}, definitions=window), {"a": (-0.013, 1.013)}
    assert eibif.continue_equilibria(model, box).points == []
    diagram = eibif.diagram(model, box)
    assert [region.label for region in diagram.regions] == ["rest", "cycle", "rest"]
    assert [curve.kind for curve in diagram.curves] == ["equilibrium", "cycle"]


def test_only_the_new_part_of_a_curve_is_kept():
    hopf = eibif.continue_equilibria(bautin(), {"a": (-1, 1)}).points[0]
    short, long = (branch_of(eibif.continue_cycles(hopf, {"a": (-1, top)})) for top in (0.3, 1))
    (part,) = novel_parts(long, [short])
    assert [end.reason for end in part.ends] == ["another curve", "box edge"]
    assert 0.1 < part.values.min() <= 0.3 and part.special == []
    assert novel_parts(short, [long]) == []


def test_without_integration_nothing_is_certain(monkeypatch):
    monkeypatch.setattr("continuation.search.line.SURVEY_WORK", 0)
    monkeypatch.setattr("continuation.search.plane.SURVEY_WORK", 0)
    monkeypatch.setattr("continuation.survey.slow_orbits._WORK", 0)
    for box in ({"a": (-1, 1)}, {"a": (-1, 1), "b": (0.5, 1)}):
        diagram = eibif.diagram(bautin(), box)
        assert not any(region.certain for region in diagram.regions)
        assert "did not settle" in diagram.warnings[-1]


def test_an_orbit_that_does_not_settle_is_no_check():
    """Beside a stable rest state, a pair of states turns for ever, on whichever circle it starts."""
    gate = "1/(1 + exp(-200*(x^2 + y^2 - 0.25)))"
    model = Model(ROTATION, {"a": 1}, {"x": 1}, definitions={"g": f"-a*(1 - {gate})"})
    assert not any(region.certain for region in eibif.diagram(model, {"a": (1, 2)}).regions)


def test_no_attractor_only_if_every_start_leaves():
    (region,) = eibif.diagram(Model({"x": "x + a"}, {"a": 0}), {"a": (0, 1)}).regions
    assert (region.label, region.certain) == ("no attractor", True)
    creeping = eibif.diagram(Model({"x": "-a*x^3"}, {"a": 1}, {"x": 1}), {"a": (1, 2)})
    assert all(region.label != "no attractor" for region in creeping.regions)


def test_a_curve_that_is_cut_short_casts_doubt_on_its_plane(monkeypatch):
    box = {"a": (-1, 1.1), "b": (-0.9, 1)}
    assert all(region.certain for region in eibif.diagram(bautin(), box).regions)
    monkeypatch.setattr("continuation.search.bifurcations.CURVE_WORK", 1)
    diagram = eibif.diagram(bautin(), box)
    ends = [end.point for curve in diagram.curves for end in curve.ends if not end.complete]
    assert ends and not any(
        diagram.region_at({k: p.parameters[k] for k in box}).certain for p in ends
    )
    assert sum(share_of_box(r, frame_of(diagram)) for r in diagram.regions) == approx(1)
    assert len(diagram.warnings) <= 3 < sum(len(curve.warnings) for curve in diagram.curves)


def test_an_unstable_branch_may_run_off_without_a_warning():
    diagram = eibif.diagram(Model({"x": "-x + a*x^2"}, {"a": 1}), {"a": (-1, 1)})
    assert "unbounded" in [end.reason for curve in diagram.curves for end in curve.ends]
    assert diagram.warnings == [] and diagram.points == []


def test_a_hamiltonian_hopf_point_is_no_hopf_point():
    """The triangular points of the restricted three-body problem lose stability at Routh's ratio."""
    model = Model(
        {
            "x": "u",
            "y": "v",
            "u": "2*v + x - (1 - m)*(x + m)/r - m*(x - 1 + m)/s",
            "v": "-2*u + y - (1 - m)*y/r - m*y/s",
        },
        {"m": 0.02},
        {"x": 0.48, "y": 0.866},
        definitions={"r": "((x + m)^2 + y^2)^1.5", "s": "((x - 1 + m)^2 + y^2)^1.5"},
    )
    curve = eibif.continue_equilibria(model, {"m": (0.01, 0.1)})
    assert curve.points == [] and "neutral" in curve.warnings[0]
    assert curve["m"][curve["stability"] == "unknown"].max() == approx(
        (1 - (23 / 27) ** 0.5) / 2, abs=1e-4
    )


@pytest.mark.parametrize(
    "followers",
    [{"c": "(v - c - c^3)/8"}, {"c": "d", "d": "v - c - d/4"}, {"c": "v - c", "d": "c - 3*d"}],
    ids=["nonlinear", "resonant", "chain"],
)
def test_followers_leave_a_canards_folds_where_they_are(followers):
    planar = {"v": "v - v^3/3 - w + I", "w": "0.08*(v + 0.7 - 0.8*w)"}
    alone, followed = (
        eibif.diagram(Model(equations, {"I": 0}, {"v": -1.2, "w": -0.62}), {"I": (0, 2)})
        for equations in (planar, followers | planar)
    )
    assert [point.kind for point in followed.points] == ["LPC", "H", "H", "LPC"]
    for one, other in zip(alone.points, followed.points, strict=True):
        assert abs(one.parameters["I"] - other.parameters["I"]) <= 1.5 * (one.error + other.error)
    assert [r.label for r in followed.regions] == [r.label for r in alone.regions]


def test_an_unstable_forced_cycle_is_found():
    diagram = eibif.diagram(Model({"x": "x + cos(w*t)"}, {"w": 1}), {"w": (1, 2)})
    (cycle,) = diagram.curves[0].at("w", 1.5)
    assert (cycle.stability, cycle.orbit.maximum["x"]) == ("unstable", approx(1 / abs(1 + 1.5j)))


def test_an_equilibrium_that_is_always_degenerate_has_no_branch_points():
    """The origin attracts like 1/t, with an eigenvalue that is exactly zero for every a."""
    rates = {"x": "0.52*y - x*(0.25 + a*y)", "y": "-1.1*x*y"}
    model = eibif.Model(rates, {"a": 1}, {"x": 0.1, "y": 0.1}).with_bounds(x=(0, None), y=(0, None))
    diagram = eibif.diagram(model, {"a": (0.2, 3)})
    assert not diagram.points and diagram.warnings
