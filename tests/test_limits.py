"""What cannot be computed is said, with its cause."""

import numpy as np
import pytest
from normal_forms import bautin

import eibif
from eibif import InputError, Model


@pytest.mark.parametrize(
    "box, cause",
    [
        ({"J_ei": (0, 1)}, "no parameter 'J_ei'; did you mean 'J_EI'"),
        ({"J_EI": (1, 1)}, "empty"),
        ({"J_EI": (2, 1)}, "reversed"),
        ({"J_EI": (0, np.inf)}, "finite"),
        ({"J_EI": 3}, "pair"),
        ({"Delta_E": (0, 1)}, "Delta_E must be greater than 0"),
        ({}, "1 or 2"),
    ],
)
def test_bad_boxes(box, cause):
    with pytest.raises(InputError, match=cause):
        eibif.diagram(eibif.ei_network(), box)


def test_bad_starts(network_line):
    fold, hopf = network_line.points
    with pytest.raises(InputError, match="outside the box"):
        eibif.continue_cycles(hopf, {"J_EI": (0, 5)})
    with pytest.raises(InputError, match="is a cycle"):
        eibif.continue_equilibria(fold, {"J_EI": (0, 30)})
    with pytest.raises(InputError, match="outside the box"):
        network_line.region_at({"J_EI": 31})
    with pytest.raises(eibif.ComputationError, match="comes to rest"):
        eibif.continue_cycles(eibif.ei_network(J_EI=5), {"J_EI": (0, 30)})


def test_a_law_that_the_terms_do_not_show_is_named():
    model = Model(
        {"A": "2*k*B - 2*A/(1 + A)", "B": "1 - 1/(1 + A) - k*B"}, {"k": 1}, {"A": 1, "B": 1}
    )
    with pytest.raises(InputError, match=r"A \+ 2\*B seems to be conserved"):
        eibif.diagram(model, {"k": (0.5, 2)})


def test_a_conserved_energy_leaves_the_stability_unknown():
    diagram = eibif.diagram(
        Model({"x": "x*(a - y)", "y": "y*(x - 1)"}, {"a": 1}, {"x": 1, "y": 1}), {"a": (0.5, 2)}
    )
    assert any("conservation law" in warning for warning in diagram.warnings)
    assert all(region.stable_equilibria is None for region in diagram.regions)


def test_the_integrators_error_makes_no_limit_cycle_of_a_conserved_orbit():
    model = Model({"x": "x*(a - y)", "y": "y*(x - b)"}, {"a": 1, "b": 1}, {"x": 1, "y": 1})
    diagram = eibif.diagram(model, {"a": (0.5, 2), "b": (0.5, 2)}, effort=0.2)
    assert {region.description for region in diagram.regions} <= {"neutral?", "undecided"}


@pytest.mark.parametrize(
    "rate, cause",
    [
        ("1 + a^2 + x^2", "no equilibrium"),
        ("1 - a*x", "without bound"),
    ],
)
def test_warnings_name_the_cause(rate, cause):
    diagram = eibif.diagram(Model({"x": rate}, {"a": 0.5}, {"x": 1}), {"a": (-1, 1)})
    assert any(cause in warning for warning in diagram.warnings)
    assert cause in str(diagram)


def test_a_curve_that_fails_part_way_is_kept():
    curve = eibif.continue_equilibria(
        Model({"x": "a - sqrt(x) - 0*log(x)"}, {"a": 1}, {"x": 1}), {"a": (-1, 2)}
    )
    end = curve.ends[0]
    assert not end.complete and "singular" in end.advice and curve.warnings
    assert curve["x"] == pytest.approx(curve["a"] ** 2, abs=1e-9)
    assert end.point.parameters["a"] < 1e-3


def test_a_budget_ends_the_search_and_says_so():
    diagram = eibif.diagram(bautin(), {"a": (-1, 1)}, effort=0.002)
    assert any("budget" in warning for warning in diagram.warnings)
    assert not diagram.curves
    for a, attractors in ((-0.6, "rest"), (-0.1, "rest + cycle"), (0.6, "cycle")):
        assert diagram.region_at({"a": a}).description.rstrip("?") == attractors


def test_endless_equilibria_end_the_search():
    diagram = eibif.diagram(Model({"x": "a - sin(x)"}, {"a": 0}, angles=[]), {"a": (-0.5, 0.5)})
    assert any("bound the states" in warning for warning in diagram.warnings)


def test_time_without_a_period_is_refused():
    with pytest.raises(InputError, match="period"):
        eibif.diagram(Model({"x": "a*t - x"}, {"a": 1}), {"a": (0, 1)})


def test_a_long_chain_of_rest_states_is_not_taken_for_complete():
    """The sine has over 3,000 stable roots before the slope takes over."""
    model = Model({"x": "a - sin(x) - 0.0001*x"}, {"a": 0}, angles=[])
    diagram = eibif.diagram(model, {"a": (-0.5, 0.5)})
    assert any("too many rest states" in warning for warning in diagram.warnings)
    assert not any(region.certain for region in diagram.regions)
