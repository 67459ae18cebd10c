"""A start that is a mere perturbation of zero must give the answer that any other start gives."""

import pytest

import eibif

LORENZ = {"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8/3*z"}
BRUSSELATOR = {"x": "1 - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}
RIVALS = {"x": "x*(1 - x - a*y)", "y": "y*(1 - y - 2*x)"}


@pytest.mark.parametrize("start", [(1e-8, 0, 0), (0, 1e-12, 0), (1e-15, 1e-15, 1e-15)])
def test_chaos_is_found_from_beside_the_origin(start):
    (chaos,) = eibif.attractors(eibif.Model(LORENZ, {"r": 28}, start))
    assert chaos.kind == "chaos"


@pytest.mark.parametrize("start", [(0, 1e-12), (1e-12, 1e-12), (1, 1e-20)])
def test_a_nominal_zero_hides_no_hopf_point(start):
    diagram = eibif.diagram(eibif.Model(BRUSSELATOR, {"b": 1}, start), {"b": (1, 3)})
    (hopf,) = diagram.points
    assert hopf.parameters["b"] == pytest.approx(2, abs=1e-8)
    assert [region.description for region in diagram.regions] == ["rest", "cycle"]


@pytest.mark.parametrize("start", [(1, 1e-10), (1e-9, 1e-9), (1e-5, 0.5)])
def test_a_rare_rival_that_dies_out_can_win_from_another_start(start):
    found = eibif.attractors(eibif.Model(RIVALS, {"a": 2}, start))
    assert sorted(round(rest.maximum("x"), 8) for rest in found) == [0, 1]


def test_a_model_whose_states_are_all_tiny_keeps_its_units():
    equations = {"x": "1e-12 - (b + 1)*x + 1e24*x^2*y", "y": "b*x - 1e24*x^2*y"}
    diagram = eibif.diagram(eibif.Model(equations, {"b": 1}, (2e-12, 1e-12)), {"b": (1, 3)})
    assert [region.description for region in diagram.regions] == ["rest", "cycle"]


def test_a_parametric_resonance_saturates_however_small_the_start_is():
    equations = {"x": "y", "y": "-0.2*y - x^3 - x*(1 + d*cos(2*t))"}
    diagram = eibif.diagram(eibif.Model(equations, {"d": 0.3}, (1e-10, 0)), {"d": (0.3, 0.55)})
    assert [region.description for region in diagram.regions] == ["cycle"]


@pytest.mark.parametrize("size", [1e-30, 1e-112, 1e-310])
def test_the_end_of_a_run_that_has_died_away_serves_as_a_start(size):
    """By Routh and Hurwitz's criterion, the origin has its Hopf point where 2 a = 3.7."""
    rates = {"x": "y", "y": "z", "z": "x^2 - a*z - 2*y - 3.7*x"}
    model = eibif.Model(rates, {"a": 2}, (-4 * size, -2 * size, 7 * size))
    diagram = eibif.diagram(model, {"a": (1.5, 2.5)})
    assert [region.description for region in diagram.regions] == ["cycle", "rest"]
    assert [point.parameters["a"] for point in diagram.points] == pytest.approx([1.85])
