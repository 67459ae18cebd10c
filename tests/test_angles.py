"""States on a circle."""

import math

import numpy as np
import pytest

import eibif
from eibif import InputError, Model

THETA = Model({"th": "1 - cos(th) + (1 + cos(th))*I"}, {"I": -0.5})


@pytest.mark.parametrize(
    "rate, period",
    [
        ("1 - sin(x)", 2 * math.pi), ("sin(2*pi*x) + cos(4*pi*x + 1)", 1), ("sin(x/2)^2", 2 * math.pi),
        ("sin(x + sin(x))", 2 * math.pi), ("sin(k*x)", math.pi / 2), ("sin(x) - x/100", None),
        ("sin(x) + sin(sqrt(2)*x)", None), ("sin(x^2)", None),
    ],
)  # fmt: skip
def test_periods_are_recognised(rate, period):
    assert Model({"x": rate}, {"k": 4}).angles.get("x") == pytest.approx(period)


def test_the_theta_neuron(tmp_path):
    eibif.diagram(THETA, {"I": (-1, 1)}).save(tmp_path / "d.eibif")
    diagram = eibif.load(tmp_path / "d.eibif")
    assert [(r.description, r.certain) for r in diagram.regions] == [
        ("rest", True),
        ("cycle", True),
    ]
    assert {(p.kind, p.note) for p in diagram.points} == {("LP", ""), ("HOM", "saddle-node")}
    assert all(abs(p.parameters["I"]) < 1e-8 for p in diagram.points) and not diagram.warnings
    (cycle,) = (p for curve in diagram.curves for p in curve.at("I", 0.25))
    assert cycle.period == pytest.approx(2 * math.pi) and cycle.multipliers == pytest.approx([1])
    assert np.diff(cycle.orbit([0.4, 0.4 + cycle.period])["th"]) == pytest.approx(2 * math.pi)
    assert (cycle.orbit.minimum["th"], cycle.orbit.maximum["th"]) == (-math.pi, math.pi)
    (spiking,) = diagram.at({"I": 0.25})
    assert spiking.peaks("th") == 1 and spiking.lyapunov == (0,)
    rests = [p for curve in diagram.curves for p in curve.at("I", -0.25)]
    assert sorted(p.state["th"] for p in rests) == pytest.approx([-math.acos(0.6), math.acos(0.6)])
    assert sorted(p.eigenvalues[0].real for p in rests) == pytest.approx([-1, 1])


def test_bounds_of_one_turn_choose_the_window_and_narrower_ones_cut_the_circle():
    (rest,) = eibif.attractors(THETA.with_bounds(th=(0, 6.283)))
    assert rest.maximum("th") == pytest.approx(2 * math.pi - math.acos(1 / 3))
    assert not eibif.continue_equilibria(THETA.with_bounds(th=(-2, 0)), {"I": (-1, 0)}).notes


def test_normal_forms_are_those_of_the_angle_itself():
    equations = {"x": "v", "v": "0.3 - sin(x) + (a - v^2 + sin(x))*v"}
    found = [
        eibif.continue_equilibria(
            Model(equations, {"a": -1}, angles=angles), {"a": (-1, 1)}
        ).points[0]
        for angles in (None, [])
    ]
    assert found[0].coefficients == pytest.approx(found[1].coefficients)
    assert found[0].eigenvalues == pytest.approx(found[1].eigenvalues, abs=1e-9)


def test_declared_angles_override():
    model = Model({"x": "a - sin(2*x)"}, {"a": 0.5})
    assert len(eibif.attractors(model)) == 1
    assert len(eibif.attractors(Model(model.equations, model.parameters, angles=["x"]))) == 2
    wrapped = Model({"x": "2 - cos(mod(x, 2*pi))"}, angles=["x"])
    assert eibif.attractors(wrapped)[0].period == pytest.approx(2 * math.pi / math.sqrt(3))
    with pytest.raises(InputError, match="no angle"):
        Model({"x": "-x"}, angles=["x"])


def test_two_free_rotations_make_a_torus():
    model = Model({"a": "1 + sin(b)/5", "b": "0.618034 + sin(a)/9"})
    (torus,) = eibif.attractors(model)
    assert torus.kind == "torus" and torus.lyapunov == pytest.approx((0, 0), abs=1e-3)


def test_a_state_that_saturates_inside_a_sine_is_no_angle():
    """A tyre's force is greatest, at 1, where 1.3 atan(x) = pi / 2."""
    model = eibif.Model({"x": "a - sin(1.3*atan(x))"}, {"a": 0}, {"x": 0})
    diagram = eibif.diagram(model, {"a": (0, 2)})
    assert [(region.description, region.certain) for region in diagram.regions] == [
        ("rest", True),
        ("no attractor", True),
    ]
    assert diagram.regions[0].outline[0][1, 0] == pytest.approx(1)
